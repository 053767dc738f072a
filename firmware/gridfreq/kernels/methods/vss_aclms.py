"""ACLMS with a variable step (Sanca, Costa, Souza Jr and de Souza, (16)-(19)).

p = beta p + (1 - beta) e(k) (e(k-1) + e(k))
mu = alpha mu + gamma |p|^2, kept between mu_min and mu_max
"""

from gridfreq.kernels.clarke import POWER, Clarke, take
from gridfreq.kernels.estimation import SILENT_POWER, confine, lms_delay, microhertz, stable_step
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State
from gridfreq.kernels.widely_linear import WidelyLinear, descend, frequency_hz, predict, start

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class VssAclms(State):
    v: Clarke
    model: WidelyLinear
    mu_min: float
    mu_max: float
    alpha: float
    beta: float
    gamma: float
    mu: float
    p_real: float
    p_imaginary: float
    last_error_real: float
    last_error_imaginary: float


def set_up(s: VssAclms, p: "Parameters") -> float:
    start(s.model, p)
    bound = 1 / POWER, "1 / |v|^2"
    mu_max = p.step("mu_max", p.either(0.01, 3 / p.cycle_samples), *bound)
    mu_min = p.step("mu_min", p.either(mu_max / 10, 2 / p.cycle_samples), *bound)
    if mu_min > mu_max:
        raise ValueError("mu_min must be at most mu_max, %g, not %g" % (mu_max, mu_min))
    s.mu_min, s.mu_max, s.mu, s.p_real = mu_min, mu_max, mu_max, mu_max
    s.alpha, s.beta = p.number("alpha", 0.97, 0, 1), p.number("beta", 0.99, 0, 1)
    s.gamma = p.number("gamma", 0.08, 0, 1e12)
    return 0.5 + lms_delay(mu_min * POWER)


def _averaged(before: float, latest: float, memory: float) -> float:
    return confine(latest + memory * (before - latest), 1e3)


def _vary_step(s: VssAclms) -> None:
    real, imaginary = s.model.error_alpha, s.model.error_beta
    both_real, both_imaginary = s.last_error_real + real, s.last_error_imaginary + imaginary
    s.last_error_real, s.last_error_imaginary = real, imaginary
    s.p_real = _averaged(s.p_real, real * both_real - imaginary * both_imaginary, s.beta)
    s.p_imaginary = _averaged(s.p_imaginary, real * both_imaginary + imaginary * both_real, s.beta)
    mu = s.alpha * s.mu + s.gamma * (s.p_real * s.p_real + s.p_imaginary * s.p_imaginary)
    s.mu = clamp(mu, s.mu_min, s.mu_max)


def feed(s: VssAclms, samples: Floats, estimates_hz: Floats) -> int:
    v, model = s.v, s.model
    for k in range(len(samples) // 3):
        take(v, samples, k)
        if v.last_power > SILENT_POWER:
            predict(model, v)
            _vary_step(s)
            descend(model, v, stable_step(2.0 * s.mu, v.last_power))
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(model)
    return microhertz(frequency_hz(model))
