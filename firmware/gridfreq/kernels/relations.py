"""The three- and four-sample relations of a sinusoid, summed over the phases and a window.

Both are written as d = c x, with c = 2 - 2 cos(wT), because float32 holds c to seven digits at
any sample rate, and cos(wT) leaves few for the frequency.

    three samples:  x = v(k-1)              d = 2 v(k-1) - v(k) - v(k-2)
    four samples:   x = v(k-1) - v(k-2)     d = 3 x - (v(k) - v(k-3))

The second is the first's change from one sample to the next.

    f = 2 asin(sqrt(c) / 2) / (2 pi T)
    or, linearised about nominal, f = f0 + a (c - c0)       Zhang, Yu, Xu and Li, (14)

state:    1-2 c and its carry; 3 a, or 0 if not linearised; 4 f0 - a c0; 5 mu; 6-7 the sums of
          x x and x d; then for each phase v(k-1), v(k-1) - v(k-2), that difference's rounding
          error, and the three-sample d(k-1); then two lanes of window_sums
counters: 1-2 window_sums; 3 samples in the relation; 4 samples seen, up to that
"""

from gridfreq.kernels.estimation import HZ_PER_RADIAN, PHASES, admit
from gridfreq.kernels.maths import asin
from gridfreq.kernels.subset import Floats, Ints, const, sqrt
from gridfreq.kernels.window_sums import advance, slide

C = const(1)
SLOPE_HZ = const(3)
INTERCEPT_HZ = const(4)
MU = const(5)
SUM_XX = const(6)
SUM_XD = const(7)
PHASE_A = const(8)
SIZE = const(20)

SAMPLE = const(0)
RISE = const(1)
RISE_ERROR = const(2)
BEND = const(3)
PHASE_SIZE = const(4)

SPAN = const(3)
SEEN = const(4)


def _bend(state: Floats, at: int, sample: float) -> float:
    """The three-sample d. Near a zero crossing it is no larger than the rises' rounding errors."""
    last, last_rise, last_error = state[at + SAMPLE], state[at + RISE], state[at + RISE_ERROR]
    state[at + SAMPLE], state[at + RISE] = sample, sample - last
    rise = state[at + RISE]
    taken = sample - rise  # Knuth's error-free sum
    state[at + RISE_ERROR] = (sample - (rise + taken)) + (taken - last)
    return (last_rise - rise) + (last_error - state[at + RISE_ERROR])


def take(state: Floats, counters: Ints, samples: Floats, k: int) -> None:
    """Move the window on to sample `k`."""
    xx, xd = 0.0, 0.0
    for phase in range(counters[PHASES]):
        at = PHASE_A + phase * PHASE_SIZE
        x = state[at + SAMPLE] if counters[SPAN] == 3 else state[at + RISE]
        d = _bend(state, at, admit(samples[k * counters[PHASES] + phase]))
        if counters[SPAN] == 4:
            state[at + BEND], d = d, d - state[at + BEND]
        xx += x * x
        xd += x * d
    counters[SEEN] = min(counters[SEEN] + 1, counters[SPAN])
    if counters[SEEN] == counters[SPAN]:
        state[SUM_XX] = slide(state, counters, SIZE, 0, xx)
        state[SUM_XD] = slide(state, counters, SIZE, 1, xd)
        advance(counters)


def frequency_hz(state: Floats) -> float:
    if state[SLOPE_HZ] > 0.0:
        return state[INTERCEPT_HZ] + state[SLOPE_HZ] * state[C]
    return 2.0 * state[HZ_PER_RADIAN] * asin(0.5 * sqrt(max(state[C], 0.0)))
