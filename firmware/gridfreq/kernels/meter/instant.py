"""The sample clock: two words, because MicroPython allocates for integers past 30 bits."""

from gridfreq.kernels.meter.layout import CLOCK_HIGH, CLOCK_LOW
from gridfreq.kernels.subset import Ints, State, const

_LOW_BITS = const(24)
_LOW_MASK = const(0xFFFFFF)


class Instant(State):
    high: int
    low: int


def set_after(instant: Instant, origin: Instant, samples: int) -> None:
    """`samples` may be negative, and is less than 2^30."""
    low = origin.low + samples
    instant.high, instant.low = origin.high + (low >> _LOW_BITS), low & _LOW_MASK


def samples_between(earlier: Instant, later: Instant) -> float:
    return float(later.high - earlier.high) * float(1 << _LOW_BITS) + float(later.low - earlier.low)


def stamp(record: Ints, instant: Instant) -> None:
    record[CLOCK_HIGH], record[CLOCK_LOW] = instant.high, instant.low
