"""Phasors and RMS: least-squares fits of a sinusoid to the latest samples of each phase.

    x(age) = real * cos(w T age) + imaginary * sin(w T age)

One fit spans a cycle and is refreshed every half cycle, like Urms(1/2) of IEC 61000-4-30. The other
spans a tick, and gives the earliest sign of a sag. RMS is the fitted sinusoid's plus what is left
over, so it has no ripple when a cycle is not a whole number of samples.
"""

from gridfreq.kernels.layout import (
    CIRCULARITY,
    CLEAN_SAMPLES,
    FIT_SIZE,
    FREQUENCY_UHZ,
    IMAGINARY,
    LEAST_SIGNAL_RMS,
    MISFIT,
    NEWEST,
    PHASE_ORDER,
    PHASES,
    REAL,
    RMS,
    RMS_V,
    TICK_SAMPLES,
    UNBALANCE,
    is_measured,
)
from gridfreq.kernels.maths import HALF_PI, TWO_PI, cos, hypot
from gridfreq.kernels.subset import Counts, Floats, Ints, const, sqrt

_RATE_HZ = const(0)
_VOLTS_PER_COUNT = const(1)
_TUNED_HZ = const(2)  # of `basis`, which holds cos and sin by turns, times _ONE
_CYCLE_SAMPLES = const(3)
_OFFSETS = const(4)  # one a phase
_CYCLE_SUMS = const(7)  # of cos^2, sin^2, cos sin, cos and sin over the fit's span
_TICK_SUMS = const(12)
_ODD_TICK = const(17)
VOLTAGE_SIZE = const(18)

_ONE = const(16384.0)
_RETUNE_HZ = const(0.02)
_OFFSET_MEMORY = const(16)  # half cycles: long, so that a sag's onset barely moves the offset
_ROOT_HALF = const(0.707106781)
_ROOT_THREE_QUARTERS = const(0.866025404)


def _tune(state: Floats, basis: Ints, front: Ints) -> None:
    step = TWO_PI * state[_TUNED_HZ] / state[_RATE_HZ]
    step_cos, step_sin = cos(step), cos(step - HALF_PI)
    c, s = _ONE, 0.0
    for i in range(0, len(basis), 2):
        basis[i], basis[i + 1] = int(c), int(s)
        c, s = c * step_cos - s * step_sin, s * step_cos + c * step_sin
    cycle_samples = min(int(TWO_PI / step + 0.5), len(basis) // 2)
    state[_CYCLE_SAMPLES] = float(cycle_samples)
    _sum_basis(state, _CYCLE_SUMS, basis, cycle_samples)
    _sum_basis(state, _TICK_SUMS, basis, front[TICK_SAMPLES])


def _sum_basis(state: Floats, sums: int, basis: Ints, samples: int) -> None:
    cc, ss, cs, c_sum, s_sum = 0, 0, 0, 0, 0
    for i in range(0, 2 * samples, 2):
        c, s = basis[i], basis[i + 1]
        cc += (c * c) >> 7
        ss += (s * s) >> 7
        cs += (c * s) >> 7
        c_sum += c
        s_sum += s
    state[sums], state[sums + 1] = 128.0 * float(cc), 128.0 * float(ss)
    state[sums + 2] = 128.0 * float(cs)
    state[sums + 3], state[sums + 4] = float(c_sum), float(s_sum)


def fit_voltages(
    state: Floats, basis: Ints, front: Ints, ring: Counts, cycle: Floats, tick: Floats
) -> int:
    """Refresh the tick's fit, and at every other call the cycle's. Return the cycle's length in
    samples if it was refreshed, or else 0."""
    if basis[0] == 0:
        _tune(state, basis, front)
    for phase in range(front[PHASES]):
        _fit(state, _TICK_SUMS, front[TICK_SAMPLES], basis, front, ring, phase, tick)
    state[_ODD_TICK] = 1.0 - state[_ODD_TICK]
    if state[_ODD_TICK] > 0.0:
        return 0
    samples = int(state[_CYCLE_SAMPLES])
    half_cycles = (front[CLEAN_SAMPLES] - samples) // (2 * front[TICK_SAMPLES])
    memory = float(min(max(half_cycles, 1), _OFFSET_MEMORY))
    for phase in range(front[PHASES]):
        mean = _fit(state, _CYCLE_SUMS, samples, basis, front, ring, phase, cycle)
        state[_OFFSETS + phase] += mean / memory
    return samples


def _fit(
    state: Floats,
    sums: int,
    samples: int,
    basis: Ints,
    front: Ints,
    ring: Counts,
    phase: int,
    out: Floats,
) -> float:
    """Fit one phase, and return the mean of what is left over."""
    # Halved so that its square fits int32, and summed in two words so that the sums are exact.
    offset = int(state[_OFFSETS + phase])
    x_sum, xx_high, xx_low, xc_high, xc_low, xs_high, xs_low = 0, 0, 0, 0, 0, 0, 0
    position, phases = front[NEWEST] + phase, front[PHASES]
    for i in range(0, 2 * samples, 2):
        x = (ring[position] - offset) >> 1
        position -= phases
        x_sum += x
        product = x * x
        xx_high += product >> 16
        xx_low += product & 0xFFFF
        product = x * basis[i]
        xc_high += product >> 16
        xc_low += product & 0xFFFF
        product = x * basis[i + 1]
        xs_high += product >> 16
        xs_low += product & 0xFFFF
    xc, xs = _joined(xc_high, xc_low), _joined(xs_high, xs_low)

    cc, ss, cs = state[sums], state[sums + 1], state[sums + 2]
    inverse = 1.0 / (cc * ss - cs * cs)
    a, b = (xc * ss - xs * cs) * inverse, (xs * cc - xc * cs) * inverse
    per_sample = 2.0 / float(samples)
    mean = (float(x_sum) - a * state[sums + 3] - b * state[sums + 4]) * per_sample
    left_over = 2.0 * (_joined(xx_high, xx_low) - a * xc - b * xs) * per_sample - mean * mean
    left_over = max(left_over, 0.0)

    real, imaginary = a * (2.0 * _ONE * _ROOT_HALF), b * (2.0 * _ONE * _ROOT_HALF)
    fit = phase * FIT_SIZE
    out[fit + REAL], out[fit + IMAGINARY] = real, imaginary
    out[fit + RMS] = sqrt(real * real + imaginary * imaginary + left_over)
    out[fit + MISFIT] = sqrt(left_over)
    return mean


def _joined(high: int, low: int) -> float:
    return 65536.0 * float(high) + float(low)


def describe_voltages(
    state: Floats, basis: Ints, front: Ints, cycle: Floats, report: Ints, values: Floats
) -> None:
    """Put the cycle's voltages in a report, and follow its frequency."""
    for phase in range(front[PHASES]):
        values[RMS_V + phase] = cycle[phase * FIT_SIZE + RMS] * state[_VOLTS_PER_COUNT]
    if front[PHASES] == 3:
        _describe_balance(cycle, report, values)
    frequency_hz = float(report[FREQUENCY_UHZ]) * 1e-6
    if is_measured(report) and abs(frequency_hz - state[_TUNED_HZ]) > _RETUNE_HZ:
        state[_TUNED_HZ] = frequency_hz
        _tune(state, basis, front)


def _describe_balance(cycle: Floats, report: Ints, values: Floats) -> None:
    b, c = FIT_SIZE, 2 * FIT_SIZE
    alpha_real = cycle[REAL] - 0.5 * (cycle[b + REAL] + cycle[c + REAL])
    alpha_imaginary = cycle[IMAGINARY] - 0.5 * (cycle[b + IMAGINARY] + cycle[c + IMAGINARY])
    beta_real = _ROOT_THREE_QUARTERS * (cycle[b + REAL] - cycle[c + REAL])
    beta_imaginary = _ROOT_THREE_QUARTERS * (cycle[b + IMAGINARY] - cycle[c + IMAGINARY])
    positive = hypot(alpha_real - beta_imaginary, alpha_imaginary + beta_real)
    negative = hypot(alpha_real + beta_imaginary, alpha_imaginary - beta_real)

    unbalance = 1.0
    if max(positive, negative) > 3.0 * LEAST_SIGNAL_RMS:
        unbalance = min(positive, negative) / max(positive, negative)
    values[UNBALANCE] = unbalance
    values[CIRCULARITY] = 2.0 * unbalance / (1.0 + unbalance * unbalance)
    report[PHASE_ORDER] = 0 if unbalance > 0.9 else 1 if positive > negative else 2
