"""Packs ADC counts end to end, lowest bit first, so that a capture fits a slow link."""

from gridfreq.kernels.subset import Bytes, Counts

__all__ = ("pack",)


def pack(payload: Bytes, first_bit: int, counts: Counts, start: int, stop: int, bits: int) -> int:
    """Write counts[start:stop] from `first_bit` of the payload on. Return the next free bit."""
    at = first_bit >> 3
    held_bits = first_bit & 7
    held = payload[at] & ((1 << held_bits) - 1)
    for i in range(start, stop):
        held |= (counts[i] & ((1 << bits) - 1)) << held_bits
        held_bits += bits
        while held_bits >= 8:
            payload[at] = held & 0xFF
            at += 1
            held >>= 8
            held_bits -= 8
    if held_bits > 0:
        payload[at] = held
    return 8 * at + held_bits
