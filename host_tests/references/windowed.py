"""The three-sample methods (Zhang and others) and the four-sample ones, on stacked phases."""

import numpy as np

NOMINAL_HZ = 50


def _dot(x, y, window):
    """The inner product of the windows that end at each sample, shorter at the start."""
    return np.convolve(np.sum(x * y, axis=1), np.ones(window))[: len(x)]


def _lms(regressor, desired, window, mu, first_weight):
    weights, weight = [], first_weight
    for xd, xx in zip(
        _dot(regressor, desired, window), _dot(regressor, regressor, window), strict=True
    ):
        weight += mu * (xd - weight * xx)  # mu e'x, with e = desired - weight x
        weights.append(weight)
    return np.array(weights)


def _from_cosine(cosine, rate_hz):
    return rate_hz / (2 * np.pi) * np.arccos(np.clip(cosine, -1, 1))


def _after(samples, initial_hz, estimates_hz):
    return np.concatenate([np.full(samples, initial_hz), estimates_hz])


def _deviation_target(v, rate_hz):
    """The left side of (14)."""
    samples_a_cycle = rate_hz / NOMINAL_HZ
    a = rate_hz / (4 * np.pi * np.sin(2 * np.pi / samples_a_cycle))
    b = 2 * np.cos(2 * np.pi / samples_a_cycle)
    return a * (b * v[1:-1] - v[:-2] - v[2:])


def wiener3(v, rate_hz, window=7, linearised=False, initial_hz=50):
    energy = _dot(v[1:-1], v[1:-1], window)
    if linearised:  # (15), (16)
        hz = NOMINAL_HZ + _dot(v[1:-1], _deviation_target(v, rate_hz), window) / energy
    else:  # (11)
        hz = _from_cosine(_dot(v[1:-1], v[:-2] + v[2:], window) / (2 * energy), rate_hz)
    return _after(2, initial_hz, hz)


def three_sample(v, rate_hz, initial_hz=50):
    """(7)."""
    return wiener3(v, rate_hz, window=1, initial_hz=initial_hz)


def wlms3(v, rate_hz, window=7, mu=None, linearised=True, initial_hz=50):
    """(17)-(24) and (28)."""
    mu = mu or 0.02 / v.shape[1]
    if not linearised:  # the same filter on (9)
        first_cosine = np.cos(2 * np.pi * initial_hz / rate_hz)
        cosines = _lms(v[1:-1], (v[:-2] + v[2:]) / 2, window, mu, first_cosine)
        return _after(2, initial_hz, _from_cosine(cosines, rate_hz))
    weights = _lms(v[1:-1], _deviation_target(v, rate_hz), window, mu, initial_hz - NOMINAL_HZ)
    return _after(2, initial_hz, NOMINAL_HZ + weights)


def wiener4(v, rate_hz, window=6, initial_hz=50):
    """(12)."""
    inner, outer = v[2:-1] - v[1:-2], v[3:] - v[:-3]
    ratio = _dot(inner, outer, window) / _dot(inner, inner, window)
    return _after(3, initial_hz, _from_cosine((ratio - 1) / 2, rate_hz))


def four_sample(v, rate_hz, initial_hz=50):
    """(5)."""
    return wiener4(v, rate_hz, window=1, initial_hz=initial_hz)


def wlms4(v, rate_hz, window=6, mu=None, initial_hz=50):
    """(13)-(19) and (23)."""
    mu = mu or 0.02 / v.shape[1]
    first_weight = 2 * np.cos(2 * np.pi * initial_hz / rate_hz) + 1
    weights = _lms(v[2:-1] - v[1:-2], v[3:] - v[:-3], window, mu, first_weight)
    return _after(3, initial_hz, _from_cosine((weights - 1) / 2, rate_hz))
