"""Takes phase jumps out of the steps.

Where the steps stray further than the signal's usual roughness allows, they are in doubt until four
lie on a line again. If by then they hold more cycles, or fewer, than any frequency between the old
and the new would give, that was a jump, and they are replaced. Meanwhile the old trend stands in
for them. A jump of a whole turn would add 1 / step_s to one step, so its size is in hertz too.
"""

from gridfreq.kernels.maths import clamp
from gridfreq.kernels.meter.fundamental import Fundamental, has_edges
from gridfreq.kernels.meter.steps import Steps, Trend, fit_trend, mean, smoothing
from gridfreq.kernels.subset import State, const, sqrt

_LONGEST_DOUBT = const(16)
_MEMORY = const(16)
_LEAST_JUMP_HZ = const(0.03)  # 0.2 degrees
_SHOCK_HZ = const(0.2)  # more than an 8% change of amplitude can seem to be
_STEP_HZ = const(0.1)


class Doubt(State):
    old_hz: float  # three steps before the first in doubt
    hz_a_step: float
    calm: int  # bends in a row that were within the allowance
    bends_hz: float  # their sum
    sharpest_hz: float
    is_shock: bool


class Jumps(State):
    bends: int  # that the roughness rests on
    least_misfit: float
    drift_hz: float  # the usual stray, which a ramp gives
    spike_hz: float  # the sharpest bend of recent doubts that proved to be no jump
    had_gap: bool  # which is a jump of unknown size
    doubt: Doubt
    trend: Trend


def restart(j: Jumps, s: Steps, f: Fundamental) -> None:
    s.roughness_hz, s.swing_hz, s.doubted = 0.0, 0.0, 0
    j.bends, j.least_misfit, j.drift_hz, j.had_gap = 0, f.misfit, 0.0, False


def clean(j: Jumps, s: Steps, f: Fundamental, cycle_samples: float) -> None:
    """Judge the newest step."""
    raw_hz, doubt = s.raw_hz, j.doubt
    bend_hz = abs(raw_hz[0] - 2.0 * raw_hz[1] + raw_hz[2])
    least_hz = 1.5 / (cycle_samples * s.step_s) if has_edges(f) else _LEAST_JUMP_HZ
    usual_hz = _learn_roughness(j, s, f, bend_hz, least_hz, cycle_samples)
    is_calm = bend_hz <= least_hz + 3.0 * usual_hz and f.is_plausible
    if s.doubted == 0:
        # Under noise, two steps against the mean before them show a jump better than a bend does.
        before = min(max(s.known - 2, 1), smoothing(s))
        stray_hz = raw_hz[0] + raw_hz[1] - 2.0 * mean(s.clean_hz[2 : 2 + before]) - j.drift_hz
        allowed_hz = 2.0 * least_hz + max(1.5 * usual_hz, 3.0 * s.swing_hz)
        j.drift_hz += 0.1 * clamp(stray_hz, -2.0 * allowed_hz, 2.0 * allowed_hz)
        if is_calm and abs(stray_hz) <= allowed_hz and not j.had_gap:
            return
        _begin_doubt(j, s)
        is_calm = False
    s.doubted += 1
    # A jump's later bends are as sharp as its first, which may not have been out of the ordinary.
    is_calm = is_calm and bend_hz <= max(0.3 * doubt.sharpest_hz, least_hz + 1.2 * usual_hz)
    doubt.calm = doubt.calm + 1 if is_calm else 0
    doubt.bends_hz, doubt.sharpest_hz = doubt.bends_hz + bend_hz, max(doubt.sharpest_hz, bend_hz)
    stray_hz = raw_hz[0] + raw_hz[1] - 2.0 * doubt.old_hz - j.drift_hz
    is_large = abs(stray_hz) > _SHOCK_HZ + 1.5 * usual_hz and _is_sudden(doubt, s, stray_hz)
    if not doubt.is_shock and (j.had_gap or is_large):
        doubt.is_shock, s.shock_age = True, min(s.doubted - 1, 1)
    s.clean_hz[0] = doubt.old_hz + doubt.hz_a_step * float(s.doubted + 2)
    if s.doubted == _LONGEST_DOUBT:  # It is no event, but a new roughness.
        s.roughness_hz = max(s.roughness_hz, doubt.bends_hz * (1.0 / float(_LONGEST_DOUBT)))
    if s.doubted == _LONGEST_DOUBT or (doubt.calm >= 2 and s.doubted >= 4):
        _resolve(j, s, least_hz + (1.2 + 0.08 * float(s.doubted)) * usual_hz)


def _begin_doubt(j: Jumps, s: Steps) -> None:
    """The old frequency is that of a line through the steps before, if its slope is sure."""
    doubt, trend = j.doubt, j.trend
    steps = max(min(min(s.known - 2, s.shock_age - 4), _MEMORY), 1)
    fit_trend(s.clean_hz[2 : 2 + steps], trend)
    is_sure = steps >= _MEMORY // 2 and abs(trend.hz_a_step) * float(steps) > s.roughness_hz
    doubt.hz_a_step = trend.hz_a_step if is_sure else 0.0
    doubt.old_hz = trend.middle_hz + doubt.hz_a_step * (trend.middle_age - 1.5)
    doubt.calm, doubt.bends_hz, doubt.sharpest_hz, doubt.is_shock = 0, 0.0, 0.0, False


def _is_sudden(doubt: Doubt, s: Steps, size_hz: float) -> bool:
    """A swing of the frequency may be as large, but has no sharp bend."""
    usual_hz = max(1.8 * s.roughness_hz, 1.5 * s.swing_hz)
    return doubt.sharpest_hz > max(0.35 * abs(size_hz), usual_hz)


def _learn_roughness(
    j: Jumps, s: Steps, f: Fundamental, bend_hz: float, least_hz: float, cycle_samples: float
) -> float:
    """Give what it was, or at first what it might be."""
    # The bends, if all that does not fit were white noise. An edge spoils only a fit or two.
    white_hz = 0.57 * min(f.misfit, j.least_misfit) / (sqrt(cycle_samples) * s.step_s)
    j.least_misfit = min(f.misfit, 2.0 * j.least_misfit + 1e-3)
    usual_hz = s.roughness_hz if 2 * j.bends >= _MEMORY else max(s.roughness_hz, white_hz)
    j.bends, j.spike_hz = min(j.bends + 1, _MEMORY), 0.98 * j.spike_hz + 1e-9
    bend_hz = min(bend_hz, least_hz + 3.0 * max(usual_hz, white_hz))
    s.roughness_hz += (bend_hz + 1e-9 - s.roughness_hz) / float(j.bends)
    change_hz = min(abs(s.raw_hz[0] - s.raw_hz[2]), least_hz + 3.0 * max(s.swing_hz, white_hz))
    s.swing_hz += (change_hz + 1e-9 - s.swing_hz) / float(j.bends)
    return usual_hz


def _resolve(j: Jumps, s: Steps, tolerance_hz: float) -> None:
    """The three newest steps are sound. Judge the rest of those in doubt, and the two before."""
    doubt, oldest = j.doubt, s.doubted + 1
    for age in range(s.doubted):
        s.clean_hz[age] = s.raw_hz[age]
    steps, mean_hz = float(oldest - 2), mean(s.clean_hz[3 : oldest + 1])
    change_hz = mean(s.clean_hz[:3]) - doubt.old_hz
    if abs(change_hz) > _STEP_HZ + tolerance_hz and _is_sudden(doubt, s, change_hz):
        s.shock_age = min(s.shock_age, s.doubted - 1)
    middle_hz = doubt.old_hz + 0.5 * change_hz
    # A jump shows from one step further out on each side too, where noise and spikes differ.
    inner_hz = (mean_hz - middle_hz) * steps
    outer_hz = inner_hz + (s.clean_hz[2] + s.clean_hz[oldest + 1] - 2.0 * middle_hz)
    excess_hz = min(abs(inner_hz), abs(outer_hz)) - 0.5 * abs(change_hz) * steps
    least_hz = tolerance_hz + 0.3 * min(j.spike_hz, doubt.sharpest_hz)
    is_jump = j.had_gap or (excess_hz > least_hz and _is_sudden(doubt, s, excess_hz))
    s.doubted, j.had_gap = 0, False
    if is_jump:
        s.jump_age = min(s.jump_age, 4)
    if abs(change_hz) < 0.4 * s.roughness_hz:  # The old frequency is the better known.
        middle_hz, change_hz = doubt.old_hz + 0.1 * change_hz, 0.0
    if not is_jump:
        if max(abs(change_hz), excess_hz) > least_hz:
            return
        j.spike_hz, middle_hz = max(j.spike_hz, doubt.sharpest_hz), mean_hz  # Only even them out.
    slope_hz = change_hz / (steps + 2.0)
    for age in range(3, oldest + 1):
        s.clean_hz[age] = middle_hz + slope_hz * (0.5 * (steps + 5.0) - float(age))
