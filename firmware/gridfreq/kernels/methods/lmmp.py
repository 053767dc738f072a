"""Least mean magnitude phase (Xia, Douglas and Mandic, (20)).

y = w v(k)
magnitude error m = |v(k+1)| y / |y| - y        phase error = e - m
w += (mu_magnitude m + mu (e - m)) v*(k)
"""

from gridfreq.kernels.clarke import POWER, Clarke, take
from gridfreq.kernels.estimation import SILENT_POWER, lms_delay, microhertz, stable_step
from gridfreq.kernels.strictly_linear import StrictlyLinear, descend, frequency_hz, predict, start
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State, sqrt

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class Lmmp(State):
    v: Clarke
    model: StrictlyLinear
    mu: float
    mu_magnitude: float


def set_up(s: Lmmp, p: "Parameters") -> float:
    start(s.model, p)
    bound = 2 / POWER, "2 / |v|^2"
    s.mu = mu = p.step("mu", p.either(0.01, 2 / POWER / p.cycle_samples), *bound)
    s.mu_magnitude = p.step("mu_magnitude", p.either(mu / 2, 2 / p.cycle_samples), *bound)
    return 0.5 + lms_delay(mu * POWER)


def _adapt(s: Lmmp) -> None:
    v = s.v
    error_alpha, error_beta = s.model.error_alpha, s.model.error_beta
    y_alpha, y_beta = v.alpha - error_alpha, v.beta - error_beta
    y_power = y_alpha * y_alpha + y_beta * y_beta
    stretch = sqrt(v.power / y_power) - 1.0 if y_power > SILENT_POWER else 0.0  # m / y

    mu = stable_step(s.mu, v.last_power)
    extra = (stable_step(s.mu_magnitude, v.last_power) - mu) * stretch
    descend(s.model, v, mu * error_alpha + extra * y_alpha, mu * error_beta + extra * y_beta)


def feed(s: Lmmp, samples: Floats, estimates_hz: Floats) -> int:
    v, model = s.v, s.model
    for k in range(len(samples) // 3):
        take(v, samples, k)
        predict(model, v)
        _adapt(s)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(model)
    return microhertz(frequency_hz(model))
