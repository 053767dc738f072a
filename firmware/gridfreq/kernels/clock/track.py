"""Follows a source of time: how far, and how fast, the board's timer gains on it.

A Kalman filter has the state x = (gain in us, rate in ppm, drift in ppm/s), and measures the gain:

    x <- F x,  P <- F P F' + Q       F = [1 t t^2/2; 0 1 t; 0 0 1]
    x <- x + P[:,0] miss / (P[0,0] + R)

P spans more than float32 can subtract, so it is kept as L D L', with L unit lower triangular. A
measurement then only scales D[0], and time only adds terms w v v'.

A false start would shut out the truth for ever. So what the trusted track refuses goes to a rival,
which takes its place by outlasting it.
"""

from gridfreq.kernels.clock.moment import Moment, between_us, place, whole_seconds
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.subset import State, const, sqrt

WANDER_PPM_S = const(0.0014)  # 5 ppm an hour
_CRYSTAL_PPM = const(100.0)
_RATE_WALK = const(1e-5)  # Q: ppm^2 a second
_DRIFT_WALK = const(1.5e-10)  # Q: (ppm/s)^2 a second
_TINY = const(1e-9)
_GATE_SIGMAS = const(4.0)
_STATED_SIGMAS = const(3.0)
_STRAIN_FIXES = const(6.0)
_MOST_HITS = const(1000000)


class Fix(State):
    """One measurement. A pulse marks some whole second, and has no `true` time."""

    local: Moment
    true: Moment
    is_pulse: bool
    may_begin: bool
    noise_us: float  # sets its weight
    slack_us: float  # the most that it can be out and yet be sound
    patience_s: int  # how long a track lasts without one


class Spread(State):
    """D, and L below its diagonal."""

    gain: float
    rate: float
    drift: float
    rate_by_gain: float
    drift_by_gain: float
    drift_by_rate: float


class Track(State):
    hits: int  # 0 if there is no track
    began_s: int
    local: Moment  # The last fix taken, from which the gain counts
    true: Moment
    age_s: float  # How far past that fix the state has been carried
    gain_us: float
    rate_ppm: float
    drift_ppm_s: float
    spread: Spread
    strain: float  # The recent mean of miss^2 / (P[0,0] + R), which is 1 if the model holds
    lag_ppm: float  # The recent rate of corrections to the gain


class Follower(State):
    first: Track
    second: Track
    trusts_second: bool
    rejected: int
    # What the trusted track made of the last fix that it took
    hits: int
    span_s: int
    is_in_force: bool  # Its rate is the timekeeper's.
    late_us: float  # The fix's local time less the estimate of it
    time_doubt_us: float
    rate_ppm: float
    rate_doubt_ppm: float


def follow(follower: Follower, fix: Fix, conviction: int) -> bool:
    """Say whether the fix is believed. A rival needs at most `conviction` + 1 in a row."""
    if follower.trusts_second:
        return _contest(follower, follower.second, follower.first, fix, conviction)
    return _contest(follower, follower.first, follower.second, fix, conviction)


def forget(follower: Follower) -> None:
    follower.first.hits, follower.second.hits = 0, 0


def relabel(follower: Follower, step_s: int) -> None:
    """The source's time has stepped, as it does at a leap second."""
    follower.first.true.s += step_s
    follower.second.true.s += step_s


def loosen(follower: Follower, shift_us: float) -> None:
    """The source's bias may have moved by this much, which must not be taken for a rate."""
    _widen(follower.first.spread, shift_us * shift_us, 1.0, 0.0, 0.0)
    _widen(follower.second.spread, shift_us * shift_us, 1.0, 0.0, 0.0)


def _contest(follower: Follower, trusted: Track, rival: Track, fix: Fix, conviction: int) -> bool:
    if _join(trusted, fix):
        rival.hits = 0
        _conclude(follower, trusted)
        return True
    joined = _join(rival, fix)
    if fix.may_begin and not joined:
        _begin(rival, fix)
    if rival.hits <= min(trusted.hits, conviction):
        follower.rejected = (follower.rejected + 1) & 0x1FFFFFFF
        return False
    trusted.hits, follower.is_in_force = 0, False
    follower.trusts_second = not follower.trusts_second
    _conclude(follower, rival)
    return True


def _conclude(follower: Follower, track: Track) -> None:
    p = track.spread
    follower.hits, follower.span_s = track.hits, track.local.s - track.began_s
    follower.late_us, follower.rate_ppm = -track.gain_us, track.rate_ppm
    sigmas = _STATED_SIGMAS * sqrt(max(track.strain, 1.0))
    follower.time_doubt_us = sigmas * sqrt(p.gain)
    follower.rate_doubt_ppm = sigmas * sqrt(p.rate + p.gain * p.rate_by_gain * p.rate_by_gain)
    follower.rate_doubt_ppm += abs(track.lag_ppm) * clamp(track.strain - 1.0, 0.0, 2.0)


def _begin(track: Track, fix: Fix) -> None:
    track.hits, track.began_s = 1, fix.local.s
    track.strain, track.lag_ppm = 0.0, 0.0
    track.gain_us, track.rate_ppm, track.drift_ppm_s = 0.0, 0.0, 0.0
    noise_us = fix.noise_us
    _reset(track.spread, noise_us * noise_us, _CRYSTAL_PPM * _CRYSTAL_PPM)
    track.spread.drift = WANDER_PPM_S * WANDER_PPM_S
    _anchor(track, fix)


def _anchor(track: Track, fix: Fix) -> None:
    place(track.local, fix.local, 0)
    place(track.true, fix.true, 0)
    track.age_s = 0.0


def _join(track: Track, fix: Fix) -> bool:
    age_s = whole_seconds(track.local, fix.local)
    if age_s > fix.patience_s:
        track.hits = 0
    if track.hits == 0 or age_s < 1:
        return False
    gained_s = fix.local.s - track.local.s
    gained_us = fix.local.us - track.local.us
    if fix.is_pulse:
        gained_s -= age_s
        _carry(track, float(age_s))
    else:
        if abs(fix.true.s - track.true.s - age_s) > 2:
            return False
        gained_s -= fix.true.s - track.true.s
        gained_us -= fix.true.us - track.true.us
        _carry(track, between_us(track.local, fix.local) * (1e-6 - 1e-12 * track.rate_ppm))
    miss_us = float(gained_s) * 1e6 + float(gained_us) - track.gain_us
    if abs(miss_us) > _GATE_SIGMAS * sqrt(track.spread.gain) + fix.slack_us:
        return False
    _correct(track, miss_us, fix.noise_us * fix.noise_us)
    _anchor(track, fix)
    track.hits = min(track.hits + 1, _MOST_HITS)
    return True


def _correct(track: Track, miss_us: float, noise: float) -> None:
    p = track.spread
    kept = noise / (p.gain + noise)
    step_us = miss_us * p.gain / (p.gain + noise)
    track.gain_us = -kept * miss_us
    track.rate_ppm += p.rate_by_gain * step_us
    track.drift_ppm_s += p.drift_by_gain * step_us
    track.strain += (miss_us * miss_us / (p.gain + noise) - track.strain) / _STRAIN_FIXES
    if track.hits > 1:  # The first correction is the whole rate.
        track.lag_ppm += (step_us / track.age_s - track.lag_ppm) / _STRAIN_FIXES
    p.gain *= kept


def _carry(track: Track, age_s: float) -> None:
    t = age_s - track.age_s
    if t <= 0.0:
        return
    half = 0.5 * t
    track.age_s = age_s
    track.gain_us += (track.rate_ppm + track.drift_ppm_s * half) * t
    track.rate_ppm += track.drift_ppm_s * t

    p = track.spread
    gain, rate, drift = p.gain, p.rate, p.drift
    l10, l20, l21 = p.rate_by_gain, p.drift_by_gain, p.drift_by_rate
    # A draught moves a crystal far faster than the model allows, and the filter must keep up.
    strain = max(track.strain, 1.0)
    walk = _RATE_WALK * strain * strain * strain * strain * t
    _reset(p, walk * t * t / 12.0 + _TINY, _TINY)
    _widen(p, walk, half, 1.0, 0.0)
    _widen(p, _DRIFT_WALK * t, t * t / 6.0, half, 1.0)
    _widen(p, drift, half * t, t, 1.0)
    _widen(p, rate, (1.0 + l21 * half) * t, 1.0 + l21 * t, l21)
    _widen(p, gain, 1.0 + (l10 + l20 * half) * t, l10 + l20 * t, l20)


def _reset(p: Spread, gain: float, rate: float) -> None:
    p.gain, p.rate, p.drift = gain, rate, 0.0
    p.rate_by_gain, p.drift_by_gain, p.drift_by_rate = 0.0, 0.0, 0.0


def _widen(p: Spread, weight: float, v0: float, v1: float, v2: float) -> None:
    """P += weight v v', by Givens rotations without roots."""
    if p.gain == 0.0:  # No track has begun here.
        return
    total = p.gain + weight * v0 * v0
    cos, sin = p.gain / total, weight * v0 / total
    u1, u2 = v1 - v0 * p.rate_by_gain, v2 - v0 * p.drift_by_gain
    p.gain = total
    p.rate_by_gain = cos * p.rate_by_gain + sin * v1
    p.drift_by_gain = cos * p.drift_by_gain + sin * v2

    weight *= cos
    total = p.rate + weight * u1 * u1
    cos, sin = p.rate / total, weight * u1 / total
    u3 = u2 - u1 * p.drift_by_rate
    p.rate = total
    p.drift_by_rate = cos * p.drift_by_rate + sin * u2
    p.drift += weight * cos * u3 * u3
