"""Sums over a sliding window that cannot drift, at a cost that does not depend on its length.

Time is cut into laps of one window. A lane keeps the partial sums of the lap before, so the
window is that lap's total, less its partial sum up to here, plus this lap so far. Each lap starts
from zero: no rounding error, and no spike, outlives two laps.

a lane:   0-1 this lap so far, with its carry; 2 the last lap's total; then `window` partial sums
counters: 1 window; 2 position in the lap
"""

from gridfreq.kernels.estimation import accumulate
from gridfreq.kernels.subset import Floats, Ints, const

WINDOW = const(1)
POSITION = const(2)

LAST_LAP = const(2)
PARTIAL_SUMS = const(3)


def slide(state: Floats, counters: Ints, start: int, lane: int, term: float) -> float:
    """Add `term` to one of the lanes that begin at `start`, and give that lane's window sum."""
    at = start + lane * (PARTIAL_SUMS + counters[WINDOW])
    if counters[POSITION] == 0:
        state[at + LAST_LAP] = state[at]
        state[at], state[at + 1] = 0.0, 0.0
    accumulate(state, at, term)
    here = at + PARTIAL_SUMS + counters[POSITION]
    rest_of_last_lap = state[at + LAST_LAP] - state[here]
    state[here] = state[at]
    return rest_of_last_lap + state[at]


def advance(counters: Ints) -> None:
    """Call once a sample, after sliding every lane."""
    position = counters[POSITION] + 1
    counters[POSITION] = position if position < counters[WINDOW] else 0
