"""Counts the fundamental's cycles, for as long as it is locked on to one."""

from gridfreq.kernels.history import push
from gridfreq.kernels.meter.fundamental import Fundamental, retune
from gridfreq.kernels.meter.jumps import Jumps, clean, restart
from gridfreq.kernels.meter.steps import Steps, median_hz, recent_hz
from gridfreq.kernels.meter.voltage import Voltage
from gridfreq.kernels.subset import State, const

_LOCK_STEPS = const(5)
_MOST_MISGIVING = const(14)  # Seven bad steps: more than both edges of a brief sag make.
_MOST_BAD_SHARE = const(0.2)  # Narrow noise passes for a fundamental between its fades.
_HOPELESS_HZ = const(7.0)
_RETUNE_HZ = const(0.01)
_MANY = const(1000)


class Counter(State):
    steps: Steps
    jumps: Jumps
    is_locked: bool
    regular_steps: int  # in a row
    misgiving: int
    bad_share: float


def count(c: Counter, f: Fundamental, v: Voltage, steering: float) -> None:
    """Take a step. `steering` is the sample clock's relative error."""
    s = c.steps
    offset_hz = (f.frequency_hz - s.nominal_hz) + steering * f.frequency_hz
    push(s.raw_hz, offset_hz)
    push(s.clean_hz, offset_hz)
    s.known, s.shock_age = min(s.known + 1, _MANY), min(s.shock_age + 1, _MANY)
    s.jump_age = min(s.jump_age + 1, _MANY)
    _follow_lock(c, f)
    if c.is_locked:
        clean(c.jumps, s, f, float(v.cycle.samples))
    if s.roughness_hz > _HOPELESS_HZ or c.bad_share > _MOST_BAD_SHARE:
        s.known = 0
    total_hz, gained_hz, age = 0.0, s.gained_hz, 1
    for step_hz in s.clean_hz:
        total_hz += step_hz
        gained_hz[age] = total_hz
        age += 1
    _follow_tuning(c, f, v)


def _follow_lock(c: Counter, f: Fundamental) -> None:
    c.regular_steps = min(c.regular_steps + 1, _MANY) if f.is_regular else 0
    if c.is_locked:
        c.bad_share = 0.97 * c.bad_share + (1e-9 if f.is_plausible else 0.03)
        c.misgiving = max(c.misgiving + (-1 if f.is_plausible else 2 if f.is_alive else 7), 0)
        if c.misgiving >= _MOST_MISGIVING:
            unlock(c)
    else:
        c.steps.known = min(c.steps.known, c.regular_steps)
        c.is_locked = c.regular_steps >= _LOCK_STEPS
        restart(c.jumps, c.steps, f)


def unlock(c: Counter) -> None:
    c.is_locked, c.regular_steps, c.misgiving, c.bad_share = False, 0, 0, 0.0
    c.steps.known, c.steps.doubted = 0, 0


def _follow_tuning(c: Counter, f: Fundamental, v: Voltage) -> None:
    s = c.steps
    if s.doubted:
        retune(f, v, s.nominal_hz + median_hz(s), 0.5 + s.roughness_hz)
    elif c.is_locked:
        retune(f, v, s.nominal_hz + recent_hz(s), _RETUNE_HZ + 0.25 * s.roughness_hz)
    elif f.is_plausible:
        # What was measured out of tune has a ripple, unless noise hides that anyway.
        off_hz = abs(f.frequency_hz - v.tuned_hz)
        if retune(f, v, f.frequency_hz, _RETUNE_HZ + 2.0 * f.misfit):
            s.known = min(s.known, -6 if off_hz > 3.0 else -1 if off_hz > 0.1 else 0)
