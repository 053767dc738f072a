"""What the meter has been told of its sample clock: how fast it runs, and its UTC."""

from gridfreq.kernels.maths import clamp
from gridfreq.kernels.meter.instant import Instant, samples_between, set_after
from gridfreq.kernels.subset import State, const

_SECOND_NS = const(1000000000)
_DAY_S = const(86400)
_SLEW_A_SECOND = const(1e-5)  # Steering that changes so slowly reads as only 0.5 mHz/s.


class Seconds(State):
    whole: int
    nanoseconds: int


class Utc(State):
    day: int  # since 1970, or 0 if unknown
    time: Seconds


class Timebase(State):
    rate_hz: float
    error: float  # how much faster than rate_hz the clock runs, as a share
    steering: float  # follows that smoothly, and corrects the frequencies
    anchor: Instant
    at_anchor: Utc
    found: Utc  # the result of `find_utc`


def add_seconds(total: Seconds, seconds: float) -> None:
    whole, rounding = int(seconds), 0.5 if seconds > 0.0 else -0.5
    nanoseconds = total.nanoseconds + int((seconds - float(whole)) * 1e9 + rounding)
    total.whole += whole + nanoseconds // _SECOND_NS
    total.nanoseconds = nanoseconds % _SECOND_NS


def set_error(t: Timebase, now: Instant, error_ppb: int) -> None:
    advance(t, now, 0.0)
    t.error = float(error_ppb) * 1e-9
    if now.high == 0 and now.low == 0:
        t.steering = t.error


def set_time(t: Timebase, now: Instant, day: int, second: int, microsecond: int) -> None:
    set_after(t.anchor, now, 0)
    utc = t.at_anchor
    utc.day, utc.time.whole, utc.time.nanoseconds = day, second, 1000 * microsecond


def advance(t: Timebase, now: Instant, slew_s: float) -> None:
    """Move the anchor to `now`, so that float32 never has to hold a long time."""
    most = _SLEW_A_SECOND * slew_s
    t.steering += clamp(t.error - t.steering, -most, most)
    find_utc(t, now, 0.0)
    set_after(t.anchor, now, 0)
    _copy(t.found, t.at_anchor)


def find_utc(t: Timebase, instant: Instant, less_samples: float) -> None:
    utc = t.found
    _copy(t.at_anchor, utc)
    if utc.day:
        seconds = (samples_between(t.anchor, instant) - less_samples) / t.rate_hz
        add_seconds(utc.time, seconds - seconds * t.error / (1.0 + t.error))
        utc.day += utc.time.whole // _DAY_S
        utc.time.whole %= _DAY_S


def _copy(source: Utc, target: Utc) -> None:
    target.day = source.day
    target.time.whole, target.time.nanoseconds = source.time.whole, source.time.nanoseconds
