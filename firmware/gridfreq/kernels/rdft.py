"""Recursive DFT at the nominal frequency: the frequency is the rate at which its phasor turns.

    X(k) = sum over the window of v(n) exp(-j w0 n T)
    f = f0 + angle(sum over the phases of X(k) X*(k - lag)) / (2 pi lag T)

The lag is half a nominal cycle, over which the ripple from the negative frequency repeats.

state:    1 the estimate; 2 f0; then for each phase `lag` past phasors; then for each phase two
          lanes of window_sums
counters: 1-2 window_sums; 3 samples still needed for an estimate; 4 lag; 5 w0 T and 6 w0 n T,
          in parts of TURN; 7 position among the past phasors
"""

from gridfreq.kernels.estimation import (
    HZ_PER_RADIAN,
    PHASES,
    SILENT_POWER,
    admit,
    angle,
    microhertz,
)
from gridfreq.kernels.maths import HALF_PI, TWO_PI, cos
from gridfreq.kernels.subset import Floats, Ints, const
from gridfreq.kernels.window_sums import advance, slide

__all__ = ("SIZE", "feed")

ESTIMATE_HZ = const(1)
CENTRE_HZ = const(2)
SIZE = const(3)

NEEDED = const(3)
LAG = const(4)
CARRIER_STEP = const(5)
CARRIER = const(6)
OLDEST = const(7)

TURN = const(1 << 29)


def _take(state: Floats, counters: Ints, samples: Floats, k: int) -> None:
    carrier = float(counters[CARRIER]) * (TWO_PI / float(TURN))
    carrier_real, carrier_imaginary = cos(carrier), cos(carrier + HALF_PI)
    lanes = SIZE + 2 * counters[PHASES] * counters[LAG]
    along, across = 0.0, 0.0
    for phase in range(counters[PHASES]):
        sample = admit(samples[k * counters[PHASES] + phase])
        real = slide(state, counters, lanes, 2 * phase, sample * carrier_real)
        imaginary = slide(state, counters, lanes, 2 * phase + 1, sample * carrier_imaginary)
        past = SIZE + 2 * (phase * counters[LAG] + counters[OLDEST])
        along += real * state[past] + imaginary * state[past + 1]
        across += imaginary * state[past] - real * state[past + 1]
        state[past], state[past + 1] = real, imaginary

    if counters[NEEDED] > 0:
        counters[NEEDED] -= 1
    elif abs(along) + abs(across) > SILENT_POWER:
        turn = angle(along, across) / float(counters[LAG])
        state[ESTIMATE_HZ] = state[CENTRE_HZ] + state[HZ_PER_RADIAN] * turn
    advance(counters)
    counters[OLDEST] = (counters[OLDEST] + 1) % counters[LAG]
    counters[CARRIER] = (counters[CARRIER] + counters[CARRIER_STEP]) % TURN


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // counters[PHASES]):
        _take(state, counters, samples, k)
        if k < len(estimates_hz):
            estimates_hz[k] = state[ESTIMATE_HZ]
    return microhertz(state[ESTIMATE_HZ])
