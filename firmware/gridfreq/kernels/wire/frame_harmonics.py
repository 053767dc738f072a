"""What comes before and after ulab's FFT: a window, and the levels of the harmonics."""

from gridfreq.kernels.maths import PI, cos
from gridfreq.kernels.meter.layout import FREQUENCY_UHZ
from gridfreq.kernels.subset import Counts, Floats, Ints, const, sqrt

__all__ = ("gather", "levels")

HIGHEST_ORDER = const(40)
LOBE_BINS = const(3)  # The window's main lobe reaches this far to each side.


def gather(record: Floats, filled: int, counts: Counts, phase: int, phases: int) -> int:
    """Add a block's samples of one phase to the record. Return how many it then holds.

    The window is sin^4, whose side lobes fall by 30 dB an octave.
    """
    step = 2.0 * PI / float(len(record))
    i = phase
    while i < len(counts) and filled < len(record):
        hann = 0.5 - 0.5 * cos(step * float(filled))
        record[filled] = hann * hann * float(counts[i])
        filled += 1
        i += phases
    return filled


def levels(spectrum: Floats, report_ints: Ints, timing: Floats, ratios: Floats) -> None:
    """From FFT magnitudes, write THD and then each order from 2 up, relative to the fundamental.

    `timing` holds the width of a bin in Hz, and the time in s over which a sample is a mean.
    An order beyond half the sample rate is written as -1.
    """
    frequency_hz = 1e-6 * float(report_ints[FREQUENCY_UHZ])
    fundamental_bin, half_angle = frequency_hz / timing[0], PI * frequency_hz * timing[1]
    fundamental = max(_power(spectrum, fundamental_bin), 1e-6) / _mean_gain_squared(half_angle)
    total = 0.0
    for order in range(2, HIGHEST_ORDER + 1):
        centre = float(order) * fundamental_bin
        ratio = -1.0
        if 2 * (int(centre) + 1 + LOBE_BINS) < len(spectrum):
            share = _power(spectrum, centre) / fundamental
            share /= _mean_gain_squared(float(order) * half_angle)
            total += share
            ratio = sqrt(share)
        if order <= len(ratios):
            ratios[order - 1] = ratio
    ratios[0] = sqrt(total)


def _mean_gain_squared(x: float) -> float:
    """(sin x / x)^2, to within 0.01% up to half the sample rate, where x is pi / 2."""
    y = x * x
    gain = 1.0 - y / 6.0 * (1.0 - y / 20.0 * (1.0 - y / 42.0 * (1.0 - y / 72.0)))
    return gain * gain


def _power(spectrum: Floats, centre: float) -> float:
    nearest = int(centre + 0.5)
    power = 0.0
    for i in range(max(nearest - LOBE_BINS, LOBE_BINS), nearest + LOBE_BINS + 1):
        power += spectrum[i] * spectrum[i]
    return power
