"""The fundamental's angle: how far it turns in each cycle, and whether it is there at all.

From one fit to the next, half a cycle later, the phasors z turn by the angle of

    sum over the phases of z(now) z*(before)

A cycle's turn is kept as a frequency, less nominal so that it keeps its digits. A sum of those is
a difference of two angles, so noise, harmonics, clipping and amplitude do not bias it.
"""

from gridfreq.kernels.estimation import angle
from gridfreq.kernels.history import Earlier, median, push, remember
from gridfreq.kernels.maths import TWO_PI, clamp
from gridfreq.kernels.meter.frontend import Front
from gridfreq.kernels.meter.voltage import IN_TUNE_HZ, LEAST_SIGNAL_RMS, Voltage, tune
from gridfreq.kernels.subset import Floats, State, const, sqrt

_LOWEST_HZ = const(39.5)  # The meter's range is 40 to 70 Hz, with room for noise at its ends.
_HIGHEST_HZ = const(70.5)
LOCK_CYCLES = const(4)  # Broadband noise does not give so many regular cycles in a row.
MANY_CYCLES = const(1000000)  # Counts of cycles stop here, so that they never overflow.
_SLOWEST_HZ = const(25.0)  # A generator may run this far out. A rectifier's hum lies beyond.
_FASTEST_HZ = const(90.0)
_LEAST_SHARE = const(0.1)  # A tone out of range leaks less of its power than this into a fit.
_CLEAR_SHARE = const(0.6)  # A fit with this share of the power is mains, even if it jumps.
_WANDER_TURNS = const(0.07)  # A 10% interharmonic changes a cycle's turn by less than this.
_POWER_RATIO = const(1.6)  # Noise changes a fit's power by more than this in a cycle.
_BAD_CYCLE_COST = const(4)  # A good cycle repays 1. Narrow noise fades in over a fifth of cycles.
_UNLOCK_COST = const(28)  # This is seven bad cycles, more than a jump and a sag's edges make.
_RETUNE_HZ = const(0.01)  # A fit this far out of tune errs by a ten-thousandth.


class Phasor(State):
    real: float
    imaginary: float
    rms: Earlier  # the phase's RMS at the ends of the last two cycles


class Angle(State):
    nominal_hz: float
    cycle_s: float
    cycle_samples: int
    phases: list[Phasor]
    fit_power: float  # the power of the newest fit, summed over the phases
    turns: float  # how far the cycle under way has turned
    spread: float  # the square of how far the phases have moved apart in it, summed over its halves
    cycles_hz: Floats  # each cycle's frequency less nominal, newest first
    median_hz: float  # the median of `cycles_hz`, which phase jumps do not move
    # Of the newest cycle:
    power: float  # the fundamental's power, summed over the phases
    share: float  # the fundamental's share of all the power
    change_pu: float  # the most that a phase has moved, other than by their common turn
    resolution_rad: float  # one sample's angle if it has a comparator's edges, or else 0
    is_alive: bool
    is_whole: bool  # No sample of it was lost.
    is_regular: bool  # It is like the cycle before, in power and in frequency.
    is_good: bool  # It is regular, or clearly mains that has been disturbed.
    is_in_tune: bool  # The fits were near enough its frequency for their RMS to be right.
    known: int  # cycles since the first of the regular ones that led to the lock
    cost: int  # the cost of the recent bad cycles, less one for each good one


def is_locked(a: Angle) -> bool:
    return a.known >= LOCK_CYCLES


def is_in_range(frequency_hz: float) -> bool:
    return _LOWEST_HZ <= frequency_hz <= _HIGHEST_HZ


def turn(a: Angle, v: Voltage, elapsed_s: float) -> None:
    """Take a new fit. Whole turns are those that the tuned frequency would make."""
    along, across, power = 0.0, 0.0, 1e-3
    for was, now in zip(a.phases, v.cycle.phases):
        along += now.real * was.real + now.imaginary * was.imaginary
        across += now.imaginary * was.real - now.real * was.imaginary
        was.real, was.imaginary, power = now.real, now.imaginary, power + now.power
    likeness = (along * along + across * across) / (power * a.fit_power + 1e-6)
    a.spread, a.fit_power = a.spread + 1.0 - likeness, power
    turns = angle(along, across) * (1.0 / TWO_PI)
    a.turns += turns + float(int(v.tuned_hz * elapsed_s - turns + 0.5))


def end_cycle(a: Angle, v: Voltage, front: Front, steering: float) -> None:
    """`steering` is the sample clock's relative error."""
    frequency_hz, a.turns = a.turns / a.cycle_s, 0.0
    a.is_alive = v.cycle.highest_rms >= LEAST_SIGNAL_RMS
    a.is_whole = front.unbroken >= v.cycle.samples + a.cycle_samples
    is_measured = a.is_alive and a.is_whole
    offset_hz = (frequency_hz - a.nominal_hz) + steering * frequency_hz
    push(a.cycles_hz, offset_hz if is_measured else a.median_hz)

    could_be = _follow_level(a, v) and is_measured and _SLOWEST_HZ <= frequency_hz <= _FASTEST_HZ
    a.is_regular = could_be and abs(a.cycles_hz[0] - a.cycles_hz[1]) * a.cycle_s < _WANDER_TURNS
    a.is_good = a.is_regular or (could_be and a.share > _CLEAR_SHARE)
    a.is_in_tune = could_be and abs(frequency_hz - v.tuned_hz) < IN_TUNE_HZ
    a.cost = max(a.cost - 1, 0) if a.is_good else a.cost + _BAD_CYCLE_COST
    if a.cost >= _UNLOCK_COST or not (is_locked(a) or a.is_regular):
        a.known, a.cost = 0, 0
    else:
        a.known = min(a.known + 1, MANY_CYCLES)
    if a.known or a.is_good:
        a.median_hz = median(a.cycles_hz[: a.known if is_locked(a) else 1])


def _follow_level(a: Angle, v: Voltage) -> bool:
    """Say whether the fundamental stands out, and is about as strong as a cycle ago."""
    rest, change, highest = 1.0, 0.0, v.cycle.highest_rms + 1.0
    for phase, fit in zip(a.phases, v.cycle.phases):
        rest += fit.left_over
        change = max(change, abs(fit.rms - phase.rms.two))
        highest = max(highest, phase.rms.two)
        remember(phase.rms, fit.rms)
    before, a.power, a.share = a.power, a.fit_power, a.fit_power / (a.fit_power + rest)
    a.change_pu, a.spread = max(change / highest, sqrt(abs(2.0 * a.spread))), 0.0
    return a.share >= _LEAST_SHARE and max(a.power, before) < _POWER_RATIO * min(a.power, before)


def retune(a: Angle, v: Voltage) -> None:
    """Keep the fits at the median frequency."""
    frequency_hz = clamp(a.nominal_hz + a.median_hz, _LOWEST_HZ, _HIGHEST_HZ)
    change_hz = frequency_hz - v.tuned_hz
    if abs(change_hz) > _RETUNE_HZ:
        # A fit finds the angle at its middle, and carries that to its end at the tuned frequency.
        a.turns -= change_hz * 0.5 * float(v.cycle.samples - 1) / v.rate_hz
        tune(v, frequency_hz)
