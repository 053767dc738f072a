"""The full-rate front end. It is all integers, so it is exact and cheap without an FPU.

Counts are widened to 16 bits and, about mid-scale, moved to the first channel's instant and gain:

    x(k) = (now * counts(k) + before * counts(k - 1)) / 2^14

The band-pass is antisymmetric, so it has linear phase and passes no offset at all:

    y(k) = sum over i of tap(i) * (x(k + i) - x(k - i))
"""

from gridfreq.kernels.layout import (
    BLEMISH,
    CLEAN_SAMPLES,
    CLIPPED,
    GAP,
    NEWEST,
    PHASES,
    TICK_SAMPLES,
    stamp,
)
from gridfreq.kernels.subset import Counts, Floats, Ints, const

# The state's other ints. Settings come first, after the clock, PHASES and TICK_SAMPLES.
_BITS = const(4)
_TAP_SHIFT = const(5)  # keeps the band-pass's sum within int32
_WEIGHTS = const(6)  # `now` and `before` of each phase
_FILL = const(15)  # samples of the tick under way
CLIPPED_SAMPLES = const(16)
_PREVIOUS = const(17)  # one a phase
FRONT_SIZE = const(20)

_SMALL_INT_MASK = const(0x3FFFFFFF)
_LONGER_THAN_ANY_WINDOW = const(0x100000)


def take(state: Ints, ring: Counts, counts: Counts, position: int) -> int:
    """Take counts from `position` to the end of a tick and return where that is, or 0 if they
    run out first."""
    phases = state[PHASES]
    samples = min(state[TICK_SAMPLES] - state[_FILL], (len(counts) - position) // phases)
    for _ in range(samples):
        _take_sample(state, ring, counts, position)
        position += phases
    stamp(state, state, samples)
    state[_FILL] += samples
    if state[_FILL] < state[TICK_SAMPLES]:
        return 0
    state[_FILL] = 0
    return position


def _take_sample(state: Ints, ring: Counts, counts: Counts, position: int) -> None:
    newest = state[NEWEST] + state[PHASES]
    if newest == len(ring):
        newest = 0
    state[NEWEST] = newest
    state[CLEAN_SAMPLES] = min(state[CLEAN_SAMPLES] + 1, _LONGER_THAN_ANY_WINDOW)
    rail = (1 << state[_BITS]) - 1
    for phase in range(state[PHASES]):
        count = min(counts[position + phase], rail)
        if count == 0 or count == rail:
            state[CLIPPED_SAMPLES] = (state[CLIPPED_SAMPLES] + 1) & _SMALL_INT_MASK
            state[CLEAN_SAMPLES] = 0
            state[BLEMISH] = CLIPPED
        x = (count << (16 - state[_BITS])) - 0x8000
        now, before = state[_WEIGHTS + 2 * phase], state[_WEIGHTS + 2 * phase + 1]
        aligned = (now * x + before * state[_PREVIOUS + phase] + 0x2000) >> 14
        ring[newest + phase] = min(max(aligned + 0x8000, 0), 0xFFFF)
        state[_PREVIOUS + phase] = x


def skip(state: Ints, samples: int) -> None:
    stamp(state, state, samples)
    state[CLEAN_SAMPLES] = 0
    state[BLEMISH] = GAP


def band_pass(state: Ints, ring: Counts, taps: Ints, hop_samples: int, out: Floats) -> None:
    """Fill `out` with outputs `hop_samples` apart, phases interleaved, the newest last."""
    phases, shift = state[PHASES], state[_TAP_SHIFT]
    centre = state[NEWEST] - len(taps) * phases
    first = len(out) - phases
    while first >= 0:
        for phase in range(phases):
            later = centre + phase
            earlier = later
            total = 0
            for i in range(len(taps)):
                later += phases
                earlier -= phases
                total += (taps[i] * (ring[later] - ring[earlier])) >> shift
            out[first + phase] = float(total)
        first -= phases
        centre -= hop_samples * phases
