"""Least mean phase (Xia, Douglas and Mandic, (19)).

    w += j mu (angle v(k+1) - angle w v(k)) v*(k) / (w v(k))*       v*(k) cancels

Every update is at right angles to w, so as printed |w| only grows, and the estimate with it.
`normalised` puts w back on the unit circle.
"""

from gridfreq.kernels.clarke import Clarke, take
from gridfreq.kernels.estimation import SILENT_POWER, angle, lms_delay, microhertz
from gridfreq.kernels.strictly_linear import StrictlyLinear, frequency_hz, move, predict, start
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State, sqrt

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class Lmp(State):
    v: Clarke
    model: StrictlyLinear
    mu: float
    normalised: bool


def set_up(s: Lmp, p: "Parameters") -> float:
    start(s.model, p)
    s.mu = mu = p.step("mu", p.either(0.01, 2 / p.cycle_samples), 2, "whatever the amplitude")
    s.normalised = p.flag("normalised", p.either(False, True))
    return 0.5 + lms_delay(mu)


def _adapt(model: StrictlyLinear, v: Clarke, mu: float) -> None:
    # The angle of v(k+1) (w v(k))*, with w v(k) written as v(k+1) - e to keep its digits.
    along = v.alpha * model.error_alpha + v.beta * model.error_beta
    across = v.alpha * model.error_beta - v.beta * model.error_alpha
    phase_error = angle(v.power - along, across)

    real, imaginary = 1.0 + model.w_real.value, model.w_imaginary.value
    turn = mu * phase_error / max(real * real + imaginary * imaginary, SILENT_POWER)
    move(model, -turn * imaginary, turn * real)


def _normalise(model: StrictlyLinear) -> None:
    real, imaginary = model.w_real.value, model.w_imaginary.value
    excess = real * (2.0 + real) + imaginary * imaginary  # |w|^2 - 1
    size = sqrt(max(1.0 + excess, SILENT_POWER))
    shrink = excess / (size + size * size)  # 1 - 1 / |w|
    move(model, -shrink * (1.0 + real), -shrink * imaginary)


def feed(s: Lmp, samples: Floats, estimates_hz: Floats) -> int:
    v, model = s.v, s.model
    for k in range(len(samples) // 3):
        take(v, samples, k)
        if min(v.power, v.last_power) > SILENT_POWER:
            predict(model, v)
            _adapt(model, v, s.mu)
            if s.normalised:
                _normalise(model)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(model)
    return microhertz(frequency_hz(model))
