"""What one per unit is on each phase, and the fits in those terms.

A learnt reference is the mean of what has been seen, until that is more than a minute, and slides
from then on. Levels are in 16-bit counts RMS.
"""

from gridfreq.kernels.history import Earlier, remember
from gridfreq.kernels.meter.sag_type import classify
from gridfreq.kernels.meter.voltage import LEAST_SIGNAL_RMS, Fit, Span, Voltage
from gridfreq.kernels.subset import State, const

_LEARNABLE_PU = const(0.05)  # A fit that changes more in half a cycle may hold an edge.
_OWN_REFERENCE_SHARE = const(0.8)  # A phase under this share of the strongest may be in a sag.
_LIVE_SHARE = const(0.25)  # This share of the declared voltage is mains, steady or not.
_AMPLE_HALF_CYCLES = const(32)  # A reference that rests on so many needs no margin.
_EDGE_PU = const(0.1)  # So large a change in half a cycle is an event, and widens no margin.


class Level(State):
    earlier_rms: float  # half a cycle ago
    reference_rms: float
    per_unit: float  # its inverse


class PerUnit(State):
    phases: list[Fit]
    lowest: float
    highest: float


class Levels(State):
    declared_rms: float  # the declared voltage, or 0 to learn it
    sliding_half_cycles: int  # the time constant of a reference that slides
    learnt: int  # the half cycles that the references rest on, or 0 until there are any
    change_pu: float  # the largest change of RMS in the last half cycle
    changes_pu: Earlier
    margin_pu: float  # It widens the thresholds while the references rest on few cycles.
    phases: list[Level]
    scaled: PerUnit


def follow_levels(s: Levels, v: Voltage, is_mains: bool, is_in_episode: bool) -> None:
    """Take a new fit of a cycle."""
    _note_change(s, v.cycle, is_in_episode)
    highest_rms, is_steady = v.cycle.highest_rms, is_mains and s.change_pu < _LEARNABLE_PU
    if highest_rms < LEAST_SIGNAL_RMS:
        return
    if s.declared_rms > 0.0:
        if s.learnt == 0 and (is_steady or highest_rms > _LIVE_SHARE * s.declared_rms):
            s.learnt = _AMPLE_HALF_CYCLES
            for phase in s.phases:
                phase.reference_rms, phase.per_unit = s.declared_rms, 1.0 / s.declared_rms
    elif is_steady:
        memory = s.sliding_half_cycles
        if s.learnt == 0 or not is_in_episode:
            s.learnt = min(s.learnt + 1, memory)
            memory = s.learnt
        for phase, fit in zip(s.phases, v.cycle.phases):
            rms = fit.rms if fit.rms > _OWN_REFERENCE_SHARE * highest_rms else highest_rms
            phase.reference_rms += (rms - phase.reference_rms) / float(memory)
            phase.per_unit = 1.0 / phase.reference_rms


def _note_change(s: Levels, cycle: Span, is_in_episode: bool) -> None:
    change_rms = 0.0
    for phase, fit in zip(s.phases, cycle.phases):
        change_rms = max(change_rms, abs(fit.rms - phase.earlier_rms))
        phase.earlier_rms = fit.rms
    s.change_pu = change_rms / max(s.phases[0].reference_rms, cycle.highest_rms + 1.0)
    # The last two changes may be a sag's own edge.
    if s.learnt >= _AMPLE_HALF_CYCLES:
        s.margin_pu = 0.0
    elif not is_in_episode and s.changes_pu.two < _EDGE_PU:
        s.margin_pu = max(s.margin_pu, s.changes_pu.two)
    remember(s.changes_pu, s.change_pu)


def scale(s: Levels, span: Span) -> None:
    """Put the fits' RMS in `scaled`."""
    scaled = s.scaled
    scaled.lowest, scaled.highest = 1e30, 0.0
    for level, fit, phase in zip(scaled.phases, span.phases, s.phases):
        level.rms = fit.rms * phase.per_unit
        scaled.lowest = min(scaled.lowest, level.rms)
        scaled.highest = max(scaled.highest, level.rms)


def residual_pu(s: Levels, span: Span) -> float:
    return span.worst_residual * s.phases[0].per_unit


def signature(s: Levels, span: Span) -> int:
    """The type and phases of the sag in fits that have been scaled."""
    for level, fit, phase in zip(s.scaled.phases, span.phases, s.phases):
        level.real, level.imaginary = fit.real * phase.per_unit, fit.imaginary * phase.per_unit
    return classify(s.scaled.phases)
