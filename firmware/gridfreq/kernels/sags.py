"""Sags, swells and interruptions, by the thresholds of IEC 61000-4-30.

Each is an episode that opens when a cycle's RMS crosses its threshold, and closes 2% on the other
side. On a clean signal the fit of a single tick opens a sag sooner, and times its end better.
"""

from gridfreq.kernels.layout import (
    BLEMISH,
    CLEAN_SAMPLES,
    CLIPPED,
    CLOCK_HIGH,
    CLOCK_LOW,
    CLOCK_LOW_BITS,
    DURATION_S,
    EVENT_NAME,
    FIT_SIZE,
    IMAGINARY,
    LEAST_SIGNAL_RMS,
    MISFIT,
    PHASE_MASK,
    REAL,
    RMS,
    SAG_TYPE,
    TICK_SAMPLES,
    VALUE,
    is_measured,
    largest,
    stamp,
)
from gridfreq.kernels.sag_type import classify
from gridfreq.kernels.subset import Floats, Ints, const

# Floats, in 16-bit counts RMS
_RATE_HZ = const(0)
_DECLARED_RMS = const(1)  # 0 for a sliding reference
_REFERENCE = const(2)  # 0 until a signal has been seen
_TYPED_AT = const(3)  # the depth at which the sag's type was last settled
_EXTREMES = const(3)  # + episode, in per unit
_EARLIER_RMS = const(7)  # half a cycle ago, one a phase
SAGS_SIZE = const(10)

# The episodes, numbered as in records.EVENTS, and the ints of each at _STRIDE * episode
_SAG_START = const(0)
_SAG = const(1)
_SWELL = const(2)
_INTERRUPTION = const(3)
_STRIDE = const(5)
_OPEN = const(0)
_START_HIGH = const(1)
_START_LOW = const(2)
_SIGNATURE = const(3)  # 8 * type + mask of phases
_ENDED_AGO = const(4)  # in samples
_PENDING = const(0)  # a bit for each event not yet fetched
_SAG_TICKS = const(1)  # how long the sag has been open, up to _SHORTEST_SAG_TICKS
_ANNOUNCED = const(2)
INTERRUPTED = const(15)
SAG_MARKS_SIZE = const(20)

_SAG_PU = const(0.9)
_SWELL_PU = const(1.1)
_INTERRUPTION_PU = const(0.05)
_HYSTERESIS_PU = const(0.02)
_STEADY_PU = const(0.02)  # change in half a cycle
_CLEAN_PU = const(0.004)  # misfit of a tick
_TUNED_SHARE = const(0.08)
_SLIDING_S = const(60.0)
_SHORTEST_SAG_TICKS = const(4)  # until then a cycle's RMS may not have seen what a tick saw
_LONGEST_CYCLE_TICKS = const(6)


def follow_sags(
    state: Floats,
    marks: Ints,
    front: Ints,
    report: Ints,
    cycle: Floats,
    tick: Floats,
    cycle_samples: int,
) -> int:
    """Take a tick; `cycle` is new unless `cycle_samples` is 0. Give 0 if no event waits."""
    tick_samples = front[TICK_SAMPLES]
    if front[BLEMISH] != CLIPPED and front[CLEAN_SAMPLES] < _LONGEST_CYCLE_TICKS * tick_samples:
        return 0
    if state[_REFERENCE] > 0.0:
        _follow_tick(state, marks, front, tick)
    if cycle_samples > 0:
        steady = _is_steady(state, cycle)
        if steady and (is_measured(report) or _is_tuned(cycle, tick)):
            _follow_reference(state, largest(cycle, RMS), tick_samples)
        if state[_REFERENCE] > 0.0:
            _follow_cycle(state, marks, front, cycle, cycle_samples // 2, steady)
    return marks[_PENDING]


def _follow_tick(state: Floats, marks: Ints, front: Ints, tick: Floats) -> None:
    reference, tick_samples = state[_REFERENCE], front[TICK_SAMPLES]
    sag = _STRIDE * _SAG
    # An end that the cycle's RMS has not confirmed within two cycles was only a let-up.
    ended_ago = marks[sag + _ENDED_AGO]
    if ended_ago > 0:
        is_recent = ended_ago < 2 * _LONGEST_CYCLE_TICKS * tick_samples
        marks[sag + _ENDED_AGO] = ended_ago + tick_samples if is_recent else 0
    # A tick that holds an edge does not fit, so the edge lay in the one before the first that does.
    edge_ago = 3 * tick_samples // 2
    if tick_samples >= 4 and largest(tick, MISFIT) < _CLEAN_PU * reference:
        level = _weakest(tick) / reference
        if level < _SAG_PU and (marks[sag + _OPEN] == 0 or marks[_ANNOUNCED] == 0):
            _open(state, marks, front, _SAG, edge_ago)
            state[_EXTREMES + _SAG] = level
            marks[sag + _SIGNATURE] = classify(tick, reference)
        if level < _SAG_PU + _HYSTERESIS_PU:
            marks[sag + _ENDED_AGO] = 0
        elif marks[sag + _OPEN] == 1 and marks[sag + _ENDED_AGO] == 0:
            marks[sag + _ENDED_AGO] = edge_ago
    if marks[sag + _OPEN] == 1:
        marks[_SAG_TICKS] = min(marks[_SAG_TICKS] + 1, _SHORTEST_SAG_TICKS + 1)
        if marks[_ANNOUNCED] == 0:
            marks[_ANNOUNCED] = 1
            marks[_PENDING] |= 1 << _SAG_START


def _is_steady(state: Floats, cycle: Floats) -> bool:
    change = 0.0
    for phase in range(len(cycle) // FIT_SIZE):
        rms = cycle[phase * FIT_SIZE + RMS]
        change = max(change, abs(rms - state[_EARLIER_RMS + phase]))
        state[_EARLIER_RMS + phase] = rms
    return change < _STEADY_PU * max(state[_REFERENCE], largest(cycle, RMS))


def _is_tuned(cycle: Floats, tick: Floats) -> bool:
    """Whether the signal is a sinusoid near the fits' frequency: if not, their phasors part."""
    tolerance = _TUNED_SHARE * largest(cycle, RMS)
    for first in range(0, len(cycle), FIT_SIZE):
        for part in range(first + REAL, first + IMAGINARY + 1):
            if abs(tick[part] - cycle[part]) > tolerance:
                return False
    return largest(cycle, MISFIT) <= tolerance


def _follow_reference(state: Floats, rms: float, tick_samples: int) -> None:
    if rms < LEAST_SIGNAL_RMS:
        return
    if state[_DECLARED_RMS] > 0.0:
        state[_REFERENCE] = state[_DECLARED_RMS]
    elif state[_REFERENCE] == 0.0:
        state[_REFERENCE] = rms
    else:
        half_cycle_s = float(2 * tick_samples) / state[_RATE_HZ]
        state[_REFERENCE] += (rms - state[_REFERENCE]) * half_cycle_s * (1.0 / _SLIDING_S)


def _follow_cycle(
    state: Floats, marks: Ints, front: Ints, cycle: Floats, ago: int, steady: bool
) -> None:
    reference = state[_REFERENCE]
    lowest, highest = _weakest(cycle) / reference, largest(cycle, RMS) / reference
    _follow(state, marks, front, _SWELL, highest, highest - _SWELL_PU, ago)
    _follow(state, marks, front, _INTERRUPTION, highest, _INTERRUPTION_PU - highest, ago)
    sag = _STRIDE * _SAG
    if marks[sag + _OPEN] == 0 or marks[_SAG_TICKS] > _SHORTEST_SAG_TICKS:
        _follow(state, marks, front, _SAG, lowest, _SAG_PU - lowest, ago)
    if steady and lowest < min(state[_TYPED_AT], _SAG_PU):
        state[_TYPED_AT] = lowest
        marks[sag + _SIGNATURE] = classify(cycle, reference)

    for phase in range(len(cycle) // FIT_SIZE):
        rms = cycle[phase * FIT_SIZE + RMS]
        marks[_STRIDE * _INTERRUPTION + _SIGNATURE] |= 1 << phase
        if rms > _SWELL_PU * reference:
            marks[_STRIDE * _SWELL + _SIGNATURE] |= 1 << phase
        if rms < _SAG_PU * reference and marks[sag + _SIGNATURE] < 8:
            marks[sag + _SIGNATURE] |= 1 << phase


def _follow(
    state: Floats, marks: Ints, front: Ints, episode: int, level: float, excess: float, ago: int
) -> None:
    is_open = marks[_STRIDE * episode + _OPEN] == 1
    if excess > 0.0:
        if not is_open:
            _open(state, marks, front, episode, ago)
        if abs(level - 1.0) > abs(state[_EXTREMES + episode] - 1.0):
            state[_EXTREMES + episode] = level
    elif is_open and excess < -_HYSTERESIS_PU:
        _close(marks, episode, ago)


def _open(state: Floats, marks: Ints, front: Ints, episode: int, ago: int) -> None:
    first = _STRIDE * episode
    marks[first + _OPEN] = 1
    marks[first + _START_HIGH] = front[CLOCK_HIGH]
    marks[first + _START_LOW] = front[CLOCK_LOW] - ago
    marks[first + _SIGNATURE], marks[first + _ENDED_AGO] = 0, 0
    state[_EXTREMES + episode] = 1.0
    if episode == _SAG:
        marks[_SAG_TICKS], marks[_ANNOUNCED] = 0, 0
        state[_TYPED_AT] = 1.0


def _close(marks: Ints, episode: int, ago: int) -> None:
    first = _STRIDE * episode
    marks[first + _OPEN] = 0
    if marks[first + _ENDED_AGO] == 0:
        marks[first + _ENDED_AGO] = ago
    marks[_PENDING] |= 1 << episode


def _weakest(fit: Floats) -> float:
    rms = fit[RMS]
    for first in range(FIT_SIZE, len(fit), FIT_SIZE):
        rms = min(rms, fit[first + RMS])
    return rms


def close_sags(marks: Ints) -> None:
    for episode in range(_SAG, _INTERRUPTION + 1):
        if marks[_STRIDE * episode + _OPEN] == 1:
            _close(marks, episode, 0)


def next_sag(state: Floats, marks: Ints, front: Ints, event: Ints, values: Floats) -> int:
    """Write the next waiting event and give 1, or give 0 if there is none."""
    for name in range(_INTERRUPTION + 1):
        if (marks[_PENDING] >> name) & 1 == 1:
            marks[_PENDING] ^= 1 << name
            episode = max(name, _SAG)
            first = _STRIDE * episode
            stamp(event, front, 0 if name == _SAG_START else -marks[first + _ENDED_AGO])
            marks[first + _ENDED_AGO] = 0
            samples = float(event[CLOCK_HIGH] - marks[first + _START_HIGH]) * float(
                1 << CLOCK_LOW_BITS
            )
            samples += float(event[CLOCK_LOW] - marks[first + _START_LOW])
            event[EVENT_NAME] = name
            event[SAG_TYPE] = marks[first + _SIGNATURE] >> 3
            event[PHASE_MASK] = marks[first + _SIGNATURE] & 7
            values[DURATION_S] = max(samples, 0.0) / state[_RATE_HZ]
            values[VALUE] = state[_EXTREMES + episode]
            return 1
    return 0
