"""Complex LMS (Xia, Douglas and Mandic, (15)).

    w += mu e v*(k)

state: see strictly_linear
"""

from gridfreq.kernels.clarke import LAST_POWER, take
from gridfreq.kernels.estimation import microhertz, stable_step
from gridfreq.kernels.strictly_linear import (
    ERROR_ALPHA,
    ERROR_BETA,
    MU,
    SIZE,
    descend,
    frequency_hz,
    predict,
)
from gridfreq.kernels.subset import Floats, Ints

__all__ = ("SIZE", "feed")


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // 3):
        take(state, samples, k)
        predict(state)
        mu = stable_step(state[MU], state[LAST_POWER])
        descend(state, mu * state[ERROR_ALPHA], mu * state[ERROR_BETA])
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
