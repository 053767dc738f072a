"""Augmented complex LMS (Xia, Douglas and Mandic, (22)).

    h += mu e v*(k)        g += mu e v(k)

state: 1-16 widely_linear; 17 twice mu
"""

from gridfreq.kernels.clarke import LAST_POWER, take
from gridfreq.kernels.estimation import microhertz, stable_step
from gridfreq.kernels.subset import Floats, Ints, const
from gridfreq.kernels.widely_linear import descend, frequency_hz, predict

__all__ = ("SIZE", "feed")

TWICE_MU = const(17)
SIZE = const(18)


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // 3):
        take(state, samples, k)
        predict(state)
        descend(state, counters, stable_step(state[TWICE_MU], state[LAST_POWER]))
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
