"""Protection: each stage trips once its quantity has been past its limit for its delay.

Across a hold or any other short lapse a stage keeps its state, and
the time that passed is added if the next measurement is still past the limit.
"""

from gridfreq.kernels.layout import (
    DISTURBED,
    DURATION_S,
    EVENT_NAME,
    FREQUENCY_UHZ,
    NO_SIGNAL,
    OUT_OF_RANGE,
    PHASE_MASK,
    ROUGH,
    SAG_TYPE,
    STATUS,
    VALUE,
    is_measured,
    stamp,
)
from gridfreq.kernels.subset import Floats, Ints, const

# Stages: two of under-frequency, two of over-frequency, then
_ROCOF = const(4)
_LOSS_OF_MAINS = const(5)
_STAGES = const(6)

# Floats
_REPORT_S = const(0)
_LIMITS = const(1)  # one a stage; 0 turns it off
_FREQUENCY_HZ = const(7)
_ROCOF_HZ_S = const(8)
RELAY_SIZE = const(9)

# Ints. Times are in reports.
_LATENCY = const(0)  # of the meter
_WINDOW = const(1)  # the longest that one disturbance holds the meter
_DELAYS = const(2)  # one a stage
_TIMERS = const(8)
_PENDING = const(14)  # a bit for each trip not yet fetched
TRIPPED = const(15)  # a bit for each stage that has tripped and not yet dropped off
_LAPSE = const(16)  # since the last measurement
_MEASURED = const(17)  # how many are in the history, or 0 before the first
_HISTORY = const(18)  # of frequency and the lapse before it, newest first
_ROCOF_STEPS = const(5)
RELAY_MARKS_SIZE = const(30)

_LONGEST_LAPSE = const(60)
_FIRST_TRIP_EVENT = const(4)  # in records.EVENTS


def protect(state: Floats, marks: Ints, report: Ints, grade: int, interrupted: int) -> int:
    """Take one report. Give 0 if no trip waits."""
    status = report[STATUS]
    dead = marks[_MEASURED] > 0 and (status == NO_SIGNAL or interrupted == 1)
    _time(state, marks, _LOSS_OF_MAINS, dead, 1, 1)

    lapse = min(marks[_LAPSE] + 1, _LONGEST_LAPSE)
    marks[_LAPSE] = lapse
    frequency_hz = float(report[FREQUENCY_UHZ]) * 1e-6
    # Out of range, the estimate still tells which side the frequency is on, unless it is an alias.
    sound = is_measured(report) or (status == OUT_OF_RANGE and not 40.0 <= frequency_hz <= 70.0)
    # Lasting distortion must not blind the frequency stages, which need no millihertz.
    if not (sound or (status == DISTURBED and grade == ROUGH)):
        return marks[_PENDING]
    marks[_LAPSE] = 0
    if lapse == _LONGEST_LAPSE:
        marks[_MEASURED] = 0
        for stage in range(_LOSS_OF_MAINS):
            marks[_TIMERS + stage] = 0

    state[_FREQUENCY_HZ] = frequency_hz
    state[_ROCOF_HZ_S] = (
        _slope_hz_per_report(marks, report[FREQUENCY_UHZ], lapse) / state[_REPORT_S]
    )
    # A delay runs from when the frequency crossed: a latency ago, or when a step began the hold.
    already = max(marks[_LATENCY], min(lapse, marks[_WINDOW]))
    for stage in range(2):
        _time(state, marks, stage, frequency_hz < state[_LIMITS + stage], already, lapse)
        _time(state, marks, stage + 2, frequency_hz > state[_LIMITS + stage + 2], already, lapse)
    _time(
        state, marks, _ROCOF, sound and abs(state[_ROCOF_HZ_S]) > state[_LIMITS + _ROCOF], 1, lapse
    )
    return marks[_PENDING]


def _slope_hz_per_report(marks: Ints, frequency_uhz: int, lapse: int) -> float:
    for i in range(RELAY_MARKS_SIZE - 1, _HISTORY + 1, -1):
        marks[i] = marks[i - 2]
    marks[_HISTORY], marks[_HISTORY + 1] = frequency_uhz, lapse
    if marks[_MEASURED] < _ROCOF_STEPS:
        marks[_MEASURED] += 1
        return 0.0
    reports = 0
    for step in range(_ROCOF_STEPS):
        reports += marks[_HISTORY + 2 * step + 1]
    return float(frequency_uhz - marks[_HISTORY + 2 * _ROCOF_STEPS]) * 1e-6 / float(reports)


def _time(state: Floats, marks: Ints, stage: int, beyond: bool, already: int, lapse: int) -> None:
    bit = 1 << stage
    if not beyond or state[_LIMITS + stage] == 0.0:
        marks[_TIMERS + stage] = 0
        marks[TRIPPED] &= ~bit
    elif marks[TRIPPED] & bit == 0:
        marks[_TIMERS + stage] += lapse if marks[_TIMERS + stage] > 0 else already
        if marks[_TIMERS + stage] >= marks[_DELAYS + stage]:
            marks[TRIPPED] |= bit
            marks[_PENDING] |= bit


def next_trip(state: Floats, marks: Ints, front: Ints, event: Ints, values: Floats) -> int:
    """Write the next waiting trip and give 1, or give 0 if there is none."""
    for stage in range(_STAGES):
        if (marks[_PENDING] >> stage) & 1 == 1:
            marks[_PENDING] ^= 1 << stage
            stamp(event, front, 0)
            event[EVENT_NAME] = _FIRST_TRIP_EVENT + (stage // 2 if stage < _ROCOF else stage - 2)
            event[SAG_TYPE], event[PHASE_MASK] = 0, 0
            values[DURATION_S] = float(marks[_TIMERS + stage]) * state[_REPORT_S]
            values[VALUE] = state[_ROCOF_HZ_S if stage == _ROCOF else _FREQUENCY_HZ]
            return 1
    return 0
