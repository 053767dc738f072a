"""Cycles over their duration: in the last second, in each ten, and since the start."""

from gridfreq.kernels.estimation import Carried, accumulate, microhertz
from gridfreq.kernels.meter.fundamental import HIGHEST_HZ, LOWEST_HZ
from gridfreq.kernels.meter.steps import SETTLED_AGE, Steps, gained_since, smoothing
from gridfreq.kernels.meter.timebase import Seconds, Utc, add_seconds
from gridfreq.kernels.subset import State, const

_INTERVAL_S = const(10)


class Intervals(State):
    one_second_uhz: int
    ten_second_uhz: int
    is_open: bool  # an interval of ten seconds is under way
    began_on_mark: bool
    start_age: float
    settled_hz: Carried  # the sum of its steps, less those newer than SETTLED_AGE
    has_deviation: bool
    deviation: Seconds


def settle(t: Intervals, s: Steps) -> None:
    """Take the step that has just become too old to change."""
    step_hz = s.clean_hz[SETTLED_AGE]
    t.start_age += 1.0
    accumulate(t.settled_hz, step_hz)
    if s.known > SETTLED_AGE:
        t.has_deviation = True
        add_seconds(t.deviation, step_hz * s.step_s / s.nominal_hz)
    if s.known <= 0:
        t.is_open, t.ten_second_uhz = False, 0


def bridge(t: Intervals, s: Steps, lost_s: float) -> None:
    """The mains went on while samples were lost."""
    if s.known > SETTLED_AGE:
        add_seconds(t.deviation, s.clean_hz[SETTLED_AGE] * lost_s / s.nominal_hz)


def count_second(t: Intervals, s: Steps, end_age: float, steering: float) -> None:
    """On a rough signal each end is a mean over several steps, as one angle would be too noisy."""
    length, taper = (1.0 + steering) / s.step_s, smoothing(s)
    t.one_second_uhz = 0
    if float(s.known) >= end_age + length:
        total_hz = 0.0
        for i in range(taper):
            total_hz += gained_since(s, end_age + length - float(i))
            total_hz -= gained_since(s, end_age + float(i))
        t.one_second_uhz = _in_range_uhz(s, total_hz / (float(taper) * (length - float(taper - 1))))


def count_ten_seconds(t: Intervals, s: Steps, due_age: float, newest: Utc) -> None:
    """An interval is given once its end is `due_age` old. `newest` is the UTC at an age of 0."""
    if s.known < 2:
        return
    if not t.is_open:
        # At a whole number of steps from a report, so that each interval ends at one too.
        _begin(t, s, due_age + float(int(float(s.known + 100) - due_age) - 100), False)
    length = float(_INTERVAL_S) / s.step_s
    end_age = t.start_age - length
    if newest.day:
        past_mark_s = float(newest.time.whole % _INTERVAL_S) + 1e-9 * float(newest.time.nanoseconds)
        end_age = past_mark_s / s.step_s
    duration = t.start_age - end_age
    if due_age - 0.1 <= end_age <= due_age + float(SETTLED_AGE) and duration > float(SETTLED_AGE):
        if not newest.day or (t.began_on_mark and abs(duration - length) < 0.05 * length):
            total_hz = t.settled_hz.value + (s.gained_hz[SETTLED_AGE] - gained_since(s, end_age))
            t.ten_second_uhz = _in_range_uhz(s, total_hz / duration)
        _begin(t, s, end_age, newest.day != 0)


def _begin(t: Intervals, s: Steps, age: float, on_mark: bool) -> None:
    t.is_open, t.began_on_mark, t.start_age = True, on_mark, age
    t.settled_hz.value, t.settled_hz.carry = gained_since(s, age) - s.gained_hz[SETTLED_AGE], 0.0


def _in_range_uhz(s: Steps, offset_hz: float) -> int:
    if not LOWEST_HZ <= s.nominal_hz + offset_hz <= HIGHEST_HZ:
        return 0
    return microhertz(s.nominal_hz) + int(offset_hz * 1e6)
