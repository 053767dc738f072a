"""An extended Kalman filter on each phase, whose state is a phasor and its turn in one sample.

    x + j y <- (x + j y) exp(j t)       t <- t       v = x + noise

    P <- F P F' + diag(q_phasor, q_phasor, q_turn)
    F = | cos t   -sin t   -y |         with x and y already turned
        | sin t    cos t    x |
        |   0        0      1 |

    K = P[:, 0] / (Pxx + r)        (x, y, t) += K (v - x)        P -= K P[0, :]

The estimate is the mean of t / (2 pi T) over the phases, weighted by x^2 + y^2. So that the
filter can always lock again, v is clipped, t is kept within half of nominal, and Ptt is capped.

state: 1 r; 2 q_phasor; 3 q_turn; 4 the nominal t; 5 Ptt at the start, and its cap; then for each
       phase t and its carry, x, y, Pxx, Pxy, Pyy, Pxt, Pyt, Ptt
"""

from gridfreq.kernels.estimation import (
    HZ_PER_RADIAN,
    PHASES,
    SILENT_POWER,
    accumulate,
    admit,
    confine,
    microhertz,
    sine,
)
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.subset import Floats, Ints, const, sqrt

__all__ = ("SIZE", "feed")

R = const(1)
Q_PHASOR = const(2)
Q_TURN = const(3)
NOMINAL_TURN = const(4)
FIRST_PTT = const(5)
PHASE_A = const(6)
SIZE = const(36)

TURN = const(0)
X = const(2)
Y = const(3)
PXX = const(4)
PXY = const(5)
PYY = const(6)
PXT = const(7)
PYT = const(8)
PTT = const(9)
PHASE_SIZE = const(10)

CLIP = const(4.0)


def _forget(state: Floats, at: int) -> None:
    for element in range(PXX, PTT):
        state[at + element] = 0.0
    state[at + PXX], state[at + PYY], state[at + PTT] = 1.0, 1.0, state[FIRST_PTT]


def _predict(state: Floats, at: int) -> None:
    half = sine(0.5 * state[at + TURN])
    versine, sin = 2.0 * half * half, 2.0 * half * sqrt(1.0 - half * half)
    x, y = state[at + X], state[at + Y]
    x, y = x - (versine * x + sin * y), y - (versine * y - sin * x)
    state[at + X], state[at + Y] = confine(x, 100.0), confine(y, 100.0)

    # The phasor's own covariance turns by twice the angle about its mean.
    pxx, pxy, pyy, ptt = state[at + PXX], state[at + PXY], state[at + PYY], state[at + PTT]
    cos = 1.0 - versine
    shift = sin * (sin * (pxx - pyy) + 2.0 * cos * pxy)
    pxy += sin * (cos * (pxx - pyy) - 2.0 * sin * pxy)
    xt = cos * state[at + PXT] - sin * state[at + PYT]
    yt = sin * state[at + PXT] + cos * state[at + PYT]
    pxt, pyt = xt - y * ptt, yt + x * ptt
    state[at + PXX] = pxx - shift - y * (xt + pxt) + state[Q_PHASOR]
    state[at + PYY] = pyy + shift + x * (yt + pyt) + state[Q_PHASOR]
    state[at + PXY] = confine(pxy + x * xt - y * pyt, 1e6)
    state[at + PXT], state[at + PYT] = confine(pxt, 1e6), confine(pyt, 1e6)
    if ptt < state[FIRST_PTT]:
        state[at + PTT] = ptt + state[Q_TURN]


def _correct(state: Floats, at: int, sample: float) -> None:
    pxx, pxy, pxt = state[at + PXX], state[at + PXY], state[at + PXT]
    inverse = 1.0 / (pxx + state[R])
    gain_x, gain_y, gain_t = pxx * inverse, pxy * inverse, pxt * inverse
    innovation = sample - state[at + X]
    state[at + X] += gain_x * innovation
    state[at + Y] += gain_y * innovation
    accumulate(state, at + TURN, gain_t * innovation)
    state[at + TURN] = clamp(state[at + TURN], 0.5 * state[NOMINAL_TURN], 1.5 * state[NOMINAL_TURN])

    state[at + PXX] = gain_x * state[R]
    state[at + PXY] = gain_y * state[R]
    state[at + PXT] = gain_t * state[R]
    state[at + PYY] -= gain_y * pxy
    state[at + PYT] -= gain_y * pxt
    state[at + PTT] -= gain_t * pxt


def _filter(state: Floats, at: int, sample: float) -> None:
    if state[at + PTT] > 0.0:
        _predict(state, at)
    # At the start, and if rounding has left P no longer a covariance.
    if not (0.0 < state[at + PXX] < 1e6 and 0.0 < state[at + PYY] < 1e6 and state[at + PTT] > 0.0):
        _forget(state, at)
    _correct(state, at, clamp(admit(sample), -CLIP, CLIP))


def _frequency_hz(state: Floats, counters: Ints) -> float:
    weights, turns = 0.0, 0.0
    for phase in range(counters[PHASES]):
        at = PHASE_A + phase * PHASE_SIZE
        weight = state[at + X] * state[at + X] + state[at + Y] * state[at + Y] + SILENT_POWER
        weights += weight
        turns += weight * state[at + TURN]
    return state[HZ_PER_RADIAN] * turns / weights


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // counters[PHASES]):
        for phase in range(counters[PHASES]):
            _filter(state, PHASE_A + phase * PHASE_SIZE, samples[k * counters[PHASES] + phase])
        if k < len(estimates_hz):
            estimates_hz[k] = _frequency_hz(state, counters)
    return microhertz(_frequency_hz(state, counters))
