"""The rate and the time in force, and how far each may be out.

Sources make offers, and the surer value wins. Between offers the rate stays, and both doubts grow
as fast as a crystal can wander. So a source that starts afresh cannot spoil what is known.
"""

from gridfreq.kernels.clock.moment import Moment, between_us, nearest, place
from gridfreq.kernels.clock.track import WANDER_PPM_S, Follower
from gridfreq.kernels.subset import State, const

LOCKED_PPM = const(2.0)
UNKNOWN_PPM = const(500.0)
_MOST_ERROR_PPM = const(300.0)
_JUMP_PPM = const(1.0)  # beyond both doubts
_JUMP_LASTS_S = const(600)  # before it is believed, unless the rate in force had not
_MOST_DOUBT_US = const(1e9)


class Keeper(State):
    rate_ppm: float
    rate_doubt_ppm: float
    held_s: int  # how long its source had shown that rate
    disputed_ppm: float  # how far out the rate is if a source that has jumped is right
    has_date: bool
    utc: Moment
    fraction_us: float
    time_doubt_us: float


def run_on(keeper: Keeper, timer_us: int) -> None:
    """Carry the time over this much of the board's timer."""
    timer_s = float(timer_us) * 1e-6
    keeper.fraction_us -= _gain_us(keeper, timer_us)
    whole_us = nearest(keeper.fraction_us)
    keeper.fraction_us -= float(whole_us)
    place(keeper.utc, keeper.utc, timer_us + whole_us)
    keeper.rate_doubt_ppm = min(keeper.rate_doubt_ppm + WANDER_PPM_S * timer_s, UNKNOWN_PPM)
    grown_us = max(keeper.rate_doubt_ppm, keeper.disputed_ppm) * timer_s
    keeper.time_doubt_us = min(keeper.time_doubt_us + grown_us, _MOST_DOUBT_US)


def true_us(keeper: Keeper, timer_us: int, more_us: float) -> int:
    return timer_us + nearest(more_us - _gain_us(keeper, timer_us))


def _gain_us(keeper: Keeper, timer_us: int) -> float:
    return float(timer_us) * keeper.rate_ppm / (1e6 + keeper.rate_ppm)


def offer_rate(keeper: Keeper, follower: Follower) -> bool:
    """Say whether the follower's rate is credible, even if it is not the surest."""
    doubt_ppm = follower.rate_doubt_ppm
    change_ppm = abs(follower.rate_ppm - keeper.rate_ppm)
    if abs(follower.rate_ppm) > _MOST_ERROR_PPM + doubt_ppm:
        return False
    excess_ppm = change_ppm - doubt_ppm - keeper.rate_doubt_ppm
    is_young = follower.span_s < min(keeper.held_s, _JUMP_LASTS_S)
    if excess_ppm > _JUMP_PPM and is_young and not follower.is_in_force:
        keeper.disputed_ppm = change_ppm + doubt_ppm
        return False
    keeper.disputed_ppm = 0.0
    if excess_ppm > 0.0:
        keeper.rate_doubt_ppm, keeper.held_s = change_ppm + doubt_ppm, 0
    keeper.held_s = max(keeper.held_s, follower.span_s)
    # A rough rate is taken only if it is sure to be nearer the truth than the present one.
    is_better = change_ppm > 2.0 * doubt_ppm or doubt_ppm <= LOCKED_PPM
    if follower.is_in_force or (is_better and doubt_ppm <= keeper.rate_doubt_ppm):
        follower.is_in_force = True
        keeper.rate_ppm, keeper.rate_doubt_ppm = follower.rate_ppm, doubt_ppm
    else:
        keeper.rate_doubt_ppm = min(keeper.rate_doubt_ppm, change_ppm + doubt_ppm)
    return True


def offer_time(keeper: Keeper, utc: Moment, doubt_us: float) -> None:
    differs = abs(between_us(keeper.utc, utc)) > doubt_us + keeper.time_doubt_us
    if differs or doubt_us <= keeper.time_doubt_us or not keeper.has_date:
        place(keeper.utc, utc, 0)
        keeper.fraction_us, keeper.time_doubt_us = 0.0, doubt_us
