"""Scales the band-passed signal for a paper's method, and checks that method's result."""

from gridfreq.kernels.history import Earlier, remember
from gridfreq.kernels.maths import hypot
from gridfreq.kernels.meter.frontend import Front, band_pass
from gridfreq.kernels.meter.layout import OK, UNLOCKED
from gridfreq.kernels.meter.reading import Estimate
from gridfreq.kernels.meter.report import MOST_UNCERTAIN_HZ
from gridfreq.kernels.subset import Floats, State, const, sqrt

_LOCK_REPORTS = const(3)  # So many in a row must agree, as a converging method passes by.
_VARIANCE_STEP = const(0.05)  # This step gives the variance a memory of 20 reports.
# A change of scale upsets the method, so while all is well it waits for this share of the peak.
_RESCALE_SHARE = const(0.25)


class Referee(State):
    hop_samples: int  # the spacing of the samples that the method gets, or 0 if none is chosen
    report_rate_hz: float
    extra_delay_s: float  # the paper's method's delay, less the default's
    tolerance_hz: float
    needs_rotation: bool  # The method is complex, so the Clarke voltage must rotate.
    peak: float  # the amplitude that counts as one per unit
    samples: Floats  # a report's worth, phases interleaved
    filled: int
    sum_hz: float  # the sum of the offsets from last_hz, since the last report
    count: int  # the number of those offsets
    last_hz: float  # the method's mean over the last report
    method_hz: float  # the same mean, corrected for the sample clock's error
    agreed: int  # reports in a row in which the two methods agreed
    variance: float  # the method's variance about the default
    phases: list[Earlier]


def gather(r: Referee, front: Front, is_measured: bool) -> None:
    """Add a tick's band-passed samples, scaled so that the strongest phase has a peak near 1."""
    # Samples a quarter cycle apart give the peak, squared: y(k)^2 - y(k - d) y(k + d).
    square = 1.0
    for y, channel in zip(r.phases, front.phases):
        square = max(square, y.one * y.one - y.two * channel.filtered)
        square = max(square, 0.5 * channel.filtered * channel.filtered)
        remember(y, channel.filtered)
    peak = sqrt(square)
    if not is_measured or abs(peak - r.peak) > _RESCALE_SHARE * peak:
        r.peak = peak
    gain, age = 1.0 / r.peak, front.tick_samples
    while age > 0:
        age -= r.hop_samples
        for channel in front.phases:
            r.samples[r.filled] = gain * band_pass(front, channel, age)
            r.filled += 1


def hand_over(r: Referee, samples: Floats) -> None:
    for i in range(r.filled):
        samples[i] = r.samples[i]
    r.filled = 0


def take_back(r: Referee, frequencies_hz: Floats) -> None:
    for frequency_hz in frequencies_hz:
        r.sum_hz += frequency_hz - r.last_hz
    r.count += len(frequencies_hz)


def decide(r: Referee, estimate: Estimate, status: int, rotates: bool, steering: float) -> int:
    """If the cycle's mean of the paper's method agrees with the default method's `estimate`, put
    it there. Give the status that is left."""
    change_hz = r.sum_hz / float(max(r.count, 1))
    r.last_hz += change_hz
    r.sum_hz, r.count = 0.0, 0
    expected_hz = estimate.frequency_hz - estimate.rocof_hz_s * r.extra_delay_s
    r.method_hz = r.last_hz + steering * r.last_hz
    apart_hz = abs(r.method_hz - expected_hz)
    agrees = status == OK and apart_hz <= r.tolerance_hz
    if r.needs_rotation and not rotates:
        agrees = False  # The method has stopped adapting, perhaps near the right value.
    r.agreed = min(r.agreed + 1, _LOCK_REPORTS) if agrees else 0
    if r.agreed < _LOCK_REPORTS:
        return UNLOCKED if status == OK else status
    r.variance += (apart_hz * apart_hz - r.variance) * _VARIANCE_STEP
    uncertainty_hz = hypot(estimate.uncertainty_hz, max(apart_hz, 2.0 * sqrt(r.variance)))
    if uncertainty_hz > max(MOST_UNCERTAIN_HZ, r.tolerance_hz):
        return UNLOCKED
    estimate.frequency_hz, estimate.rocof_hz_s = r.method_hz, change_hz * r.report_rate_hz
    estimate.uncertainty_hz = uncertainty_hz
    return OK
