"""The default method: the three-sample relation at a stride d of a quarter cycle.

Any sinusoid obeys y(k - d) + y(k + d) = 2 cos(w d T) y(k), on each phase, after any linear filter,
whatever the unbalance. Each tick, a normalised windowed LMS with step 1 solves it:

    cos(w d T) = sum of y(k) (y(k - d) + y(k + d)) / (2 * sum of y(k)^2)

The sums run over the phases and over three ticks weighted 1, 2, 1, which cancels the ripple of an
unbalanced signal. At this stride the cosine is near zero, where it is most sensitive to frequency,
noise does not bias it, and float32 has digits to spare. A report is a weighted mean of these.
"""

from gridfreq.kernels.history import Earlier, push, remember
from gridfreq.kernels.maths import TWO_PI, asin
from gridfreq.kernels.meter.frontend import Front
from gridfreq.kernels.meter.reading import Estimate
from gridfreq.kernels.subset import Floats, State


class QuarterCycle(State):
    tick_rate_hz: float
    power_scale: float  # undoes the band-pass's gain at nominal, squared
    cross: Earlier
    power: Earlier
    offsets_hz: Floats  # from a quarter of the tick rate, which keeps the digits that 50 Hz takes
    squares: Floats  # y(k)^2 - y(k - d) y(k + d), which is the amplitude squared with no ripple
    weights: Floats
    phases: list[Earlier]


def track_frequency(s: QuarterCycle, front: Front) -> None:
    cross, power, outer = 0.0, 0.0, 0.0
    for y, channel in zip(s.phases, front.phases):
        cross += y.one * (channel.filtered + y.two)
        power += y.one * y.one
        outer += y.two * channel.filtered
        remember(y, channel.filtered)
    push(s.squares, power - outer)
    cosine = 0.5 * _windowed(s.cross, cross) / max(_windowed(s.power, power), 1.0)
    push(s.offsets_hz, -asin(cosine) * s.tick_rate_hz * (1.0 / TWO_PI))


def _windowed(terms: Earlier, newest: float) -> float:
    total = newest + 2.0 * terms.one + terms.two
    remember(terms, newest)
    return total


def _weighted(weights: Floats, values: Floats) -> float:
    total = 0.0
    for weight, value in zip(weights, values):
        total += weight * value
    return total


def newest_hz(s: QuarterCycle) -> float:
    """The mean of the newest offset and the one half a cycle older, as `fast` takes it."""
    return 0.5 * (s.offsets_hz[2] + s.offsets_hz[0])


def estimate_frequency(s: QuarterCycle, estimate: Estimate) -> None:
    """Give the weighted mean, and its change over half a cycle, which cancels ripple at 2 f."""
    now_hz, before_hz = _weighted(s.weights, s.offsets_hz), _weighted(s.weights, s.offsets_hz[2:])
    now, before = _weighted(s.weights, s.squares), _weighted(s.weights, s.squares[2:])
    estimate.amplitude_rate_hz = (
        (now - before) / max(now + before, 1.0) * s.tick_rate_hz * (0.5 / TWO_PI)
    )
    estimate.frequency_hz = 0.25 * s.tick_rate_hz + now_hz
    estimate.rocof_hz_s = 0.5 * s.tick_rate_hz * (now_hz - before_hz)
    estimate.band_power = 0.5 * (s.power.one + s.power.two) * s.power_scale + 1.0
