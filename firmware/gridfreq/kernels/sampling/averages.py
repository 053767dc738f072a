"""Turns the running totals that an RP2's DMA keeps into blocks of counts, and times them.

    sum(k) = total(k) - the total before it, modulo 2^16
    count(k), remainder(k) = divmod(sum(k) + remainder(k - 1), conversions)

Carrying the remainder moves the rounding error far above the mains frequency, so counts stay
those of the ADC and yet keep what averaging gained. Conversions at a rail give a count at it.

One crystal drives the ADC and the timer, so the timer says exactly where DMA should have got to.
"""

from gridfreq.kernels.subset import Counts, Ints, State, const

__all__ = ("accept", "average", "begin", "next_sample_us", "wait_ms")

_TICKS_MASK = const(0x3FFFFFFF)
_TICKS_SPAN_MS = const(1_000_000)  # A little under the span of `ticks_us`.


class Averages(State):
    phases: int
    shift: int  # A sample has 2^shift conversions.
    block_samples: int
    ring_samples: int
    parts_per_us: int  # A part is the unit in which the ADC's period is a whole number.
    sample_parts: int
    stamp_to_sample_parts: int

    total: int
    remainders: int  # A queue of bytes, one a phase. The lowest is the next phase's.
    next_sample: int  # its place in the ring
    next_us: int  # its instant
    due_us: int  # that of the sample after its block, by when the block is whole
    due_parts: int
    read_ms: int


def begin(s: Averages, stamp_us: Ints, now_ms: int) -> int:
    """Follow an ADC that has just started. Give the samples since the last block accepted."""
    from_us, away_ms = s.next_us, (now_ms - s.read_ms) & _TICKS_MASK
    s.total, s.next_sample = 0, 0
    s.due_us, s.due_parts = stamp_us[0] & _TICKS_MASK, 0
    _advance(s, s.stamp_to_sample_parts, now_ms)
    _advance(s, s.block_samples * s.sample_parts, now_ms)
    away_us = float((s.next_us - from_us) & _TICKS_MASK)
    if away_ms > _TICKS_SPAN_MS:
        away_us = 1000.0 * float(away_ms)
    return int(min(away_us * float(s.parts_per_us) / float(s.sample_parts) + 0.5, 5e8))


def wait_ms(s: Averages, now_us: int) -> int:
    """How long until the next block is whole, or 0."""
    wait_us = (s.due_us - now_us) & _TICKS_MASK
    is_past = wait_us > 2 * ((s.due_us - s.next_us) & _TICKS_MASK) + 1000
    return 0 if is_past else (wait_us + 999) // 1000


def average(s: Averages, totals: Counts, block: Counts, now_us: int) -> int:
    """Fill the block if it is due, and say whether it was."""
    if wait_ms(s, now_us):
        return 0
    start = s.next_sample * s.phases
    _divide(s, totals[start : start + len(block)], block)
    return 1


def accept(s: Averages, before_us: int, position: int, after_us: int, now_ms: int) -> int:
    """Move on, and say so, if that block was whole and not yet overwritten.

    DMA had finished `position` samples of its lap at some time between the two given.
    """
    sample_us = s.sample_parts // s.parts_per_us
    least = ((before_us - s.due_us) & _TICKS_MASK) // (sample_us + 1) - 1
    most = ((after_us - s.due_us) & _TICKS_MASK) // sample_us + 1
    after_block = s.next_sample + s.block_samples
    beyond = (position - after_block) % s.ring_samples
    if not least <= beyond <= most < s.ring_samples - s.block_samples:
        return 0
    if (now_ms - s.read_ms) & _TICKS_MASK > _TICKS_SPAN_MS:
        return 0
    s.next_sample = after_block % s.ring_samples
    _advance(s, s.block_samples * s.sample_parts, now_ms)
    return 1


def next_sample_us(s: Averages) -> int:
    return s.next_us


def _divide(s: Averages, totals: Counts, block: Counts) -> None:
    shift, last_place = s.shift & 31, 8 * (s.phases - 1) & 31
    before, remainders = s.total, s.remainders
    for i in range(len(totals)):
        total = totals[i]
        carried = ((total - before) & 0xFFFF) + (remainders & 0xFF)
        count = carried >> shift
        remainders = remainders >> 8 | (carried - (count << shift)) << last_place
        block[i], before = count, total
    s.total, s.remainders = before, remainders


def _advance(s: Averages, parts: int, now_ms: int) -> None:
    parts += s.due_parts
    s.next_us, s.read_ms = s.due_us, now_ms
    s.due_us = (s.due_us + parts // s.parts_per_us) & _TICKS_MASK
    s.due_parts = parts % s.parts_per_us
