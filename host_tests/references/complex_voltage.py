"""Methods on the Clarke voltage. Equation numbers are Xia, Douglas and Mandic's unless named."""

import cmath
from itertools import pairwise

import numpy as np
from scipy.signal import lfilter

CLARKE = np.sqrt(2 / 3) * np.array([[1, -1 / 2, -1 / 2], [0, np.sqrt(3) / 2, -np.sqrt(3) / 2]])


def _complex_voltage(voltages):
    alpha, beta = CLARKE @ voltages.T
    return alpha + 1j * beta


def _phasor(frequency_hz, rate_hz):
    return cmath.exp(2j * cmath.pi * frequency_hz / rate_hz)


def _strictly_linear(voltages, rate_hz, initial_hz, update):
    weights = [_phasor(initial_hz, rate_hz)]
    for v, v_next in pairwise(_complex_voltage(voltages).tolist()):
        weights.append(weights[-1] + update(weights[-1] * v, v, v_next))
    return rate_hz / (2 * np.pi) * np.arcsin(np.imag(weights))  # (16)


def clms(voltages, rate_hz, mu=0.01, initial_hz=50):
    def update(predicted, v, v_next):  # (15)
        return mu * (v_next - predicted) * v.conjugate()

    return _strictly_linear(voltages, rate_hz, initial_hz, update)


def lmp(voltages, rate_hz, mu=0.01, normalised=False, initial_hz=50):
    def update(predicted, v, v_next):  # (19)
        phase_error = cmath.phase(v_next / predicted)
        change = 1j * mu * phase_error * v.conjugate() / predicted.conjugate()
        w = predicted / v
        return (w + change) / abs(w + change) - w if normalised else change

    return _strictly_linear(voltages, rate_hz, initial_hz, update)


def lmmp(voltages, rate_hz, mu=0.01, mu_magnitude=0.005, initial_hz=50):
    def update(predicted, v, v_next):  # (20)
        scaled = abs(v_next) * predicted / abs(predicted)
        return (mu_magnitude * (scaled - predicted) + mu * (v_next - scaled)) * v.conjugate()

    return _strictly_linear(voltages, rate_hz, initial_hz, update)


def _widely_linear_hz(h, g, rate_hz):
    """(25), with Im(h + a1 g) written out."""
    sine = np.sqrt(np.clip(np.imag(h) ** 2 - np.abs(g) ** 2, 0, 1))
    return rate_hz / (2 * np.pi) * np.arcsin(sine)


def _widely_linear(voltages, rate_hz, initial_hz, step):
    h, g = [_phasor(initial_hz, rate_hz)], [0j]
    for v, v_next in pairwise(_complex_voltage(voltages).tolist()):
        e = v_next - v * h[-1] - v.conjugate() * g[-1]
        mu = step(e, v)
        h.append(h[-1] + mu * e * v.conjugate())  # (22)
        g.append(g[-1] + mu * e * v)
    return _widely_linear_hz(h, g, rate_hz)


def aclms(voltages, rate_hz, mu=0.01, initial_hz=50):
    return _widely_linear(voltages, rate_hz, initial_hz, lambda e, v: mu)


def acnlms(voltages, rate_hz, mu=0.001, initial_hz=50):
    """Rastegarnia and others, (30) and (31)."""
    return _widely_linear(voltages, rate_hz, initial_hz, lambda e, v: mu / abs(v) ** 2)


def vss_aclms(voltages, rate_hz, mu_min=0.001, mu_max=0.01, gamma=0.08, initial_hz=50):
    """Sanca and others, (17)-(19) and Table I."""
    alpha, beta = 0.97, 0.99
    mu, p, e_before = mu_max, mu_max, 0

    def step(e, v):
        nonlocal mu, p, e_before
        p = beta * p + (1 - beta) * e * (e_before + e)
        mu = min(max(alpha * mu + gamma * abs(p) ** 2, mu_min), mu_max)
        e_before = e
        return mu

    return _widely_linear(voltages, rate_hz, initial_hz, step)


def wl_wiener(voltages, rate_hz, window=None, initial_hz=50):
    """(12), with expectations taken over the window."""
    window = window or round(rate_hz / 50)
    v = _complex_voltage(voltages)
    x, y = v[:-1], v[1:]
    covariance, pseudo, c, p = (
        lfilter(np.ones(window), 1, product)[window - 1 :]
        for product in (x * x.conj(), x * x, x * y.conj(), x * y)
    )
    augmented = np.moveaxis([[covariance, pseudo], [pseudo.conj(), covariance.conj()]], -1, 0)
    h, g = np.linalg.solve(augmented, np.stack([c, p.conj()], -1)[..., None])[..., 0].conj().T
    return np.concatenate([np.full(window, initial_hz), _widely_linear_hz(h, g, rate_hz)])
