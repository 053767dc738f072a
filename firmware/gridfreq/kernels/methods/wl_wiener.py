"""Widely linear Yule-Walker equations over a window (Xia, Douglas and Mandic, (12)).

In widely_linear's real form, with sums over the window:

    D = sum((v(k+1) - v(k)) v(k)') inverse(sum(v(k) v(k)'))
"""

from gridfreq.kernels.clarke import Clarke, take
from gridfreq.kernels.estimation import SILENT_POWER, microhertz
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State
from gridfreq.kernels.widely_linear import WidelyLinear, frequency_hz, start
from gridfreq.kernels.window_sums import Lane, slide

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)


class WlWiener(State):
    v: Clarke
    model: WidelyLinear
    needed: int  # samples, to fill the window
    aa: Lane  # the sums of v v', then of the rise times v'
    ab: Lane
    bb: Lane
    r11: Lane
    r12: Lane
    r21: Lane
    r22: Lane


def set_up(s: WlWiener, p: "Parameters") -> float:
    start(s.model, p)
    s.needed = window = p.window(round(p.cycle_samples), 2)
    for lane in (s.aa, s.ab, s.bb, s.r11, s.r12, s.r21, s.r22):
        lane.partial_sums = p.floats(window)
    return window / 2


def _solve(s: WlWiener) -> None:
    alpha, beta = s.v.last_alpha, s.v.last_beta
    rise_alpha, rise_beta = s.v.alpha - alpha, s.v.beta - beta
    aa, ab, bb = slide(s.aa, alpha * alpha), slide(s.ab, alpha * beta), slide(s.bb, beta * beta)
    r11, r12 = slide(s.r11, rise_alpha * alpha), slide(s.r12, rise_alpha * beta)
    r21, r22 = slide(s.r21, rise_beta * alpha), slide(s.r22, rise_beta * beta)
    if s.needed > 0:
        s.needed -= 1
        return
    determinant = aa * bb - ab * ab
    # A voltage that stays on a line determines no rotation: D is then zero, which reads 0 Hz.
    solvable = aa + bb > SILENT_POWER and determinant > 1e-6 * (aa + bb) * (aa + bb)
    scale = 1.0 / determinant if solvable else 0.0
    d = s.model
    d.d11.value, d.d12.value = (r11 * bb - r12 * ab) * scale, (r12 * aa - r11 * ab) * scale
    d.d21.value, d.d22.value = (r21 * bb - r22 * ab) * scale, (r22 * aa - r21 * ab) * scale


def feed(s: WlWiener, samples: Floats, estimates_hz: Floats) -> int:
    v, model = s.v, s.model
    for k in range(len(samples) // 3):
        take(v, samples, k)
        _solve(s)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(model)
    return microhertz(frequency_hz(model))
