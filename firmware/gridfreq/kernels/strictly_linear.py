"""The model that clms, lmp and lmmp adapt (Xia, Douglas and Mandic, (15) and (16)).

    e = v(k+1) - w v(k)
    f = |asin(Im w)| / (2 pi T)         either phase order

state: 1-6 clarke; 7-8 Re w - 1 and 9-10 Im w, each with its carry; 11 mu; 12 the method's
       second parameter; 13-14 e
"""

from gridfreq.kernels.clarke import ALPHA, BETA, LAST_ALPHA, LAST_BETA
from gridfreq.kernels.estimation import HZ_PER_RADIAN, accumulate, confine
from gridfreq.kernels.maths import asin
from gridfreq.kernels.subset import Floats, const

W_REAL = const(7)
W_IMAGINARY = const(9)
MU = const(11)
ERROR_ALPHA = const(13)
ERROR_BETA = const(14)
SIZE = const(15)


def predict(state: Floats) -> None:
    alpha, beta = state[LAST_ALPHA], state[LAST_BETA]
    real, imaginary = state[W_REAL], state[W_IMAGINARY]
    state[ERROR_ALPHA] = (state[ALPHA] - alpha) - (real * alpha - imaginary * beta)
    state[ERROR_BETA] = (state[BETA] - beta) - (real * beta + imaginary * alpha)


def move(state: Floats, real: float, imaginary: float) -> None:
    """w += real + j imaginary"""
    accumulate(state, W_REAL, real)
    accumulate(state, W_IMAGINARY, imaginary)
    state[W_REAL] = confine(state[W_REAL], 4.0)
    state[W_IMAGINARY] = confine(state[W_IMAGINARY], 4.0)


def descend(state: Floats, real: float, imaginary: float) -> None:
    """w += (real + j imaginary) v*(k)"""
    alpha, beta = state[LAST_ALPHA], state[LAST_BETA]
    move(state, real * alpha + imaginary * beta, imaginary * alpha - real * beta)


def frequency_hz(state: Floats) -> float:
    return state[HZ_PER_RADIAN] * asin(abs(state[W_IMAGINARY]))
