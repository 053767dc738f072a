"""Complex LMS (Xia, Douglas and Mandic, (15)).

w += mu e v*(k)
"""

from gridfreq.kernels.clarke import POWER, Clarke, take
from gridfreq.kernels.estimation import lms_delay, microhertz, stable_step
from gridfreq.kernels.strictly_linear import StrictlyLinear, descend, frequency_hz, predict, start
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class Clms(State):
    v: Clarke
    model: StrictlyLinear
    mu: float


def set_up(s: Clms, p: "Parameters") -> float:
    start(s.model, p)
    s.mu = mu = p.step("mu", p.either(0.01, 2 / POWER / p.cycle_samples), 2 / POWER, "2 / |v|^2")
    return 0.5 + lms_delay(mu * POWER)


def feed(s: Clms, samples: Floats, estimates_hz: Floats) -> int:
    v, model = s.v, s.model
    for k in range(len(samples) // 3):
        take(v, samples, k)
        predict(model, v)
        mu = stable_step(s.mu, v.last_power)
        descend(model, v, mu * model.error_alpha, mu * model.error_beta)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(model)
    return microhertz(frequency_hz(model))
