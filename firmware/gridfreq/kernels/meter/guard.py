"""Decides whether an estimate can be trusted, by testing it against barely filtered samples.

The last two ticks' samples are summed under a triangle, and the sum of half a cycle earlier is
taken off to remove the offset. That signal, s, must obey the three-sample relation at a stride T
of one cycle, for the estimated frequency w and its slope w', at every tick of the window:

    r(t) = s(t + T) + s(t - T) - cos(w T) (2 s(t) + w' T^2 q(t)) = 0,  q leading s by 90 degrees

Harmonics nearly cancel at that stride, while a phase jump of x radians or a sag of x per unit
leaves a residual of about x. It shows here before it has weight in the tapered estimate.
"""

from gridfreq.kernels.maths import HALF_PI, TWO_PI, clamp, cos
from gridfreq.kernels.meter.frontend import Front
from gridfreq.kernels.meter.reading import CHAOTIC, ROUGH, STEADY, Estimate
from gridfreq.kernels.subset import Ints, State, const, sqrt

_ONE = const(8192.0)
_LARGEST_RESIDUAL = const(18000)  # above any ceiling, and six of its squares fit int32
_STEEPEST_HZ_S = const(50.0)
_ROUGH = const(0.1)
_NOISE_STEP = const(0.1)
_DECAY = const(0.8)
_TOO_NOISY = const(4.0)
_MARGIN = const(7.0)  # of the allowance over the peak of a lasting residual
_CREST = const(20)  # of that peak over what two thirds of the window exceed


class Watched(State):
    last_mean: int
    mean_before: int
    s: Ints  # newest first, in 16ths of a count
    power: float


class Guard(State):
    """Residuals are squared, and relative to the signal's mean square. Noise, interharmonics and
    modulation leave a lasting one, so the allowance follows that between a floor and a ceiling."""

    floor: float
    ceiling: float
    growth: float  # the factor by which the allowance may rise in one report
    tick_s: float
    allowance: float
    still_ticks: int
    noise: float  # the usual peak in absolute terms, as an ADC's does not sag with the signal
    scaled: Ints  # room for one phase's s
    residuals: Ints
    phases: list[Watched]


def watch_signal(guard: Guard, front: Front) -> None:
    n = front.tick_samples
    for phase, channel in zip(guard.phases, front.phases):
        history = channel.history
        middle = channel.end - n
        box = history[middle]
        total = box  # A triangle is a stack of ever wider boxes.
        for early, late in zip(reversed(history[:middle]), history[middle + 1 : channel.end]):
            box += early + late
            total += box
        mean = 16 * (total // (n * n)) + 16 * (total % (n * n)) // (n * n)
        s = phase.s
        newer = mean - phase.mean_before
        for age in range(len(s)):
            s[age], newer = newer, s[age]
        phase.mean_before, phase.last_mean = phase.last_mean, mean


def grade_estimate(guard: Guard, estimate: Estimate) -> None:
    """STEADY if the window holds one sinusoid at the estimated frequency and nothing sudden, ROUGH
    if it nearly does, or else CHAOTIC."""
    size = _measure_powers(guard)
    unit = _fill_residuals(guard, estimate, size)
    largest, high, low = 0, 0, 0
    for residual in guard.residuals:
        largest = max(largest, residual)
        high, low = high + (residual >> 16), low + (residual & 0xFFFF)
    mean = (65536.0 * float(high) + float(low)) / float(len(guard.residuals))
    peak = float(largest) * unit

    # The allowance may pass the ceiling, to remember that a quiet window in heavy noise is luck.
    too_noisy = _TOO_NOISY * guard.ceiling
    allowance = clamp(guard.allowance, guard.floor, 2.0 * too_noisy)
    limit = min(max(allowance, _MARGIN * guard.noise / size), guard.ceiling)
    steady = allowance <= too_noisy and peak <= limit
    if steady:
        guard.noise += _NOISE_STEP * (max(peak * size, 1e-6) - guard.noise)
    # It stands still for as long as one event can stay in the window, or it would let that in.
    guard.still_ticks = len(guard.phases[0].s) + 4 if steady else max(guard.still_ticks - 4, 0)
    if (steady or guard.still_ticks == 0) and _is_lasting(guard.residuals, largest):
        guard.allowance = clamp(_MARGIN * peak, allowance * _DECAY, allowance * guard.growth)
    estimate.is_quiet = peak <= guard.floor
    estimate.residual = sqrt((mean + 1.0) * unit)
    estimate.grade = STEADY if steady else ROUGH if peak < _ROUGH else CHAOTIC


def _measure_powers(guard: Guard) -> float:
    """Give each phase its mean of s^2, and return their root sum of squares."""
    total = 1.0
    for phase in guard.phases:
        shift, squares = _shift_to_fit(phase.s, 12) & 15, 0
        for value in phase.s:
            squares += (value >> shift) * (value >> shift)
        scale = float(1 << shift) * (1.0 / 16.0)
        phase.power = float(squares) * scale * scale / float(len(phase.s))
        total += phase.power * phase.power
    return sqrt(total)


def _shift_to_fit(values: Ints, bits: int) -> int:
    ones, shift = 0, 0
    for value in values:
        ones |= abs(value)
    while ones >> (bits + shift):
        shift += 1
    return shift


def _fill_residuals(guard: Guard, estimate: Estimate, size: float) -> float:
    """Sum r^2 over the phases for each tick, in integers. Return what makes a sum relative.

    Each phase counts by its power, as in the estimate, so that an arc on a dead one is ignored.
    """
    residuals, s = guard.residuals, guard.scaled
    stride = (len(s) - len(residuals)) // 2
    stride_s = float(stride) * guard.tick_s
    angle = TWO_PI * stride_s * estimate.frequency_hz
    angle_per_s = TWO_PI * stride_s * clamp(estimate.rocof_hz_s, -_STEEPEST_HZ_S, _STEEPEST_HZ_S)
    cosine = cos(angle)
    chirp = int(0.5 * cosine * angle_per_s * stride_s * _ONE)
    slope = 2.0 * cos(angle - HALF_PI) * angle_per_s * guard.tick_s
    # The estimate describes an instant 1.5 ticks later than the middle of these residuals.
    newest_weight = 2.0 * cosine - slope * (0.5 * float(len(residuals)) - 2.0)

    shift = 0
    for phase in guard.phases:
        shift = max(shift, _shift_to_fit(phase.s, 14))
    for tick in range(len(residuals)):
        residuals[tick] = 0
    for phase in guard.phases:
        share = int(512.0 * sqrt(phase.power / size))
        for age in range(len(s)):
            s[age] = (phase.s[age] * share) >> ((shift + 9) & 31)
        weight, step = int(newest_weight * 256.0 * _ONE), int(slope * 256.0 * _ONE)
        for tick in range(len(residuals)):
            i = stride + tick
            r = (weight >> 8) * s[i] + chirp * (s[i - 1] - s[i + 1])
            r = min(abs(s[tick] + s[i + stride] - (r >> 13)), _LARGEST_RESIDUAL)
            residuals[tick] += r * r
            weight += step
    scale = float(1 << shift) * (1.0 / 16.0)
    return scale * scale / size


def _is_lasting(residuals: Ints, peak: int) -> bool:
    above, before = 0, residuals[-1]
    for residual in residuals:
        if residual + before >= peak // _CREST:  # on one phase they alternate
            above += 1
        before = residual
    return 3 * above >= 2 * len(residuals)
