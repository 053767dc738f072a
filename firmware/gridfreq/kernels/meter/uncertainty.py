"""How far noise may have moved the estimate, from how far it has been moving it.

Two scatters are kept: the frequency's about a slow line, and that of its twin, which is the rate of
change of the amplitude's logarithm through the same filters. Additive noise of any colour moves
both alike. Flicker moves only the twin, and a real change only the frequency, so the smaller of
the two is the noise. Each is weighted by the signal's power, as noise does not sag with it.

Far from nominal, noise also pulls the estimate toward the middle of the band-pass. It cannot pull
the counter, so that bias is the mean distance between the two.
"""

from gridfreq.kernels.meter.reading import Estimate
from gridfreq.kernels.meter.steps import Steps, gained_since
from gridfreq.kernels.subset import State, const, sqrt

_COVERAGE = const(3.6)  # standard deviations: 2.6 would do for Gaussian noise whose size is known
_LOPSIDED = const(3.0)  # A clock's jitter moves the angle this much more than the amplitude.
_OUTLIER = const(16.0)  # variances
_LEAST_VARIANCE = const(1e-10)  # float32's rounding, in Hz^2
_LINE_MEMORY = const(100)
_LARGE_VARIANCE = const(1e-4)
_LONGEST_LULL = const(15)  # of flicker, in reports
_HUSH = const(0.02)  # of the usual residual's power


class Line(State):
    """A least-squares line through the estimates since they last left it."""

    reports: int
    frequency_hz: float
    hz_a_report: float
    last_outlier: int  # its sign, or 0


class Uncertainty(State):
    hz_a_residual: float  # the deviation that white noise gives, for each unit of the guard's
    pull_a_residual: float  # its share of the band's power at nominal, for each unit squared
    window: int  # reports that share their noise
    memory: int
    reports: int  # learnt from, up to that
    angle: float
    amplitude: float
    residual: float  # the guard's, squared
    bias_hz: float
    compared: int  # reports that it rests on
    hushed: int  # reports in a row
    line: Line


def learn(u: Uncertainty, estimate: Estimate) -> None:
    power, line = estimate.band_power, u.line
    _notice_hush(u, estimate.residual * estimate.residual * power, power)
    if u.reports == 1:
        line.reports = 0
    was_young = line.reports < u.window
    error_hz = _follow(line, estimate.frequency_hz)
    angle, amplitude = error_hz * error_hz * power, estimate.twin_hz * estimate.twin_hz * power
    if u.reports > 3 * u.window:
        least = _LEAST_VARIANCE * power
        most = _OUTLIER * (u.angle + least)
        outlier = 0 if was_young or angle <= most else 1 if error_hz > 0.0 else -1
        if outlier != 0 and outlier == line.last_outlier:
            line.reports = 0
            u.angle *= 1.5
        line.last_outlier = outlier
        angle, amplitude = min(angle, most), min(amplitude, _OUTLIER * (u.amplitude + least))
    u.amplitude += (amplitude - u.amplitude) / float(u.reports)
    if not was_young and u.reports > u.window:
        u.angle += (angle - u.angle) / float(u.reports - u.window)
    elif u.reports <= u.window:
        u.angle = u.amplitude
    u.angle = min(u.angle, _LOPSIDED * u.amplitude)


def learn_bias(u: Uncertainty, estimate: Estimate, s: Steps, age: float) -> None:
    if float(s.doubted) < age and float(s.known) > age + 1.0:
        counted_hz = gained_since(s, age + 0.5) - gained_since(s, age - 0.5)
        u.compared = min(u.compared + 1, u.reports)
        apart_hz = estimate.frequency_hz - s.nominal_hz - counted_hz
        u.bias_hz += (apart_hz - u.bias_hz) / float(u.compared)


def _notice_hush(u: Uncertainty, residual: float, power: float) -> None:
    """Noise that has gone is forgotten, and at once if it was withholding values."""
    u.hushed = u.hushed + 1 if residual < _HUSH * u.residual else 0
    patience = 2 if u.angle > _LARGE_VARIANCE * power else _LONGEST_LULL
    u.reports = 1 if u.hushed > patience else min(u.reports + 1, u.memory)
    u.residual += (residual - u.residual) / float(u.reports)


def coast(u: Uncertainty) -> None:
    """Pass over a report that an event has spoilt."""
    u.line.frequency_hz += u.line.hz_a_report


def _follow(line: Line, frequency_hz: float) -> float:
    """Give the estimate's distance from the line, less the share that is the line's own error."""
    line.reports = min(line.reports + 1, _LINE_MEMORY)
    n = float(line.reports)
    error_hz = frequency_hz - (line.frequency_hz + line.hz_a_report)
    gain = (4.0 * n - 2.0) / (n * n + n)
    line.frequency_hz += line.hz_a_report + gain * error_hz
    line.hz_a_report += error_hz * 6.0 / (n * n + n) if line.reports > 1 else -line.hz_a_report
    return error_hz * sqrt(max(1.0 - gain, 0.0))


def bound_hz(u: Uncertainty, estimate: Estimate, s: Steps, power: float) -> float:
    """99 errors in 100 lie within this. `power` is the signal's before the band-pass."""
    band_power = max(estimate.band_power, 1.0)
    variance = u.angle / band_power + _LEAST_VARIANCE
    bias_hz = abs(u.bias_hz) - 2.0 * s.roughness_hz / float(u.compared + 1)
    if u.reports < 3 * u.window:  # Until there is a record to go by, the window itself must tell.
        white_hz = u.hz_a_residual * estimate.residual
        variance = max(variance, white_hz * white_hz)
        pull = u.pull_a_residual * estimate.residual * estimate.residual * power / band_power
        bias_hz = pull * abs(estimate.frequency_hz - s.nominal_hz)
    return _COVERAGE * sqrt(variance) + max(bias_hz, 0.0)


def is_flicker(u: Uncertainty) -> bool:
    """Whether the amplitude is much more restless than the frequency."""
    return u.reports > 3 * u.window and u.amplitude > 3.0 * u.angle
