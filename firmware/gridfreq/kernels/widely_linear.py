"""The model of aclms and its relatives (Xia, Douglas and Mandic, (22) and (25)).

    e = v(k+1) - h v(k) - g v*(k)
    h += mu e v*(k)        g += mu e v(k)
    f = asin(sqrt(Im(h)^2 - |g|^2)) / (2 pi T)

On the vector v = (alpha, beta) the same model is a real matrix, at half the multiplications:

    I + D = | Re h + Re g   Im g - Im h |       e = v(k+1) - v(k) - D v(k)
            | Im g + Im h   Re h - Re g |       D += 2 mu e v(k)'

    Im(h)^2 - |g|^2 = -D12 D21 - ((D11 - D22) / 2)^2

A small update would vanish in D's rounding, so updates gather apart and join D now and then.

state:    1-6 clarke; 7-10 D by rows; 11-14 the updates gathered; 15-16 e
counters: 1 updates gathered
"""

from gridfreq.kernels.clarke import ALPHA, BETA, LAST_ALPHA, LAST_BETA
from gridfreq.kernels.estimation import HZ_PER_RADIAN, confine
from gridfreq.kernels.maths import asin
from gridfreq.kernels.subset import Floats, Ints, const, sqrt

D11 = const(7)
D12 = const(8)
D21 = const(9)
D22 = const(10)
GATHERED = const(4)  # from an element of D to its updates
ERROR_ALPHA = const(15)
ERROR_BETA = const(16)

UPDATES = const(1)
LARGEST_WEIGHT = const(16.0)


def _weight(state: Floats, at: int) -> float:
    return state[at] + state[at + GATHERED]


def predict(state: Floats) -> None:
    alpha, beta = state[LAST_ALPHA], state[LAST_BETA]
    rise_alpha = _weight(state, D11) * alpha + _weight(state, D12) * beta
    rise_beta = _weight(state, D21) * alpha + _weight(state, D22) * beta
    state[ERROR_BETA] = (state[BETA] - beta) - rise_beta
    state[ERROR_ALPHA] = (state[ALPHA] - alpha) - rise_alpha


def descend(state: Floats, counters: Ints, twice_mu: float) -> None:
    alpha, beta = state[LAST_ALPHA], state[LAST_BETA]
    push_alpha, push_beta = twice_mu * state[ERROR_ALPHA], twice_mu * state[ERROR_BETA]
    state[D11 + GATHERED] += push_alpha * alpha
    state[D12 + GATHERED] += push_alpha * beta
    state[D21 + GATHERED] += push_beta * alpha
    state[D22 + GATHERED] += push_beta * beta
    counters[UPDATES] = (counters[UPDATES] + 1) & 63
    if counters[UPDATES] == 0:
        _join_updates(state)


def _join_updates(state: Floats) -> None:
    for at in range(D11, D22 + 1):
        before = state[at]
        state[at] = _weight(state, at)
        state[at + GATHERED] = confine(state[at + GATHERED] - (state[at] - before), 1e-3)
        state[at] = confine(state[at], LARGEST_WEIGHT)


def frequency_hz(state: Floats) -> float:
    """Zero where the voltage does not rotate, as with one live phase."""
    real_g = 0.5 * (_weight(state, D11) - _weight(state, D22))
    radicand = -_weight(state, D12) * _weight(state, D21) - real_g * real_g
    return state[HZ_PER_RADIAN] * asin(sqrt(max(radicand, 0.0)))
