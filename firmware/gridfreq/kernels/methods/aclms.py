"""Augmented complex LMS (Xia, Douglas and Mandic, (22)).

h += mu e v*(k)        g += mu e v(k)
"""

from gridfreq.kernels.clarke import POWER, Clarke, take
from gridfreq.kernels.estimation import lms_delay, microhertz, stable_step
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State
from gridfreq.kernels.widely_linear import WidelyLinear, descend, frequency_hz, predict, start

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class Aclms(State):
    v: Clarke
    model: WidelyLinear
    twice_mu: float


def set_up(s: Aclms, p: "Parameters") -> float:
    start(s.model, p)
    # A third of a cycle behind the meter, because unbalance slows it.
    mu = p.step("mu", p.either(0.01, 3 / POWER / p.cycle_samples), 1 / POWER, "1 / |v|^2")
    s.twice_mu = 2 * mu
    return 0.5 + lms_delay(mu * POWER)


def feed(s: Aclms, samples: Floats, estimates_hz: Floats) -> int:
    v, model = s.v, s.model
    for k in range(len(samples) // 3):
        take(v, samples, k)
        predict(model, v)
        descend(model, v, stable_step(s.twice_mu, v.last_power))
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(model)
    return microhertz(frequency_hz(model))
