"""The least-squares solution of a relation over a window: wiener3 and wiener4.

    c = sum(x d) / sum(x x)

A window of one sample is the three-sample or the four-sample method. Where the denominator is
zero the last estimate stands.

state and counters: see relations
"""

from gridfreq.kernels.estimation import PHASES, confine, microhertz
from gridfreq.kernels.relations import SIZE, SUM_XD, SUM_XX, C, frequency_hz, take
from gridfreq.kernels.subset import Floats, Ints

__all__ = ("SIZE", "feed")


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // counters[PHASES]):
        take(state, counters, samples, k)
        if state[SUM_XX] > 1e-20:
            state[C] = confine(state[SUM_XD] / state[SUM_XX], 1e6)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
