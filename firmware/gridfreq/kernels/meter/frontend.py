"""The full-rate front end. It is all integers, so it is exact and cheap without an FPU.

Counts are widened to 16 bits and, about mid-scale, moved to the first channel's instant and gain:

    x(k) = (now * counts(k) + before * counts(k - 1)) / 2^14

The band-pass is antisymmetric, so it has linear phase and passes no offset at all:

    y(k) = sum over i of tap(i) * (x(k + i) - x(k - i))
"""

from gridfreq.kernels.meter.instant import Instant, set_after
from gridfreq.kernels.subset import Counts, Ints, State, const

_SMALL_INT_MASK = const(0x3FFFFFFF)
_LONGER_THAN_ANY_WINDOW = const(0x100000)
_SPIKES_A_TICK = const(4)  # A stay at a rail of under a sixteenth of a cycle is a spike.
_MID_SCALE_ROUNDED = const((0x8000 << 14) + (1 << 13))


class Channel(State):
    now: int  # the weight of the newest sample
    before: int  # the weight of the sample before it
    previous: int  # the last sample taken, less mid-scale
    # A ring of whole ticks, held twice, so that history[end - n : end] is the newest n samples.
    history: Counts
    end: int
    unclipped: int  # samples since one was at a rail
    railed: int  # samples in a row that have been at a rail
    filtered: float  # the band-pass's output at the end of the last tick


class Front(State):
    clock: Instant
    bits: int
    tick_samples: int
    fill: int  # samples of the tick under way
    unbroken: int  # samples since the start or a gap
    had_gap: bool
    steepest: int  # the largest change from one sample to the next, in this cycle
    clipped_samples: int
    taps: Ints
    tap_shift: int  # This shift keeps the band-pass's sum within int32.
    phases: list[Channel]


def take(front: Front, counts: Counts, position: int) -> int:
    """Take counts from `position` to the end of a tick, or to their own. Give where that is."""
    samples = min(front.tick_samples - front.fill, (len(counts) - position) // len(front.phases))
    end = position + samples * len(front.phases)
    front.unbroken = min(front.unbroken + samples, _LONGER_THAN_ANY_WINDOW)
    for channel in front.phases:
        channel.unclipped = min(channel.unclipped + samples, _LONGER_THAN_ANY_WINDOW)
        if channel.end == len(channel.history):
            channel.end //= 2
        _take_phase(front, channel, counts, position, samples)
        position += 1
    set_after(front.clock, front.clock, samples)
    front.fill += samples
    return end


def _take_phase(
    front: Front, channel: Channel, counts: Counts, position: int, samples: int
) -> None:
    history, widening = channel.history, (16 - front.bits) & 15
    ring, rail, last = len(history) >> 1, 0xFFFF >> widening, channel.end + samples
    steepest, phases = front.steepest, len(front.phases)
    for at in range(channel.end, last):
        count = counts[position]
        position += phases
        if channel.railed or not 0 < count < rail:
            count = _note_rail(front, channel, min(count, rail), at, last)
        x = (count << widening) - 0x8000
        steepest = max(steepest, abs(x - channel.previous))
        aligned = (channel.now * x + channel.before * channel.previous + _MID_SCALE_ROUNDED) >> 14
        channel.previous = x
        if aligned >> 16:
            aligned = 0 if aligned < 0 else 0xFFFF
        history[at - ring] = aligned
        history[at] = aligned
    channel.end, front.steepest = last, steepest


def _note_rail(front: Front, channel: Channel, count: int, at: int, last: int) -> int:
    """Note a count at a rail, or the first after one."""
    widening = (16 - front.bits) & 15
    if count == 0 or count == 0xFFFF >> widening:
        front.clipped_samples = (front.clipped_samples + 1) & _SMALL_INT_MASK
        channel.unclipped, channel.railed = last - 1 - at, min(channel.railed + 1, 0xFFFF)
        return count
    if _SPIKES_A_TICK * channel.railed <= front.tick_samples + _SPIKES_A_TICK:
        channel.previous = (count << widening) - 0x8000
        next_x = (channel.now + channel.before) * channel.previous >> 14
        _bridge(channel.history, at, channel.railed, next_x)
    channel.railed = 0
    return count


def _bridge(history: Counts, end: int, samples: int, next_x: int) -> None:
    """Draw a line across the newest samples, as so brief a stay at a rail is a spike."""
    ring, before = len(history) // 2, history[end - samples - 1]
    rise = min(max(next_x + 0x8000, 0), 0xFFFF) - before
    for step in range(1, samples + 1):
        at = end - samples - 1 + step
        history[at] = before + rise * step // (samples + 1)
        history[at - ring] = history[at]  # A negative index counts from the end.


def skip(front: Front, samples: int) -> None:
    set_after(front.clock, front.clock, samples)
    front.unbroken, front.had_gap = 0, True


def band_pass(front: Front, channel: Channel, age: int) -> float:
    """y as it was `age` samples ago, up to a tick."""
    history = channel.history
    centre, shift, total = channel.end - 1 - age - len(front.taps), front.tap_shift & 31, 0
    for tap, earlier, later in zip(front.taps, reversed(history[:centre]), history[centre + 1 :]):
        total += (tap * (later - earlier)) >> shift
    return float(total)
