"""The least-squares solution of a relation over a window: wiener3 and wiener4.

    c = sum(x d) / sum(x x)

A window of one sample is the three-sample or the four-sample method. Where the denominator is
zero the last estimate stands.
"""

from gridfreq.kernels.estimation import confine, microhertz
from gridfreq.kernels.relations import Relation, frequency_hz, start, take
from gridfreq.kernels.subset import TYPE_CHECKING, Floats

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


def set_up_three_sample(r: Relation, p: "Parameters") -> float:
    return start(r, p, 3, 1)


def set_up_four_sample(r: Relation, p: "Parameters") -> float:
    return start(r, p, 4, 1)


def set_up_wiener3(r: Relation, p: "Parameters") -> float:
    window = p.window(p.either(7, round(p.cycle_samples)))
    return start(r, p, 3, window, p.flag("linearised", False))


def set_up_wiener4(r: Relation, p: "Parameters") -> float:
    return start(r, p, 4, p.window(p.either(6, round(p.cycle_samples))))


def feed(r: Relation, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // len(r.phases)):
        take(r, samples, k)
        if r.sum_xx > 1e-20:
            r.c.value = confine(r.sum_xd / r.sum_xx, 1e6)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(r)
    return microhertz(frequency_hz(r))
