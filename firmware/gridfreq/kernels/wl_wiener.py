"""Widely linear Yule-Walker equations over a window (Xia, Douglas and Mandic, (12)).

In widely_linear's real form, with sums over the window:

    D = sum((v(k+1) - v(k)) v(k)') inverse(sum(v(k) v(k)'))

state:    1-14 widely_linear; then seven lanes of window_sums
counters: 1-2 window_sums; 3 samples still needed to fill the window
"""

from gridfreq.kernels.clarke import ALPHA, BETA, LAST_ALPHA, LAST_BETA, take
from gridfreq.kernels.estimation import SILENT_POWER, microhertz
from gridfreq.kernels.subset import Floats, Ints, const
from gridfreq.kernels.widely_linear import D11, frequency_hz
from gridfreq.kernels.window_sums import advance, slide

__all__ = ("SIZE", "feed")

SIZE = const(15)
NEEDED = const(3)


def _solve(state: Floats, counters: Ints) -> None:
    alpha, beta = state[LAST_ALPHA], state[LAST_BETA]
    aa = slide(state, counters, SIZE, 0, alpha * alpha)
    ab = slide(state, counters, SIZE, 1, alpha * beta)
    bb = slide(state, counters, SIZE, 2, beta * beta)
    determinant = aa * bb - ab * ab
    # A voltage that stays on a line determines no rotation: D is then zero, which reads 0 Hz.
    solvable = aa + bb > SILENT_POWER and determinant > 1e-6 * (aa + bb) * (aa + bb)
    scale = 1.0 / determinant if solvable else 0.0

    for row in range(2):
        rise = state[BETA] - beta if row == 1 else state[ALPHA] - alpha
        with_alpha = slide(state, counters, SIZE, 3 + 2 * row, rise * alpha)
        with_beta = slide(state, counters, SIZE, 4 + 2 * row, rise * beta)
        if counters[NEEDED] == 0:
            state[D11 + 2 * row] = (with_alpha * bb - with_beta * ab) * scale
            state[D11 + 2 * row + 1] = (with_beta * aa - with_alpha * ab) * scale
    advance(counters)
    counters[NEEDED] = max(counters[NEEDED] - 1, 0)


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // 3):
        take(state, samples, k)
        _solve(state, counters)
        if k < len(estimates_hz):
            estimates_hz[k] = frequency_hz(state)
    return microhertz(frequency_hz(state))
