"""Least mean magnitude phase (Xia, Douglas and Mandic, (20)).

    y = w v(k)
    magnitude error m = |v(k+1)| y / |y| - y        phase error = e - m
    w += (mu_magnitude m + mu (e - m)) v*(k)

state: see strictly_linear; 12 mu_magnitude
"""

from gridfreq.kernels.clarke import ALPHA, BETA, LAST_POWER, POWER, take
from gridfreq.kernels.estimation import SILENT_POWER, microhertz, stable_step
from gridfreq.kernels.strictly_linear import (
    ERROR_ALPHA,
    ERROR_BETA,
    MU,
    SIZE,
    descend,
    frequency_hz,
    predict,
)
from gridfreq.kernels.subset import Floats, Ints, const, sqrt

__all__ = ("SIZE", "feed")

MU_MAGNITUDE = const(12)


def _adapt(state: Floats) -> None:
    error_alpha, error_beta = state[ERROR_ALPHA], state[ERROR_BETA]
    y_alpha, y_beta = state[ALPHA] - error_alpha, state[BETA] - error_beta
    y_power = y_alpha * y_alpha + y_beta * y_beta
    stretch = sqrt(state[POWER] / y_power) - 1.0 if y_power > SILENT_POWER else 0.0  # m / y

    mu = stable_step(state[MU], state[LAST_POWER])
    extra = (stable_step(state[MU_MAGNITUDE], state[LAST_POWER]) - mu) * stretch
    descend(state, mu * error_alpha + extra * y_alpha, mu * error_beta + extra * y_beta)


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // 3):
        take(state, samples, k)
        predict(state)
        _adapt(state)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
