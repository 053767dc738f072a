"""Decides whether an estimate can be trusted, by testing it against barely filtered samples.

The last two ticks' samples are summed under a triangle, and the sum of half a cycle earlier is
taken off to remove the offset. That signal, s, must obey the three-sample relation at a stride T
of one cycle, for the estimated frequency w and its slope w', at every tick of the window:

    r(t) = s(t + T) + s(t - T) - cos(w T) (2 s(t) + w' T^2 q(t)) = 0,  q leading s by 90 degrees

Harmonics nearly cancel at that stride, while a phase jump of x radians or a sag of x per unit
leaves a residual of about x. It shows here before it has weight in the tapered estimate.
"""

from gridfreq.kernels.layout import (
    CHAOTIC,
    FREQUENCY_HZ,
    NEWEST,
    PHASES,
    ROCOF_HZ_S,
    ROUGH,
    STEADY,
    TICK_SAMPLES,
)
from gridfreq.kernels.maths import HALF_PI, TWO_PI, clamp, cos
from gridfreq.kernels.subset import Counts, Floats, Ints, const, sqrt

# Residuals are squared, and relative to the signal's mean square. Noise, interharmonics and
# modulation leave a lasting one, so the allowance follows that between a floor and a ceiling.
_FLOOR = const(0)
_CEILING = const(1)
_GROWTH = const(2)  # the factor by which the allowance may rise in one report
_TICK_S = const(3)
_ALLOWANCE = const(4)
_STILL_TICKS = const(5)
_NOISE = const(
    6
)  # the usual peak in absolute terms, as an ADC's noise does not sag with the signal
_SUMS = const(7)  # the last two ticks' sums of each phase
GUARD_SIZE = const(13)

_ROUGH = const(0.1)
_NOISE_STEP = const(0.1)
_DECAY = const(0.8)
_TOO_NOISY = const(4.0)
_MARGIN = const(7.0)  # of the allowance over the peak of a lasting residual
_CREST = const(20.0)  # of that peak over what two thirds of the window exceed


def watch_signal(state: Floats, signal: Floats, front: Ints, ring: Counts) -> None:
    """Push this tick's s onto `signal`, which holds the phases interleaved, newest first."""
    phases, tick_samples = front[PHASES], front[TICK_SAMPLES]
    for i in range(len(signal) - 1, phases - 1, -1):
        signal[i] = signal[i - phases]
    for phase in range(phases):
        total = 0
        for age in range(2 * tick_samples - 1):
            weight = min(age + 1, 2 * tick_samples - 1 - age)
            total += weight * ring[front[NEWEST] + phase - age * phases]
        sums = _SUMS + 2 * phase
        mean = float(total) / float(tick_samples * tick_samples)
        signal[phase] = mean - state[sums + 1]
        state[sums + 1] = state[sums]
        state[sums] = mean


def grade_estimate(
    state: Floats, signal: Floats, residuals: Floats, estimate: Floats, phases: int
) -> int:
    """Give STEADY if the window holds one sinusoid at the estimated frequency and nothing sudden,
    ROUGH if it nearly does, or else CHAOTIC."""
    power = _fill_residuals(residuals, signal, estimate, state[_TICK_S], phases)
    largest = 0.0
    for tick in range(len(residuals)):
        largest = max(largest, residuals[tick])
    peak = largest / power

    # The allowance may pass the ceiling, to remember that a quiet window in heavy noise is luck.
    too_noisy = _TOO_NOISY * state[_CEILING]
    allowance = clamp(state[_ALLOWANCE], state[_FLOOR], 2.0 * too_noisy)
    size = sqrt(power)
    limit = min(max(allowance, _MARGIN * state[_NOISE] / size), state[_CEILING])
    steady = allowance <= too_noisy and peak <= limit
    if steady:
        state[_NOISE] += _NOISE_STEP * (max(peak * size, 1e-6) - state[_NOISE])
    # It stands still for as long as one event can stay in the window, or it would let that in.
    event_ticks = float(len(signal) // phases + 4)
    state[_STILL_TICKS] = event_ticks if steady else max(state[_STILL_TICKS] - 4.0, 0.0)
    if (steady or state[_STILL_TICKS] == 0.0) and _is_lasting(residuals, largest):
        state[_ALLOWANCE] = clamp(_MARGIN * peak, allowance * _DECAY, allowance * state[_GROWTH])
    return STEADY if steady else ROUGH if peak < _ROUGH else CHAOTIC


def _fill_residuals(
    residuals: Floats, signal: Floats, estimate: Floats, tick_s: float, phases: int
) -> float:
    """Sum r^2 over the phases for each tick, and return the like sum of the mean of s^2.

    Each phase counts by its power, as in the estimate, so that an arc on a dead one is ignored.
    """
    ticks = len(signal) // phases
    stride_ticks = (ticks - len(residuals)) // 2
    stride = stride_ticks * phases
    stride_s = float(stride_ticks) * tick_s
    angle = TWO_PI * stride_s * estimate[FREQUENCY_HZ]
    angle_per_s = TWO_PI * stride_s * estimate[ROCOF_HZ_S]
    cosine = cos(angle)
    chirp = 0.5 * cosine * angle_per_s * stride_s
    slope = 2.0 * cos(angle - HALF_PI) * angle_per_s * tick_s
    # The estimate describes an instant 1.5 ticks later than the middle of these residuals.
    newest_weight = 2.0 * cosine - slope * (0.5 * float(len(residuals)) - 2.0)

    total = 1.0
    for phase in range(phases):
        power = 0.0
        for tick in range(ticks):
            power += signal[phase + tick * phases] * signal[phase + tick * phases]
        power /= float(ticks)
        total += power * power
        weight = newest_weight
        for tick in range(len(residuals)):
            i = stride + phase + tick * phases
            r = signal[i - stride] + signal[i + stride] - weight * signal[i]
            r -= chirp * (signal[i - phases] - signal[i + phases])
            residuals[tick] = power * r * r + (residuals[tick] if phase > 0 else 0.0)
            weight += slope
    return total


def _is_lasting(residuals: Floats, peak: float) -> bool:
    level = peak * (1.0 / _CREST)
    above = 0
    for tick in range(len(residuals)):
        if residuals[tick] + residuals[tick - 1] >= level:  # on one phase they alternate
            above += 1
    return 3 * above >= 2 * len(residuals)
