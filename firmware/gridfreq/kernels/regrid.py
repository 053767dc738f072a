"""Puts time-stamped readings, taken at uneven times, on an even grid of 12-bit counts.

A cubic through each phase's last four readings, newest first, is read at the grid instant t = 0:

    y(0) = d0 - t0 (d1 - t1 (d2 - t2 d3))        d: Newton's divided differences

A frame in the ring is: stamp, then (microvolts, stamp) for each phase. Stamps are `ticks_us`.
`curves` holds for each phase t0 to t2, d0 to d3, and the rail it has touched or -1.
"""

from gridfreq.kernels.subset import Counts, Floats, Ints, const

__all__ = (
    "CURVE_SIZE",
    "HEAD",
    "LOST",
    "STATE_SIZE",
    "TAIL",
    "fill",
    "prepare",
)

# The state, all ints. The producer moves HEAD and the caller clears LOST.
HEAD = const(0)
TAIL = const(1)
LOST = const(2)
_RATE_HZ = const(3)
_PHASES = const(4)
_SLOW_READ_US = const(5)
_HOLE_US = const(6)
_GRID_US = const(7)
_GRID_FRACTION = const(8)  # in microseconds times the rate
_NEWEST_US = const(9)
_READINGS = const(10)  # in the curves, up to 4; -1 before the first
_FILLED = const(11)
STATE_SIZE = const(12)

_T = const(0)
_D = const(3)
_RAIL = const(7)
CURVE_SIZE = const(8)

_TICKS_MASK = const(0x3FFFFFFF)
_SECOND_US = const(1000000)
_READ_SLACK_US = const(40)

# An ESP32 is linear from about 150 to 2450 mV, and at its limits reads neither 0 V nor a known
# top. So the counts span a range just inside, where `clipped` can be told for certain.
_LOW_UV = const(200000)
_HIGH_UV = const(2400000)
_TOP = const(4095.0)


def prepare(state: Ints, rate_hz: int, phases: int, nominal_hz: int, read_us: int) -> None:
    """Start afresh, given how long a reading usually takes."""
    for i in range(STATE_SIZE):
        state[i] = 0
    state[_RATE_HZ] = rate_hz
    state[_PHASES] = phases
    state[_SLOW_READ_US] = read_us + _READ_SLACK_US
    # Bridge one missed frame, or a seventh of a cycle if that is more. Longer holes are lost.
    state[_HOLE_US] = max(_SECOND_US * 5 // 2 // rate_hz, _SECOND_US // 7 // nominal_hz)
    state[_READINGS] = -1


def fill(state: Ints, curves: Floats, ring: Ints, block: Counts) -> int:
    """Move frames from the ring into the block. Return 1 once it is full, else 0."""
    while state[_FILLED] < len(block):
        if state[_READINGS] == 4 and curves[_T + 1] >= 0.0:
            _emit(state, curves, block)
        elif state[TAIL] == state[HEAD]:
            return 0
        else:
            frame = state[TAIL]
            if _is_usable(state, ring, frame):
                _take(state, curves, ring, frame)
            frame += 2 * state[_PHASES] + 1
            state[TAIL] = frame if frame < len(ring) else 0
    state[_FILLED] = 0
    return 1


def _is_usable(state: Ints, ring: Ints, frame: int) -> bool:
    # A slow reading may have been taken at any time between its stamps.
    for i in range(frame, frame + 2 * state[_PHASES], 2):
        if (ring[i + 2] - ring[i]) & _TICKS_MASK > state[_SLOW_READ_US]:
            return False
    # A cubic through readings close together magnifies their noise.
    spacing_us = (ring[frame] - state[_NEWEST_US]) & _TICKS_MASK
    return state[_READINGS] < 0 or spacing_us >= _SECOND_US // 2 // state[_RATE_HZ]


def _take(state: Ints, curves: Floats, ring: Ints, frame: int) -> None:
    if state[_READINGS] < 0:
        state[_GRID_US] = ring[frame]
        _forget(state, curves)
    elif (ring[frame] - state[_NEWEST_US]) & _TICKS_MASK > state[_HOLE_US]:
        _skip_to(state, ring[frame])
        _forget(state, curves)
    state[_NEWEST_US] = ring[frame]
    grid_fraction_us = float(state[_GRID_FRACTION]) / float(state[_RATE_HZ])
    for phase in range(state[_PHASES]):
        i = frame + 2 * phase
        t = float(_after_grid_us(state, ring[i]) + _after_grid_us(state, ring[i + 2]))
        y = float(ring[i + 1] - _LOW_UV) * (_TOP / float(_HIGH_UV - _LOW_UV))
        _extend(curves, phase * CURVE_SIZE, state[_READINGS], 0.5 * t - grid_fraction_us, y)
    state[_READINGS] = min(state[_READINGS] + 1, 4)


def _extend(curves: Floats, curve: int, readings: int, t: float, y: float) -> None:
    if y <= 0.0:
        curves[curve + _RAIL] = 0.0
    elif y >= _TOP:
        curves[curve + _RAIL] = _TOP
    for order in range(min(readings, 3)):
        higher = (y - curves[curve + _D + order]) / max(t - curves[curve + _T + order], 1.0)
        curves[curve + _D + order] = y
        y = higher
    curves[curve + _D + min(readings, 3)] = y
    curves[curve + _T + 2] = curves[curve + _T + 1]
    curves[curve + _T + 1] = curves[curve + _T]
    curves[curve + _T] = t


def _emit(state: Ints, curves: Floats, block: Counts) -> None:
    step_us = float(_SECOND_US) / float(state[_RATE_HZ])
    for curve in range(0, state[_PHASES] * CURVE_SIZE, CURVE_SIZE):
        y = curves[curve + _D + 3]
        for order in range(2, -1, -1):
            y = curves[curve + _D + order] - curves[curve + _T + order] * y
            curves[curve + _T + order] -= step_us
        if curves[curve + _RAIL] >= 0.0:  # Interpolation would smooth a clipped peak away.
            y = curves[curve + _RAIL]
            curves[curve + _RAIL] = -1.0
        block[state[_FILLED]] = int(min(max(y, 0.0), _TOP) + 0.5)
        state[_FILLED] += 1
    _step_grid(state)


def _skip_to(state: Ints, stamp_us: int) -> None:
    """Count as lost the part-filled block and every grid instant before the stamp."""
    seconds = ((stamp_us - state[_GRID_US]) & _TICKS_MASK) // _SECOND_US
    state[_GRID_US] = _later(state[_GRID_US], seconds * _SECOND_US)
    state[LOST] += state[_FILLED] // state[_PHASES] + seconds * state[_RATE_HZ]
    state[_FILLED] = 0
    while _after_grid_us(state, stamp_us) > 0:
        _step_grid(state)
        state[LOST] += 1


def _forget(state: Ints, curves: Floats) -> None:
    state[_READINGS] = 0
    for curve in range(0, len(curves), CURVE_SIZE):
        curves[curve + _RAIL] = -1.0


def _step_grid(state: Ints) -> None:
    step = state[_GRID_FRACTION] + _SECOND_US
    state[_GRID_US] = _later(state[_GRID_US], step // state[_RATE_HZ])
    state[_GRID_FRACTION] = step % state[_RATE_HZ]


def _later(stamp_us: int, by_us: int) -> int:
    return (stamp_us - _TICKS_MASK - 1 + by_us) & _TICKS_MASK


def _after_grid_us(state: Ints, stamp_us: int) -> int:
    after_us = (stamp_us - state[_GRID_US]) & _TICKS_MASK
    return after_us if after_us <= _TICKS_MASK >> 1 else after_us - _TICKS_MASK - 1
