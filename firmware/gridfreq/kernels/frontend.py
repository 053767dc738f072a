"""The full-rate front end. It is all integers, so it is exact and cheap without an FPU.

Counts are centred, widened to 16 bits, and moved to the first channel's instant and gain:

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
    SETTLING,
    TICK_SAMPLES,
    stamp,
)
from gridfreq.kernels.subset import Counts, Floats, Ints, const

__all__ = ("CLIPPED_SAMPLES", "SIZE", "WEIGHTS", "band_pass", "setup", "skip", "take")

_FILL = const(7)  # samples of the tick under way
_BITS = const(8)
_TAP_SHIFT = const(9)  # keeps the band-pass's sum within int32
CLIPPED_SAMPLES = const(10)
_PREVIOUS = const(11)  # one a phase
WEIGHTS = const(14)  # `now` and `before` of each phase
SIZE = const(20)

_SMALL_INT_MASK = const(0x3FFFFFFF)
_LONGER_THAN_ANY_WINDOW = const(0x100000)


def setup(state: Ints, phases: int, tick_samples: int, bits: int, tap_shift: int) -> None:
    state[PHASES] = phases
    state[TICK_SAMPLES] = tick_samples
    state[_BITS] = bits
    state[_TAP_SHIFT] = tap_shift
    state[BLEMISH] = SETTLING


def take(state: Ints, ring: Ints, counts: Counts, position: int) -> int:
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


def _take_sample(state: Ints, ring: Ints, counts: Counts, position: int) -> None:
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
        now, before = state[WEIGHTS + 2 * phase], state[WEIGHTS + 2 * phase + 1]
        ring[newest + phase] = (now * x + before * state[_PREVIOUS + phase] + 0x2000) >> 14
        state[_PREVIOUS + phase] = x


def skip(state: Ints, samples: int) -> None:
    stamp(state, state, samples)
    state[CLEAN_SAMPLES] = 0
    state[BLEMISH] = GAP


def band_pass(state: Ints, ring: Ints, taps: Ints, hop_samples: int, out: Floats) -> None:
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
