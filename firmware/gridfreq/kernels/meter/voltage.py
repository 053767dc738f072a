"""Phasors and RMS: least-squares fits of a sinusoid to the latest samples of each phase.

    x(age) = real * cos(w T age) + imaginary * sin(w T age)

One fit spans a cycle and is refreshed every half cycle, like Urms(1/2) of IEC 61000-4-30. The other
spans a tick, and gives the earliest sign of a sag. RMS is the fitted sinusoid's plus what is left
over, so it has no ripple when a cycle is not a whole number of samples.
"""

from gridfreq.kernels.maths import HALF_PI, TWO_PI, cos, hypot
from gridfreq.kernels.meter.frontend import Channel, Front
from gridfreq.kernels.subset import Ints, State, const, sqrt

LEAST_SIGNAL_RMS = const(46.0)  # In 16-bit counts, this is a peak of 0.1% of full scale.
_ONE = const(16384.0)  # This stands for 1 in the integer basis.
IN_TUNE_HZ = const(1.5)  # A fit further out of tune misjudges the offset, and the RMS by over 1.5%.
_LOST_SHARE = const(0.05)  # A phase under this share of the strongest counts as interrupted.
_OFFSET_MEMORY = const(16)  # A sag's onset barely moves a mean over so many half cycles.
_EDGE_SHARE = const(0.028)  # Any sag's edge leaves more than this share of the RMS.
_MOST_UNBALANCE = const(0.9)  # Beyond this, noise could reverse the phase order.
_ROOT_HALF = const(0.707106781)
_ROOT_THREE_QUARTERS = const(0.866025404)


class Fit(State):
    """In 16-bit counts RMS."""

    real: float
    imaginary: float
    rms: float  # of the whole signal, less its offset
    power: float  # the mean square of the sinusoid
    left_over: float  # the mean square of what the sinusoid leaves


class Span(State):
    """The fits over one length of signal, and the sums over it of the basis and its products."""

    samples: int
    c: float
    s: float
    cc: float  # This and the next two are divided by the determinant of their matrix.
    ss: float
    cs: float
    per_sample: float
    phases: list[Fit]
    highest_rms: float
    worst_residual: float  # the RMS of the most that a fit leaves


class Offset(State):
    counts: float


class Voltage(State):
    rate_hz: float
    volts_per_count: float
    tuned_hz: float
    cosines: Ints  # the basis, times _ONE
    sines: Ints
    cycle: Span
    tick: Span
    tuned_fits: int  # fits of a cycle since the tuning last moved by more than IN_TUNE_HZ
    phases: list[Offset]
    lost_phases: int  # a bit for each
    unbalance: float
    phase_order: int


def fit_voltages(v: Voltage, front: Front, is_in_sag: bool, is_cycle_due: bool) -> None:
    """Fit the tick if it may be of interest, and the cycle if that is due."""
    if v.cycle.samples == 0:
        tune(v, v.tuned_hz)
    v.tick.worst_residual = 1e9
    if is_in_sag or _has_changed(v, front):
        _fit_span(v, v.tick, front, False)
    if not is_cycle_due:
        return
    v.tuned_fits = min(v.tuned_fits + 1, _OFFSET_MEMORY)
    _fit_span(v, v.cycle, front, True)
    least_rms, v.lost_phases = max(LEAST_SIGNAL_RMS, _LOST_SHARE * v.cycle.highest_rms), 0
    for fit in reversed(v.cycle.phases):
        v.lost_phases = 2 * v.lost_phases + int(fit.rms < least_rms)


def _has_changed(v: Voltage, front: Front) -> bool:
    """Whether either end of the tick breaks the three-sample relation, as it does after an edge."""
    d = front.tick_samples
    most = int(_EDGE_SHARE * v.cycle.highest_rms)
    for channel, offset in zip(front.phases, v.phases):
        x, centre = channel.history, int(offset.counts)
        for end in range(2):
            k = channel.end - 1 - end * (d - 1)
            outer = x[k] + x[k - 2 * d] - 2 * centre
            if abs(outer - ((v.cosines[d] * (x[k - d] - centre)) >> 13)) > most:
                return True
    return False


def tune(v: Voltage, frequency_hz: float) -> None:
    if abs(frequency_hz - v.tuned_hz) > IN_TUNE_HZ:
        v.tuned_fits = 0
    v.tuned_hz = frequency_hz
    step = TWO_PI * v.tuned_hz / v.rate_hz
    step_cos, step_sin = cos(step), cos(step - HALF_PI)
    c, s = _ONE, 0.0
    v.cycle.samples = min(int(TWO_PI / step + 0.5), len(v.cosines))
    for age in range(v.cycle.samples):
        v.cosines[age], v.sines[age] = int(c), int(s)
        c, s = c * step_cos - s * step_sin, s * step_cos + c * step_sin
    _sum_basis(v.cycle, v.cosines, v.sines)
    _sum_basis(v.tick, v.cosines, v.sines)


def _sum_basis(span: Span, cosines: Ints, sines: Ints) -> None:
    cc, ss, cs, c_sum, s_sum = 0, 0, 0, 0, 0
    for c, s in zip(cosines[: span.samples], sines):
        cc += (c * c) >> 7
        ss += (s * s) >> 7
        cs += (c * s) >> 7
        c_sum += c
        s_sum += s
    scale = (1.0 / 128.0) / (float(cc) * float(ss) - float(cs) * float(cs))
    span.cc, span.ss, span.cs = scale * float(cc), scale * float(ss), scale * float(cs)
    span.c, span.s, span.per_sample = float(c_sum), float(s_sum), 2.0 / float(span.samples)


def _fit_span(v: Voltage, span: Span, front: Front, learns_offset: bool) -> None:
    span.highest_rms, most_left_over = 0.0, 0.0
    for fit, channel, offset in zip(span.phases, front.phases, v.phases):
        mean = _fit(v, span, fit, channel, int(offset.counts))
        span.highest_rms = max(span.highest_rms, fit.rms)
        most_left_over = max(most_left_over, fit.left_over)
        if learns_offset:
            sound_samples = min(front.unbroken, channel.unclipped) - span.samples
            half_cycles = min(sound_samples // (2 * front.tick_samples), v.tuned_fits)
            offset.counts += mean / float(max(half_cycles, 1))
    span.worst_residual = sqrt(most_left_over)


def _fit(v: Voltage, span: Span, fit: Fit, channel: Channel, offset: int) -> float:
    """Fit one phase, and return the mean of what is left over."""
    x_sum, xc_sum, xs_sum, high, low = 0, 0, 0, 0, 0
    start = channel.end - span.samples
    for count, c, s in zip(reversed(channel.history[start : channel.end]), v.cosines, v.sines):
        x = (count - offset) >> 1  # It is halved so that its square fits int32.
        x_sum += x
        xc_sum += (x * c) >> 8
        xs_sum += (x * s) >> 8
        high += (x * x) >> 16  # The squares take two words, so that a weak signal's sum is exact.
        low += (x * x) & 0xFFFF
    xc, xs, xx = 256.0 * float(xc_sum), 256.0 * float(xs_sum), 65536.0 * float(high) + float(low)

    a, b, per_sample = xc * span.ss - xs * span.cs, xs * span.cc - xc * span.cs, span.per_sample
    mean = (float(x_sum) - a * span.c - b * span.s) * per_sample
    left_over = 2.0 * (xx - a * xc - b * xs) * per_sample - mean * mean

    fit.real, fit.imaginary = a * (2.0 * _ONE * _ROOT_HALF), b * (2.0 * _ONE * _ROOT_HALF)
    fit.power = fit.real * fit.real + fit.imaginary * fit.imaginary
    fit.left_over = max(left_over, 0.0)
    fit.rms = sqrt(fit.power + fit.left_over)
    return mean


def describe_balance(v: Voltage) -> None:
    """Find the unbalance and the phase order, from the positive and negative sequences."""
    a, b, c = v.cycle.phases[0], v.cycle.phases[1], v.cycle.phases[2]
    alpha_real = a.real - 0.5 * (b.real + c.real)
    alpha_imaginary = a.imaginary - 0.5 * (b.imaginary + c.imaginary)
    beta_real = _ROOT_THREE_QUARTERS * (b.real - c.real)
    beta_imaginary = _ROOT_THREE_QUARTERS * (b.imaginary - c.imaginary)
    positive = hypot(alpha_real - beta_imaginary, alpha_imaginary + beta_real)
    negative = hypot(alpha_real + beta_imaginary, alpha_imaginary - beta_real)

    stronger = max(positive, negative)  # three times its sequence's RMS
    v.unbalance = min(positive, negative) / stronger if stronger > 3.0 * LEAST_SIGNAL_RMS else 1.0
    v.phase_order = 0 if v.unbalance > _MOST_UNBALANCE else 1 if positive > negative else 2
