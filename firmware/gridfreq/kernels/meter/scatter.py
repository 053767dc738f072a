"""The meter's one measure of noise: a running variance that rare outliers do not inflate.

Each square is limited before it is averaged, as in Huber's estimate of scale. A long run of
outliers, or of values far too small, means that the noise has changed, so the average starts again.
"""

from gridfreq.kernels.subset import State, const, sqrt

_OUTLIER_VARIANCES = const(2.25)  # With this limit, a third of the values may be outliers.
_GAUSSIAN_SHARE = const(0.778)  # That limit leaves this share of Gaussian noise's variance.
_QUIET_VARIANCES = const(0.06)  # A square of Gaussian noise is under this one time in five.
_SILENT_VARIANCES = const(0.002)  # It is under this one time in thirty, which counts for more.


class Scatter(State):
    span: int  # values in a row that one brief disturbance spoils
    memory: int  # the most values that the average is over
    count: int  # values that it is over now
    outliers: int  # a count that rises for each outlier, and falls for each other value
    quiet: int  # values in a row that were far too small
    variance: float  # It is kept times the signal's power, as an ADC's noise does not sag.


def learn(s: Scatter, value: float, power: float, least: float, may_be_new: bool) -> None:
    """The average starts again only for noise over `least`, from values that `may_be_new` noise."""
    square, limit = value * value * power + 1e-12, _OUTLIER_VARIANCES * s.variance
    is_outlier = may_be_new and square > limit and abs(value) > least
    s.outliers = s.outliers + 1 if is_outlier else max(s.outliers - 1, 0)
    if square < _QUIET_VARIANCES * s.variance and s.variance > least * least * power:
        s.quiet += s.span // 2 + 1 if square < _SILENT_VARIANCES * s.variance else 1
    else:
        s.quiet = 0
    if max(s.outliers, s.quiet) > 2 * s.span:
        # One outlier says little, so after a rise the old variance stays as the first value.
        s.count, s.outliers, s.quiet = int(s.outliers > s.quiet), 0, 0
    s.count = min(s.count + 1, s.memory)
    square = square if s.count <= s.span else min(square, limit)
    s.variance += (square * (1.0 / _GAUSSIAN_SHARE) - s.variance) / float(s.count)


def deviation(s: Scatter, power: float) -> float:
    """The standard deviation, enlarged while it rests on few values."""
    return sqrt(s.variance / power) * float(4 * s.count + s.span) / float(max(4 * s.count, 1))
