"""ACLMS with a variable step (Sanca, Costa, Souza Jr and de Souza, (16)-(19)).

    p = beta p + (1 - beta) e(k) (e(k-1) + e(k))
    mu = alpha mu + gamma |p|^2, kept between mu_min and mu_max

state: 1-16 widely_linear; 17-21 mu_min, mu_max, alpha, beta, gamma; 22 mu; 23-24 p; 25-26 e(k-1)
"""

from gridfreq.kernels.clarke import LAST_POWER, take
from gridfreq.kernels.estimation import SILENT_POWER, confine, microhertz, stable_step
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.subset import Floats, Ints, const
from gridfreq.kernels.widely_linear import ERROR_ALPHA, ERROR_BETA, descend, frequency_hz, predict

__all__ = ("SIZE", "feed")

MU_MIN = const(17)
MU_MAX = const(18)
MU_MEMORY = const(19)
P_MEMORY = const(20)
GAMMA = const(21)
MU = const(22)
P_REAL = const(23)
P_IMAGINARY = const(24)
LAST_ERROR_ALPHA = const(25)
LAST_ERROR_BETA = const(26)
SIZE = const(27)


def _average(state: Floats, at: int, latest: float) -> float:
    state[at] = confine(latest + state[P_MEMORY] * (state[at] - latest), 1e3)
    return state[at]


def _vary_step(state: Floats) -> None:
    alpha, beta = state[ERROR_ALPHA], state[ERROR_BETA]
    both_alpha, both_beta = state[LAST_ERROR_ALPHA] + alpha, state[LAST_ERROR_BETA] + beta
    state[LAST_ERROR_ALPHA], state[LAST_ERROR_BETA] = alpha, beta
    real = _average(state, P_REAL, alpha * both_alpha - beta * both_beta)
    imaginary = _average(state, P_IMAGINARY, alpha * both_beta + beta * both_alpha)
    mu = state[MU_MEMORY] * state[MU] + state[GAMMA] * (real * real + imaginary * imaginary)
    state[MU] = clamp(mu, state[MU_MIN], state[MU_MAX])


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // 3):
        take(state, samples, k)
        if state[LAST_POWER] > SILENT_POWER:
            predict(state)
            _vary_step(state)
            descend(state, counters, stable_step(2.0 * state[MU], state[LAST_POWER]))
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
