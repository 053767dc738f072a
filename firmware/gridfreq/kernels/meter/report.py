"""Gives each estimate its status, and makes it the reading."""

from gridfreq.kernels.estimation import microhertz
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.meter.frontend import Front
from gridfreq.kernels.meter.fundamental import HIGHEST_HZ, LOWEST_HZ
from gridfreq.kernels.meter.layout import (
    CLIPPED,
    DISTURBED,
    GAP,
    HOLD,
    NO_SIGNAL,
    OK,
    OUT_OF_RANGE,
    SETTLING,
)
from gridfreq.kernels.meter.reading import CHAOTIC, ROUGH, STEADY, Estimate, Reading
from gridfreq.kernels.meter.steps import Steps, Trend, fit_trend
from gridfreq.kernels.meter.uncertainty import (
    Uncertainty,
    bound_hz,
    coast,
    is_flicker,
    learn,
    learn_bias,
)
from gridfreq.kernels.meter.voltage import LEAST_SIGNAL_RMS, Voltage
from gridfreq.kernels.subset import State, const

MOST_UNCERTAIN_HZ = const(0.05)
_STEEPEST_HZ_S = const(1000.0)  # in uHz/s, still a small integer
_TREND_STEPS = const(12)
_TREND_NOISE = const(0.075)  # the bound on its middle, for each hertz of roughness
_LEAST_SWING_HZ = const(0.03)
_MOST_UNREST = const(100)


class Reporter(State):
    window_samples: int
    window_steps: int
    hold_reports: int  # the longest hold
    carries: bool  # or else gives the live estimate as ok in place of a hold, for step tests
    least_share: float  # of the power that passes the band-pass, for a signal within its range
    patience: int  # the unrest that a single event may cause, and that is waited out
    tolerance_hz: float  # between a restless signal's estimate and the counter
    sample_step_hz: float  # what a jump of one sample does to the estimate
    held: int
    edge_ticks: int  # for which the window still holds the start or end of a sag or swell
    unrest: int
    trend: Trend
    uncertainty: Uncertainty


def blemish(s: Reporter, front: Front, v: Voltage) -> int:
    """What is wrong with the window's samples, or OK. A lost phase may lie at a rail."""
    lost = 0 if v.lost_phases == (1 << len(front.phases)) - 1 else v.lost_phases
    unclipped = s.window_samples
    for channel in front.phases:
        if not lost & 1:
            unclipped = min(unclipped, channel.unclipped)
        lost >>= 1
    if unclipped < min(front.unbroken, s.window_samples):
        return CLIPPED
    if front.unbroken < s.window_samples:
        return GAP if front.had_gap else SETTLING
    return NO_SIGNAL if v.cycle.highest_rms < LEAST_SIGNAL_RMS else OK


def judge(s: Reporter, estimate: Estimate, v: Voltage, steps: Steps, age: float) -> int:
    """Give a sound window's estimate its uncertainty, and its status before any hold.

    `age` is that of the instant it describes, in the counter's steps.
    """
    power = 0.0
    for fit in v.cycle.phases:
        power += fit.rms * fit.rms
    in_band = estimate.band_power >= s.least_share * power
    in_range = in_band and LOWEST_HZ <= estimate.frequency_hz <= HIGHEST_HZ
    is_shaken = steps.shock_age < s.window_steps
    # A lasting background widens the guard's allowance, and a long window then hides small jumps.
    may_hold_jump = steps.doubted > 0 or steps.jump_age < s.window_steps
    is_suspect = may_hold_jump and s.window_steps > _TREND_STEPS and _is_trend_quiet(steps)
    if (is_shaken or is_suspect) and estimate.grade == STEADY and not estimate.is_quiet:
        estimate.grade = ROUGH
    steady = estimate.grade == STEADY
    s.unrest = max(s.unrest - 1, 0) if steady else min(s.unrest + 2, _MOST_UNREST)
    is_event = is_shaken or s.edge_ticks > 0
    restless = estimate.grade == ROUGH and s.unrest > s.patience and not is_event

    if in_range and (steady or restless):
        learn(s.uncertainty, estimate)
        learn_bias(s.uncertainty, estimate, steps, age)
    else:
        coast(s.uncertainty)
    estimate.uncertainty_hz = bound_hz(s.uncertainty, estimate, steps, power)
    if estimate.has_edges:
        estimate.uncertainty_hz = max(estimate.uncertainty_hz, s.sample_step_hz)
    if estimate.grade == CHAOTIC:
        return DISTURBED if in_band else NO_SIGNAL
    if not in_range:
        return OUT_OF_RANGE
    trusted = steady or (restless and _agrees(s, estimate, steps, age))
    return OK if trusted and estimate.uncertainty_hz <= MOST_UNCERTAIN_HZ else DISTURBED


def _is_trend_quiet(steps: Steps) -> bool:
    is_straight = steps.swing_hz < 1.5 * steps.roughness_hz + _LEAST_SWING_HZ
    return is_straight and _TREND_NOISE * steps.roughness_hz < 0.8 * MOST_UNCERTAIN_HZ


def _agrees(s: Reporter, estimate: Estimate, steps: Steps, age: float) -> bool:
    """A residual may be only a change of amplitude, which the counter does not see."""
    if steps.known < _TREND_STEPS:
        return False
    trend = s.trend
    fit_trend(steps.clean_hz[:_TREND_STEPS], trend)
    expected_hz = trend.middle_hz + trend.hz_a_step * (trend.middle_age - age)
    apart_hz = abs(estimate.frequency_hz - steps.nominal_hz - expected_hz)
    allowed_hz = max(estimate.uncertainty_hz, s.tolerance_hz)
    # The line has noise of its own, and more toward its ends.
    line_hz = steps.roughness_hz * (_TREND_NOISE + 0.07 * abs(trend.middle_age - age))
    estimate.uncertainty_hz = max(estimate.uncertainty_hz, apart_hz + line_hz)
    return apart_hz <= allowed_hz


def hold(s: Reporter, reading: Reading, estimate: Estimate, steps: Steps, status: int) -> int:
    """Give the status that is left once an estimate that is not ok has been held, if it can be."""
    if reading.status <= HOLD and s.held < s.hold_reports:
        s.held += 1
        if s.carries:
            return HOLD
        return OK if LOWEST_HZ <= estimate.frequency_hz <= HIGHEST_HZ else DISTURBED
    is_calm = min(steps.known, steps.shock_age) >= _TREND_STEPS and not estimate.has_edges
    is_calm = is_calm and _is_trend_quiet(steps)
    if status == DISTURBED and estimate.grade != CHAOTIC and is_calm and is_flicker(s.uncertainty):
        # The amplitude may never rest, so the counter's mean stands in for a good value.
        fit_trend(steps.clean_hz[:_TREND_STEPS], s.trend)
        reading.frequency_uhz = microhertz(steps.nominal_hz + s.trend.middle_hz)
        reading.rocof_uhz_s = _micro(s.trend.hz_a_step / steps.step_s)
        reading.uncertainty_uhz = microhertz(MOST_UNCERTAIN_HZ)
        return HOLD
    return status


def publish(reading: Reading, estimate: Estimate, status: int) -> None:
    reading.status = status
    if status != HOLD:
        reading.frequency_uhz = microhertz(estimate.frequency_hz)
        reading.rocof_uhz_s = _micro(estimate.rocof_hz_s)
        reading.uncertainty_uhz = microhertz(estimate.uncertainty_hz)


def _micro(rocof_hz_s: float) -> int:
    return int(clamp(rocof_hz_s, -_STEEPEST_HZ_S, _STEEPEST_HZ_S) * 1e6)
