"""Least mean phase (Xia, Douglas and Mandic, (19)).

    w += j mu (angle v(k+1) - angle w v(k)) v*(k) / (w v(k))*       v*(k) cancels

Every update is at right angles to w, so as printed |w| only grows, and the estimate with it.
`normalised` puts w back on the unit circle.

state: see strictly_linear; 12 is 1 if normalised
"""

from gridfreq.kernels.clarke import ALPHA, BETA, LAST_POWER, POWER, take
from gridfreq.kernels.estimation import SILENT_POWER, angle, microhertz
from gridfreq.kernels.strictly_linear import (
    ERROR_ALPHA,
    ERROR_BETA,
    MU,
    SIZE,
    W_IMAGINARY,
    W_REAL,
    frequency_hz,
    move,
    predict,
)
from gridfreq.kernels.subset import Floats, Ints, const, sqrt

__all__ = ("SIZE", "feed")

NORMALISED = const(12)


def _adapt(state: Floats) -> None:
    # The angle of v(k+1) (w v(k))*, with w v(k) written as v(k+1) - e to keep its digits.
    along = state[ALPHA] * state[ERROR_ALPHA] + state[BETA] * state[ERROR_BETA]
    across = state[ALPHA] * state[ERROR_BETA] - state[BETA] * state[ERROR_ALPHA]
    phase_error = angle(state[POWER] - along, across)

    real, imaginary = 1.0 + state[W_REAL], state[W_IMAGINARY]
    turn = state[MU] * phase_error / max(real * real + imaginary * imaginary, SILENT_POWER)
    move(state, -turn * imaginary, turn * real)


def _normalise(state: Floats) -> None:
    real, imaginary = state[W_REAL], state[W_IMAGINARY]
    excess = real * (2.0 + real) + imaginary * imaginary  # |w|^2 - 1
    size = sqrt(max(1.0 + excess, SILENT_POWER))
    shrink = excess / (size + size * size)  # 1 - 1 / |w|
    move(state, -shrink * (1.0 + real), -shrink * imaginary)


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // 3):
        take(state, samples, k)
        if min(state[POWER], state[LAST_POWER]) > SILENT_POWER:
            predict(state)
            _adapt(state)
            if state[NORMALISED] > 0.0:
                _normalise(state)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
