"""Augmented complex normalised LMS (Rastegarnia, Khalili, Vahidpour and Islam, (30), (31)).

    h += mu e v*(k) / |v(k)|^2        g += mu e v(k) / |v(k)|^2

The paper prints v*(k) in the update of g, with which it does not converge to the frequency.

state: 1-16 widely_linear; 17 twice mu
"""

from gridfreq.kernels.clarke import LAST_POWER, take
from gridfreq.kernels.estimation import SILENT_POWER, microhertz
from gridfreq.kernels.subset import Floats, Ints, const
from gridfreq.kernels.widely_linear import descend, frequency_hz, predict

__all__ = ("SIZE", "feed")

TWICE_MU = const(17)
SIZE = const(18)


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // 3):
        take(state, samples, k)
        if state[LAST_POWER] > SILENT_POWER:
            predict(state)
            descend(state, counters, state[TWICE_MU] / state[LAST_POWER])
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
