"""Augmented complex normalised LMS (Rastegarnia, Khalili, Vahidpour and Islam, (30), (31)).

    h += mu e v*(k) / |v(k)|^2        g += mu e v(k) / |v(k)|^2

The paper prints v*(k) in the update of g, with which it does not converge to the frequency.
"""

from gridfreq.kernels.clarke import Clarke, take
from gridfreq.kernels.estimation import SILENT_POWER, lms_delay, microhertz
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State
from gridfreq.kernels.widely_linear import WidelyLinear, descend, frequency_hz, predict, start

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class Acnlms(State):
    v: Clarke
    model: WidelyLinear
    twice_mu: float


def set_up(s: Acnlms, p: "Parameters") -> float:
    start(s.model, p)
    mu = p.step("mu", p.either(0.001, 2 / p.cycle_samples), 1, "whatever the amplitude")
    s.twice_mu = 2 * mu
    return 0.5 + lms_delay(mu)


def feed(s: Acnlms, samples: Floats, estimates_hz: Floats) -> int:
    v, model = s.v, s.model
    for k in range(len(samples) // 3):
        take(v, samples, k)
        if v.last_power > SILENT_POWER:
            predict(model, v)
            descend(model, v, s.twice_mu / v.last_power)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(model)
    return microhertz(frequency_hz(model))
