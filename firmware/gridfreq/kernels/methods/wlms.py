"""Windowed LMS on a relation: wlms3 (Zhang, Yu, Xu and Li, (22) and (28)) and wlms4.

    c += mu sum(x (d - c x))

Each paper's weight is a linear function of c, so this is its update, with its step size.
"""

from gridfreq.kernels.estimation import accumulate, confine, lms_delay, microhertz, stable_step
from gridfreq.kernels.relations import Relation, frequency_hz, start, take
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class Wlms(State):
    relation: Relation
    mu: float


def set_up_wlms3(s: Wlms, p: "Parameters") -> float:
    window = p.window(p.either(7, round(p.cycle_samples / 2)))
    lag = _choose_step(s, p, p.phases * window / 2, "2 / (phases window variance)")
    return lag + start(s.relation, p, 3, window, p.flag("linearised", p.either(True, False)))


def set_up_wlms4(s: Wlms, p: "Parameters") -> float:
    window = p.window(p.either(6, round(p.cycle_samples / 2)))
    energy = p.phases * window * p.nominal_versine
    lag = _choose_step(s, p, energy, "2 / |v(k-1) - v(k-2)|^2 over the window")
    return lag + start(s.relation, p, 4, window)


def _choose_step(s: Wlms, p: "Parameters", energy: float, formula: str) -> float:
    default = p.either(0.02 / p.phases, 2 / energy / p.cycle_samples)
    s.mu = mu = p.step("mu", default, 2 / energy, formula)
    return lms_delay(mu * energy)


def feed(s: Wlms, samples: Floats, estimates_hz: Floats) -> int:
    r = s.relation
    for k in range(len(samples) // len(r.phases)):
        take(r, samples, k)
        accumulate(r.c, stable_step(s.mu, r.sum_xx) * (r.sum_xd - r.c.value * r.sum_xx))
        r.c.value = confine(r.c.value, 8.0)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(r)
    return microhertz(frequency_hz(r))
