"""Windowed LMS on a relation: wlms3 (Zhang, Yu, Xu and Li, (22) and (28)) and wlms4.

    c += mu sum(x (d - c x))

Each paper's weight is a linear function of c, so this is its update, with its step size.

state and counters: see relations
"""

from gridfreq.kernels.estimation import PHASES, accumulate, confine, microhertz, stable_step
from gridfreq.kernels.relations import MU, SIZE, SUM_XD, SUM_XX, C, frequency_hz, take
from gridfreq.kernels.subset import Floats, Ints

__all__ = ("SIZE", "feed")


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // counters[PHASES]):
        take(state, counters, samples, k)
        mu = stable_step(state[MU], state[SUM_XX])
        accumulate(state, C, mu * (state[SUM_XD] - state[C] * state[SUM_XX]))
        state[C] = confine(state[C], 8.0)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
