"""A time to the microsecond, which neither a float32 nor one int can hold."""

from gridfreq.kernels.subset import State, const

MILLION = const(1000000)
DAY_S = const(86400)
EPOCH_DAY = const(18262)  # UTC counts from 2020, so that an int32 lasts until 2088.


class Moment(State):
    s: int
    us: int


def place(moment: Moment, origin: Moment, later_us: int) -> None:
    microseconds = origin.us + later_us
    moment.s = origin.s + microseconds // MILLION
    moment.us = microseconds % MILLION


def between_us(earlier: Moment, later: Moment) -> float:
    """Exact up to 16 s."""
    return float(later.s - earlier.s) * 1e6 + float(later.us - earlier.us)


def whole_seconds(earlier: Moment, later: Moment) -> int:
    return later.s - earlier.s + (later.us - earlier.us + MILLION // 2) // MILLION


def nearest(value: float) -> int:
    return int(value + 0.5) if value >= 0.0 else int(value - 0.5)
