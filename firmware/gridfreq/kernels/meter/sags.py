"""Sags, swells and interruptions, by the thresholds of IEC 61000-4-30.

Each is an episode that opens when a cycle's RMS crosses its threshold, and closes 2% on the other
side. On a clean signal the fit of a single tick opens a sag sooner, and times its end better.
"""

from gridfreq.kernels.history import Earlier, remember
from gridfreq.kernels.meter.frontend import Front
from gridfreq.kernels.meter.instant import Instant, samples_between, set_after
from gridfreq.kernels.meter.layout import INTERRUPTION, SAG, SAG_START, SWELL
from gridfreq.kernels.meter.levels import Levels, follow_levels, residual_pu, scale, signature
from gridfreq.kernels.meter.reading import Event
from gridfreq.kernels.meter.voltage import Span, Voltage
from gridfreq.kernels.subset import State, const

_SAG_PU = const(0.9)  # This and the next three are the standard's usual thresholds.
_SWELL_PU = const(1.1)
_INTERRUPTION_PU = const(0.05)
_HYSTERESIS_PU = const(0.02)
_STEADY_PU = const(0.02)  # A fit that changes more in half a cycle may hold an edge.
_CLEAN_PU = const(0.004)  # A tick's fit that leaves more may hold an edge or harmonics.
_DISTORTION_MARGIN = const(3.0)  # Harmonics can move a tick's fit by this many times their RMS.
_DEEP_SAG_PU = const(0.7)  # A mistuned fit cannot read so low, so this counts before any tuning.
_FEW_HALF_CYCLES = const(8)  # A reference that rests on fewer may be that of a sag.
_RELEARN_S = const(0.5)  # A swell over such a reference that lasts so long is the normal level.
_SHORTEST_SAG_TICKS = const(4)  # Until then a cycle's RMS may not have seen what a tick saw.
_LONGEST_CYCLE_TICKS = const(6)  # A cycle at the lowest frequency is about this long.


class Episode(State):
    is_open: bool
    is_pending: bool  # It has ended, and its event has not been fetched.
    start: Instant
    ended_ago: int  # samples since it ended, or 0 if it has not
    extreme_pu: float
    signature: int  # 8 * type + mask of phases


class Sags(State):
    levels: Levels
    has_seen_mains: bool
    residuals_pu: Earlier  # what the last two fits of a cycle left over
    distortion_pu: float  # their residual outside a sag
    sag: Episode
    swell: Episode
    interruption: Episode
    sag_ticks: int  # how long the sag has been open, to just past _SHORTEST_SAG_TICKS
    is_start_pending: bool
    typed_at_pu: float  # the depth at which the sag's type was last settled


def follow_sags(s: Sags, v: Voltage, front: Front, is_new_cycle: bool, is_mains: bool) -> None:
    """Take a tick."""
    if front.unbroken < _LONGEST_CYCLE_TICKS * v.tick.samples:
        return
    s.has_seen_mains = s.has_seen_mains or is_mains
    levels = s.levels
    if levels.learnt:
        _follow_tick(s, v.tick, front.clock)
    if is_new_cycle:
        may_be_normal = s.swell.is_open and levels.learnt < _FEW_HALF_CYCLES
        if may_be_normal and samples_between(s.swell.start, front.clock) > _RELEARN_S * v.rate_hz:
            s.swell.is_open, levels.learnt = False, 0  # The reference was too low.
        follow_levels(levels, v, is_mains, s.sag.is_open or s.swell.is_open)
        if levels.learnt:
            _follow_cycle(s, v.cycle, front.clock)


def _follow_tick(s: Sags, tick: Span, now: Instant) -> None:
    sag = s.sag
    # An end that the cycle's RMS has not confirmed within two cycles was only a pause in the sag.
    if sag.ended_ago > 0:
        is_recent = sag.ended_ago < 2 * _LONGEST_CYCLE_TICKS * tick.samples
        sag.ended_ago = sag.ended_ago + tick.samples if is_recent else 0
    # A tick that holds an edge does not fit, so the edge lay in the one before the first that does.
    edge_ago = 3 * tick.samples // 2
    if tick.samples >= 4 and residual_pu(s.levels, tick) < _CLEAN_PU and s.has_seen_mains:
        # Harmonics can pass for a clean piece of a sinusoid of another size.
        scale(s.levels, tick)
        level, margin = s.levels.scaled.lowest, _DISTORTION_MARGIN * s.distortion_pu
        if level + margin < _SAG_PU and (not sag.is_open or s.sag_ticks == 0):
            _open(sag, now, edge_ago)
            s.sag_ticks, s.typed_at_pu, sag.extreme_pu = 0, 1.0, level
            sag.signature = signature(s.levels, tick)
        if level - margin < _SAG_PU + _HYSTERESIS_PU:
            sag.ended_ago = 0
        elif sag.is_open and sag.ended_ago == 0:
            sag.ended_ago = edge_ago
    if sag.is_open:
        s.is_start_pending = s.is_start_pending or s.sag_ticks == 0
        s.sag_ticks = min(s.sag_ticks + 1, _SHORTEST_SAG_TICKS + 1)


def _follow_cycle(s: Sags, cycle: Span, now: Instant) -> None:
    levels, ago = s.levels, cycle.samples // 2
    scale(levels, cycle)
    lowest, highest, margin = levels.scaled.lowest, levels.scaled.highest, levels.margin_pu
    residual = residual_pu(levels, cycle)
    if not s.sag.is_open:  # The least of three, as an edge spoils two fits.
        s.distortion_pu = min(residual, min(s.residuals_pu.one, s.residuals_pu.two))
    remember(s.residuals_pu, residual)
    if not (s.has_seen_mains or s.sag.is_open or lowest < _DEEP_SAG_PU):
        return
    _follow(s.swell, highest, highest - _SWELL_PU - margin, now, ago)
    _follow(s.interruption, highest, _INTERRUPTION_PU - highest, now, ago)
    if not s.sag.is_open and lowest < _SAG_PU:
        s.sag_ticks, s.typed_at_pu = 0, 1.0
    if not s.sag.is_open or s.sag_ticks > _SHORTEST_SAG_TICKS:
        _follow(s.sag, lowest, _SAG_PU - margin - lowest, now, ago)
    if levels.change_pu < _STEADY_PU and lowest < min(s.typed_at_pu, _SAG_PU):
        s.typed_at_pu = lowest
        s.sag.signature = signature(levels, cycle)

    bit = 1
    for fit in levels.scaled.phases:
        s.interruption.signature |= bit
        if fit.rms > _SWELL_PU:
            s.swell.signature |= bit
        if fit.rms < _SAG_PU and s.sag.signature < 8:
            s.sag.signature |= bit
        bit <<= 1


def _follow(episode: Episode, level: float, excess: float, now: Instant, ago: int) -> None:
    """`excess` is how far `level` is past the threshold, as it was `ago` samples before `now`."""
    if excess > 0.0:
        if not episode.is_open:
            _open(episode, now, ago)
        if abs(level - 1.0) > abs(episode.extreme_pu - 1.0):
            episode.extreme_pu = level
    elif excess < -_HYSTERESIS_PU:
        _close(episode, ago)


def _open(episode: Episode, now: Instant, ago: int) -> None:
    set_after(episode.start, now, -ago)
    episode.is_open, episode.signature, episode.ended_ago, episode.extreme_pu = True, 0, 0, 1.0


def _close(episode: Episode, ago: int) -> None:
    if episode.is_open:
        episode.is_open, episode.is_pending = False, True
        if episode.ended_ago == 0:
            episode.ended_ago = ago


def close_sags(s: Sags) -> None:
    _close(s.sag, 0)
    _close(s.swell, 0)
    _close(s.interruption, 0)


def next_sag(s: Sags, now: Instant, rate_hz: float, event: Event) -> bool:
    """Fill in the next event that waits, if one does."""
    if s.is_start_pending:
        s.is_start_pending = False
        _describe(s.sag, SAG_START, now, rate_hz, event)
    elif s.sag.is_pending:
        _describe(s.sag, SAG, now, rate_hz, event)
    elif s.swell.is_pending:
        _describe(s.swell, SWELL, now, rate_hz, event)
    elif s.interruption.is_pending:
        _describe(s.interruption, INTERRUPTION, now, rate_hz, event)
    else:
        return False
    return True


def _describe(episode: Episode, name: int, now: Instant, rate_hz: float, event: Event) -> None:
    set_after(event.issued, now, 0 if name == SAG_START else -episode.ended_ago)
    episode.ended_ago, episode.is_pending = 0, episode.is_pending and name == SAG_START
    event.name, event.signature, event.value = name, episode.signature, episode.extreme_pu
    event.duration_s = max(samples_between(episode.start, event.issued), 0.0) / rate_hz
