"""Puts time-stamped readings, taken at uneven times, on an even grid of 12-bit counts.

A cubic through each phase's last four readings, newest first, is read at the grid instant t = 0:

    y(0) = d0 - t0 (d1 - t1 (d2 - t2 d3))        d: Newton's divided differences

A frame in the ring is: stamp, then (reading, stamp) for each phase. Stamps are `ticks_us`.
"""

from gridfreq.kernels.subset import Counts, Ints, State, const

__all__ = ("PAUSED", "WAITING", "fill", "next_sample_us", "restart", "tail")

# Why `fill` stopped with the block not yet full
WAITING = const(-1)
PAUSED = const(-2)  # No readings are taken while native code runs, so it does little at a time.

_STEPS_A_CALL = const(12)
_TICKS_MASK = const(0x3FFFFFFF)
_SECOND_US = const(1000000)
_READ_SLACK_US = const(40)
_NEEDED_SLACK_US = const(200)
_TOP = const(4095.0)


class Cubic(State):
    t0_us: float  # after the grid instant
    t1_us: float
    t2_us: float
    d0: float
    d1: float
    d2: float
    d3: float
    is_clipped: bool
    rail: float


class Grid(State):
    rate_hz: int
    nominal_hz: int
    read_us: int  # how long a reading usually takes
    low: int  # the readings that become counts of 0 and 4095
    high: int
    phases: list[Cubic]
    has_begun: bool
    next_us: int  # the instant of the next sample
    next_fraction: int  # in microseconds times the rate
    newest_us: int
    readings: int  # in each cubic, up to 4
    tail: int  # the next frame's place in the ring
    filled: int
    lost_samples: int


def fill(grid: Grid, ring: Ints, head: int, block: Counts) -> int:
    """Move frames into the block. Once it is full, return the samples lost before it."""
    steps = 0
    while grid.filled < len(block):
        steps += 1
        if steps > _STEPS_A_CALL:
            return PAUSED
        if grid.readings == 4 and grid.phases[0].t1_us >= 0.0:
            _emit(grid, block)
        elif grid.tail == head:
            return WAITING
        else:
            end = grid.tail + 2 * len(grid.phases) + 1
            if _is_usable(grid, ring[grid.tail : end]):
                _take(grid, ring[grid.tail : end])
            grid.tail = end if end < len(ring) else 0
    lost_samples = grid.lost_samples
    grid.filled, grid.lost_samples = 0, 0
    return lost_samples


def restart(grid: Grid, read_us: int) -> None:
    grid.has_begun, grid.read_us = False, read_us
    grid.tail, grid.next_fraction, grid.lost_samples = 0, 0, 0
    _forget(grid)


def tail(grid: Grid) -> int:
    return grid.tail


def next_sample_us(grid: Grid) -> int:
    return grid.next_us


def _is_usable(grid: Grid, frame: Ints) -> bool:
    spacing_us = (frame[0] - grid.newest_us) & _TICKS_MASK
    # A slow reading may have been taken at any time between its stamps. But where a frame is
    # missing already, one that an interrupt held up a little is better than a hole.
    is_needed = grid.has_begun and spacing_us > _SECOND_US * 3 // 2 // grid.rate_hz
    slowest_us = grid.read_us + (_NEEDED_SLACK_US if is_needed else _READ_SLACK_US)
    for i in range(0, len(frame) - 1, 2):
        if (frame[i + 2] - frame[i]) & _TICKS_MASK > slowest_us:
            return False
    # A cubic through readings close together magnifies their noise.
    return not grid.has_begun or spacing_us >= _SECOND_US // 2 // grid.rate_hz


def _take(grid: Grid, frame: Ints) -> None:
    # Bridge one missed frame, or a seventh of a cycle if that is more. Longer holes are lost.
    hole_us = max(_SECOND_US * 5 // 2 // grid.rate_hz, _SECOND_US // 7 // grid.nominal_hz)
    if not grid.has_begun:
        grid.has_begun, grid.next_us = True, frame[0]
    elif (frame[0] - grid.newest_us) & _TICKS_MASK > hole_us:
        _skip_to(grid, frame[0])
    grid.newest_us = frame[0]
    fraction_us = float(grid.next_fraction) / float(grid.rate_hz)
    counts_per_unit = _TOP / float(grid.high - grid.low)
    i = 0
    for cubic in grid.phases:
        t_us = 0.5 * float(_after_us(grid, frame[i]) + _after_us(grid, frame[i + 2]))
        y = float(frame[i + 1] - grid.low) * counts_per_unit
        _extend(cubic, grid.readings, t_us - fraction_us, y)
        i += 2
    grid.readings = min(grid.readings + 1, 4)


def _extend(c: Cubic, readings: int, t_us: float, y: float) -> None:
    if y <= 0.0 or y >= _TOP:
        c.is_clipped, c.rail = True, y
    d1 = (y - c.d0) / max(t_us - c.t0_us, 1.0) if readings > 0 else 0.0
    d2 = (d1 - c.d1) / max(t_us - c.t1_us, 1.0) if readings > 1 else 0.0
    c.d3 = (d2 - c.d2) / max(t_us - c.t2_us, 1.0) if readings > 2 else 0.0
    c.d0, c.d1, c.d2 = y, d1, d2
    c.t0_us, c.t1_us, c.t2_us = t_us, c.t0_us, c.t1_us


def _emit(grid: Grid, block: Counts) -> None:
    step_us = float(_SECOND_US) / float(grid.rate_hz)
    for c in grid.phases:
        y = c.d0 - c.t0_us * (c.d1 - c.t1_us * (c.d2 - c.t2_us * c.d3))
        if c.is_clipped:  # Interpolation would smooth a clipped peak away.
            y, c.is_clipped = c.rail, False
        block[grid.filled] = int(min(max(y, 0.0), _TOP) + 0.5)
        grid.filled += 1
        c.t0_us, c.t1_us, c.t2_us = c.t0_us - step_us, c.t1_us - step_us, c.t2_us - step_us
    _step(grid)


def _skip_to(grid: Grid, stamp_us: int) -> None:
    """Count as lost the part-filled block and every grid instant before the stamp."""
    seconds = ((stamp_us - grid.next_us) & _TICKS_MASK) // _SECOND_US
    grid.next_us = _later(grid.next_us, seconds * _SECOND_US)
    grid.lost_samples += grid.filled // len(grid.phases) + seconds * grid.rate_hz
    while _after_us(grid, stamp_us) > 0:
        _step(grid)
        grid.lost_samples += 1
    _forget(grid)


def _forget(grid: Grid) -> None:
    grid.filled, grid.readings = 0, 0
    for cubic in grid.phases:
        cubic.is_clipped = False


def _step(grid: Grid) -> None:
    step = grid.next_fraction + _SECOND_US
    grid.next_us = _later(grid.next_us, step // grid.rate_hz)
    grid.next_fraction = step % grid.rate_hz


def _later(stamp_us: int, by_us: int) -> int:
    return (stamp_us - _TICKS_MASK - 1 + by_us) & _TICKS_MASK


def _after_us(grid: Grid, stamp_us: int) -> int:
    after_us = (stamp_us - grid.next_us) & _TICKS_MASK
    return after_us if after_us <= _TICKS_MASK >> 1 else after_us - _TICKS_MASK - 1
