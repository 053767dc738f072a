"""Follows the fundamental's phasor, to say how far it has turned and whether it is there at all.

Each half cycle the fits' phasors z have turned by the angle of

    sum over the phases of z(now) z*(half a cycle ago)

Two such turns make a step. A sum of steps is a difference of two angles, so noise, harmonics and
clipping do not bias it, and amplitude does not enter. The fits are kept tuned to the result.
"""

from gridfreq.kernels.estimation import angle
from gridfreq.kernels.maths import TWO_PI, clamp
from gridfreq.kernels.meter.frontend import Front
from gridfreq.kernels.meter.voltage import LEAST_SIGNAL_RMS, Voltage, tune
from gridfreq.kernels.subset import State, const, sqrt

LOWEST_HZ = const(39.5)
HIGHEST_HZ = const(70.5)
_SLOWEST_HZ = const(25.0)  # A generator may run this far out. A rectifier's hum lies beyond.
_FASTEST_HZ = const(90.0)
_LEAST_SHARE = const(0.1)  # of the power. A tone that aliases into the range leaks in less.
_CLEAR_SHARE = const(0.6)
_WANDER_HZ = const(2.5)  # from one step to the next
_POWER_SWING = const(1.6)
_IN_TUNE_HZ = const(1.5)  # at which a cycle's RMS is 1.5% out
_EDGE_STEPS = const(3)
_SQUARE_MISFIT = const(0.35)


class Phasor(State):
    real: float
    imaginary: float


class Fundamental(State):
    half_s: float
    phases: list[Phasor]
    is_half_way: bool
    turns: float  # of the step under way
    # Of the last step:
    frequency_hz: float
    power: float
    share: float  # of all the power, smoothed
    misfit: float  # the rest's RMS over the fundamental's
    is_alive: bool
    alive_steps: int  # in a row
    is_plausible: bool  # as a step of a power supply, if a disturbed one
    is_regular: bool  # and like the one before
    is_in_tune: bool
    edge_steps: int  # how many in a row have had an edge too steep for the sample rate


def turn(f: Fundamental, v: Voltage, front: Front) -> bool:
    """Take a new fit of a cycle. Say whether that ended a step."""
    along, across = 0.0, 0.0
    for was, now in zip(f.phases, v.cycle.phases):
        along += now.real * was.real + now.imaginary * was.imaginary
        across += now.imaginary * was.real - now.real * was.imaginary
        was.real, was.imaginary = now.real, now.imaginary
    turns = angle(along, across) * (1.0 / TWO_PI)
    f.turns += turns + float(int(v.tuned_hz * f.half_s - turns + 0.5))
    f.is_half_way = not f.is_half_way
    if f.is_half_way:
        return False
    _end_step(f, v, front)
    return True


def _end_step(f: Fundamental, v: Voltage, front: Front) -> None:
    total, rest = 1.0, 0.0
    for fit in v.cycle.phases:
        total += fit.rms * fit.rms
        rest += fit.misfit * fit.misfit
    power, frequency_hz = max(total - rest, 1.0), 0.5 * f.turns / f.half_s
    f.share = 0.5 * (f.share + power / total)
    f.is_alive = v.cycle.highest_rms >= LEAST_SIGNAL_RMS
    f.alive_steps = min(f.alive_steps + 1, 1000) if f.is_alive else 0
    could_be = (
        f.is_alive
        and front.unbroken >= v.cycle.samples + 4 * front.tick_samples
        and f.share >= _LEAST_SHARE
        and _SLOWEST_HZ <= frequency_hz <= _FASTEST_HZ
    )
    keeps_level = could_be and max(power, f.power) < _POWER_SWING * min(power, f.power)
    f.is_regular = keeps_level and abs(frequency_hz - f.frequency_hz) < _WANDER_HZ
    f.is_plausible = f.is_regular or (keeps_level and f.share > _CLEAR_SHARE)
    f.is_in_tune = keeps_level and abs(frequency_hz - v.tuned_hz) < _IN_TUNE_HZ
    f.frequency_hz, f.power, f.misfit, f.turns = frequency_hz, power, sqrt(rest / power), 0.0

    step = TWO_PI * v.tuned_hz / v.rate_hz
    steepest_sine = step - step * step * step * (1.0 / 24.0)  # as a share of its peak
    # A square wave that has been resampled has gentler edges, but no better placed.
    most = max(0.35 + steepest_sine, 0.8)
    most = min(most, 4.0 * steepest_sine) if f.misfit > _SQUARE_MISFIT else most
    is_steep = float(front.steepest) > 1.41 * v.cycle.highest_rms * most
    f.edge_steps = min(f.edge_steps + 1, _EDGE_STEPS) if is_steep else 0
    front.steepest = 0


def has_edges(f: Fundamental) -> bool:
    """If so, as from a comparator, its angle is known only to the nearest sample."""
    return f.edge_steps == _EDGE_STEPS


def retune(f: Fundamental, v: Voltage, frequency_hz: float, beyond_hz: float) -> bool:
    frequency_hz = clamp(frequency_hz, LOWEST_HZ, HIGHEST_HZ)
    change_hz = frequency_hz - v.tuned_hz
    if abs(change_hz) <= beyond_hz:
        return False
    # A fit finds the angle at its middle, and carries that to its end at the tuned frequency.
    f.turns -= change_hz * 0.5 * float(v.cycle.samples - 1) / v.rate_hz
    tune(v, frequency_hz)
    return True
