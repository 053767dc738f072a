"""Cycles over their duration: since the start, in each ten seconds, and in the last second.

The time deviation is the unwrapped angle itself, and the ten-second frequency a difference of it.
Shorter means come from a copy of its last second, from which the detector's jumps are left out.
Ages are in cycles, and need not be whole.
"""

from gridfreq.kernels.estimation import microhertz
from gridfreq.kernels.history import push, summed
from gridfreq.kernels.meter.angle import LOCK_CYCLES, Angle, is_in_range, is_locked
from gridfreq.kernels.meter.detector import Detector
from gridfreq.kernels.meter.timebase import Seconds, Utc, add_seconds
from gridfreq.kernels.subset import Floats, State, const

_INTERVAL_S = const(10)
_INTERVAL_TOLERANCE = const(0.025)  # No clock errs by this share of an interval, so UTC stepped.
_END_CYCLES = const(3)  # Each end of the second is a mean of so many angles, against noise.
_LONGEST_BRIDGE_S = const(0.25)  # After a longer gap, a second would be too far out of date.
TUNING_CYCLES = const(6)  # The fits may be out of tune for this long after mains appears.


class Intervals(State):
    sums_hz: Floats  # the angle without jumps: each is the next newer plus a cycle's offset
    newest: Seconds  # the time deviation at an age of 0
    deviation: Seconds  # the time deviation at the instant that the report describes
    start: Seconds  # the time deviation at the start of the ten seconds under way
    start_age: float  # the age of that start, or 0 if there is none
    has_deviation: bool
    one_second_uhz: int
    ten_second_uhz: int


def record_cycle(t: Intervals, a: Angle, d: Detector) -> None:
    if a.known == LOCK_CYCLES:  # Count the cycles that led to the lock, and half of the first fit.
        _gain(t.newest, a, _sum_hz(a, float(LOCK_CYCLES)) + 0.5 * a.median_hz)
        t.has_deviation = True
    elif is_locked(a):
        _gain(t.newest, a, a.cycles_hz[0])
    else:
        t.start_age, t.ten_second_uhz = 0.0, 0
    if t.start_age > 0.0:
        t.start_age += 1.0

    # The median stands in for spoilt cycles, and for those too new for a jump to be confirmed.
    spoilt, sums_hz = d.spoilt | d.suspect, t.sums_hz
    push(sums_hz, 0.0)
    for age in range(len(a.cycles_hz) // 2, -1, -1):
        sums_hz[age] = sums_hz[age + 1] - (a.median_hz if spoilt >> age & 1 else a.cycles_hz[age])
    origin_hz = sums_hz[0]
    if abs(origin_hz) > 64.0:  # Only differences matter, and float32 would lose their microhertz.
        for age in range(len(sums_hz)):
            sums_hz[age] -= origin_hz


def bridge(t: Intervals, a: Angle, lost_s: float) -> None:
    """Count lost time at the last frequency, as the mains went on meanwhile."""
    if is_locked(a):
        _gain(t.newest, a, a.median_hz * lost_s / a.cycle_s)
    if t.start_age > 0.0:
        t.start_age += lost_s / a.cycle_s
    if lost_s > _LONGEST_BRIDGE_S:
        a.known = 0


def mean_hz(t: Intervals, age: float, cycles: float, end_cycles: int) -> float:
    """The mean offset over `cycles` from `age` back, between means of `end_cycles` angles."""
    at = age - 0.5 * float(end_cycles - 1)
    total_hz = summed(t.sums_hz, at + cycles, end_cycles) - summed(t.sums_hz, at, end_cycles)
    return total_hz / (cycles * float(end_cycles))


def count_second(t: Intervals, a: Angle, age: float, steering: float) -> None:
    """Give the one-second frequency and the time deviation, as they were at `age`."""
    cycles = (1.0 + steering) / a.cycle_s
    t.one_second_uhz = 0
    if float(a.known - TUNING_CYCLES) >= age + cycles:
        t.one_second_uhz = _in_range_uhz(a, mean_hz(t, age, cycles, _END_CYCLES))
    _look_back(t, a, age if float(a.known) > age else 0.0, t.deviation)


def count_ten_seconds(t: Intervals, a: Angle, due_age: float, newest: Utc) -> None:
    """An interval is given once its end is `due_age` old. `newest` is the UTC at an age of 0."""
    length = float(_INTERVAL_S) / a.cycle_s
    end_age = t.start_age - length
    if newest.day:
        past_mark_s = float(newest.time.whole % _INTERVAL_S) + 1e-9 * float(newest.time.nanoseconds)
        end_age = past_mark_s / a.cycle_s
    if t.start_age <= 0.0:
        if is_locked(a) and float(a.known) > due_age:
            _begin(t, a, due_age)
    elif due_age - 0.1 <= end_age < t.start_age - 1.0:
        end_age = min(end_age, float(len(a.cycles_hz)))
        cycles, whole, nanoseconds = t.start_age - end_age, t.start.whole, t.start.nanoseconds
        _begin(t, a, end_age)
        gained_s = float(t.start.whole - whole) + 1e-9 * float(t.start.nanoseconds - nanoseconds)
        if abs(cycles - length) < _INTERVAL_TOLERANCE * length:
            t.ten_second_uhz = _in_range_uhz(a, gained_s * a.nominal_hz / (cycles * a.cycle_s))


def _begin(t: Intervals, a: Angle, age: float) -> None:
    t.start_age = age
    _look_back(t, a, age, t.start)


def _look_back(t: Intervals, a: Angle, age: float, deviation: Seconds) -> None:
    deviation.whole, deviation.nanoseconds = t.newest.whole, t.newest.nanoseconds
    _gain(deviation, a, -_sum_hz(a, age))


def _gain(deviation: Seconds, a: Angle, sum_hz: float) -> None:
    add_seconds(deviation, sum_hz * a.cycle_s / a.nominal_hz)


def _sum_hz(a: Angle, age: float) -> float:
    """Of the cycles newer than `age`, jumps and all. The median stands in for any too old."""
    total_hz = 0.0
    for cycle_hz in a.cycles_hz:
        if age <= 1.0:
            return total_hz + age * cycle_hz
        total_hz, age = total_hz + cycle_hz, age - 1.0
    return total_hz + age * a.median_hz


def _in_range_uhz(a: Angle, offset_hz: float) -> int:
    if not is_in_range(a.nominal_hz + offset_hz):
        return 0
    return microhertz(a.nominal_hz) + int(offset_hz * 1e6)
