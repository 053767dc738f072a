"""The default method in float64, from its description in docs/meter.md."""

import numpy as np


def quarter_cycle(samples, cycle, profile):
    """Give the frequency, in cycles a sample, that describes each sample. `cycle` is in samples,
    and a multiple of four."""
    d = cycle // 4
    if profile == "fast":
        taper, weights = np.bartlett(2 * cycle + 1), np.array([1, 0, 1])
    else:
        taper, weights = np.hanning(4 * cycle + 1), np.hanning(37)[1:-1] ** 0.75
    band = taper * np.sin(2 * np.pi * (np.arange(len(taper)) - len(taper) // 2) / cycle)

    def smoothed(x, taps):
        spread = np.zeros((len(taps) - 1) * d + 1)
        spread[::d] = taps
        return np.convolve(x, spread, "same")

    phases = [np.convolve(x, band, "same") for x in samples.T.astype(float)]
    cross = sum(y * smoothed(y, [1, 0, 1]) for y in phases)
    power = sum(y * y for y in phases)
    cosine = smoothed(cross, [1, 2, 1]) / (2 * smoothed(power, [1, 2, 1]))
    return smoothed(np.arccos(cosine.clip(-1, 1)) / (2 * np.pi * d), weights / weights.sum())


def whole_cycles_hz(x, rate_hz):
    """IEC 61000-4-30: the whole cycles in `x` over their duration."""
    rising = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))
    crossings = rising + x[rising] / (x[rising] - x[rising + 1])
    return (len(crossings) - 1) * rate_hz / (crossings[-1] - crossings[0])
