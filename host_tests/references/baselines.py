"""The textbook methods that the papers compare themselves with."""

import numpy as np

NOMINAL_HZ = 50


def ekf(voltages, rate_hz, noise=0.01, phasor_drift=0.01, drift_hz=0.1, initial_hz=50):
    """One filter a phase, with the state (in phase, quadrature, Hz), all run side by side."""
    radians_per_hz = 2 * np.pi / rate_hz
    phases = voltages.shape[1]
    state = np.tile([0.0, 0.0, initial_hz], (phases, 1))
    covariance = np.tile(np.diag([1.0, 1.0, 5.0**2]), (phases, 1, 1))
    process = np.diag([phasor_drift, phasor_drift, drift_hz]) ** 2 / rate_hz
    jacobian = np.tile(np.eye(3), (phases, 1, 1))
    states = []
    for measured in voltages:
        gain = covariance[:, :, 0] / (covariance[:, :1, 0] + noise**2)
        state += gain * (measured - state[:, 0])[:, None]
        covariance = covariance - gain[:, :, None] * covariance[:, :1, :]
        states.append(state.copy())

        turn = np.exp(1j * radians_per_hz * state[:, 2])
        phasor = (state[:, 0] + 1j * state[:, 1]) * turn
        state[:, 0], state[:, 1] = phasor.real, phasor.imag
        slopes = np.stack([turn, 1j * turn, 1j * radians_per_hz * phasor], axis=1)
        jacobian[:, 0], jacobian[:, 1] = slopes.real, slopes.imag
        covariance = jacobian @ covariance @ jacobian.transpose(0, 2, 1) + process
    x, y, hz = np.moveaxis(states, -1, 0)
    return np.average(hz, axis=1, weights=x**2 + y**2)


def rdft(voltages, rate_hz, window=None, initial_hz=50):
    window, lag = window or round(rate_hz / NOMINAL_HZ), round(rate_hz / NOMINAL_HZ / 2)
    carrier = np.exp(-2j * np.pi * NOMINAL_HZ * np.arange(len(voltages)) / rate_hz)
    phasors = np.array([np.convolve(v * carrier, np.ones(window), "valid") for v in voltages.T])
    advance = np.angle(np.sum(phasors[:, lag:] * phasors[:, :-lag].conj(), axis=0))
    estimates_hz = NOMINAL_HZ + advance * rate_hz / (2 * np.pi * lag)
    return np.concatenate([np.full(window + lag - 1, initial_hz), estimates_hz])


def zero_crossing(voltages, rate_hz, hysteresis=0.05, initial_hz=50):
    periods = []
    for phase, v in enumerate(voltages.T):
        decisive = np.flatnonzero((v < -hysteresis) | (v >= 0))
        after = decisive[1:][(v[decisive[:-1]] < 0) & (v[decisive[1:]] >= 0)]
        instants = after - v[after] / (v[after] - v[after - 1])
        periods += [(k, phase, p) for k, p in zip(after[1:], np.diff(instants), strict=True)]
    estimates_hz = np.full(len(voltages), float(initial_hz))
    for k, _, period in sorted(periods):
        estimates_hz[k:] = rate_hz / period
    return estimates_hz
