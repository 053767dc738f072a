"""Packs 64-byte frames into a ring, where they wait for the serial port.

    byte  0-1    2        3     4-5  6-9       10      11    12-59    60-63
          SYNC   VERSION  kind  run  sequence  length  part  payload  CRC-32 of bytes 0-59

Numbers are little-endian. A dropped frame still takes a sequence number, so the host sees a gap.
"""

from gridfreq.kernels.subset import Bytes, Ints, const

__all__ = (
    "DROPPED",
    "EVENT",
    "HARMONICS",
    "HEALTH",
    "JSON",
    "OLDEST",
    "PLAIN",
    "QUEUED",
    "REPORT",
    "RUN",
    "SAMPLES",
    "STATE_LENGTH",
    "prepare",
    "put",
    "take",
)

SYNC = const(0x9AF7)  # Neither ASCII nor UTF-8, so boot text never looks like a frame.
VERSION = const(1)
FRAME_BYTES = const(64)
PAYLOAD_START = const(12)
PAYLOAD_BYTES = const(48)
CRC_START = const(60)
COUNTER_MASK = const(0x1FFFFFFF)  # The sum of two counters is still a small int on a board.

# Kinds. PLAIN is text mode's: 64 bytes that go out as they are.
PLAIN = const(0)
JSON = const(1)
EVENT = const(2)
REPORT = const(3)
HEALTH = const(4)
SAMPLES = const(5)
HARMONICS = const(6)

# A JSON message takes several frames. Their `part` has these flags, and above them a count of
# all JSON frames, which tells a lost piece from a report dropped in between.
FIRST = const(1)
LAST = const(2)
PIECE_SHIFT = const(2)
PIECE_MASK = const(63)

# State.
RUN = const(0)
SEQUENCE = const(1)
OLDEST = const(2)  # The offset in the ring of the next frame to send.
QUEUED = const(3)
DROPPED = const(4)
PIECE = const(5)
CRC_TABLE = const(6)
STATE_LENGTH = const(22)

CRC_POLYNOMIAL = const(-306674912)  # 0xEDB88320, as in zlib.


def prepare(state: Ints) -> None:
    for nibble in range(16):
        crc = nibble
        for _ in range(4):
            crc = ((crc >> 1) & 0x7FFFFFFF) ^ (CRC_POLYNOMIAL if (crc & 1) != 0 else 0)
        state[CRC_TABLE + nibble] = crc


def put(ring: Bytes, state: Ints, kind: int, data: Bytes, start: int, stop: int, spare: int) -> int:
    """Queue as much of data[start:stop] as a frame holds, if `spare` frames then stay free.

    Return how many bytes went in, or 0 if the frame was dropped.
    """
    sequence = state[SEQUENCE]
    state[SEQUENCE] = (sequence + 1) & COUNTER_MASK
    if (state[QUEUED] + 1 + spare) * FRAME_BYTES > len(ring):
        state[DROPPED] = (state[DROPPED] + 1) & COUNTER_MASK
        return 0
    at = _wrapped(ring, state[OLDEST] + state[QUEUED] * FRAME_BYTES)
    state[QUEUED] += 1
    if kind == PLAIN:
        for i in range(FRAME_BYTES):
            ring[at + i] = data[start + i]
        return FRAME_BYTES

    length = min(stop - start, PAYLOAD_BYTES)
    _store(ring, at, SYNC | VERSION << 16 | kind << 24, 4)
    _store(ring, at + 4, state[RUN], 2)
    _store(ring, at + 6, sequence, 4)
    ring[at + 10] = length
    ring[at + 11] = _next_part(state, start == 0, start + length == stop) if kind == JSON else 0
    for i in range(PAYLOAD_BYTES):
        ring[at + PAYLOAD_START + i] = data[start + i] if i < length else 0
    _store(ring, at + CRC_START, _crc(ring, at, state), 4)
    return length


def take(ring: Bytes, state: Ints) -> int:
    """Take the oldest frame off the queue, and return its offset in the ring."""
    at = state[OLDEST]
    state[OLDEST] = _wrapped(ring, at + FRAME_BYTES)
    state[QUEUED] -= 1
    return at


def _next_part(state: Ints, is_first: bool, is_last: bool) -> int:
    piece = state[PIECE]
    state[PIECE] = (piece + 1) & PIECE_MASK
    return piece << PIECE_SHIFT | (FIRST if is_first else 0) | (LAST if is_last else 0)


def _wrapped(ring: Bytes, at: int) -> int:
    return at - len(ring) if at >= len(ring) else at


def _store(ring: Bytes, at: int, value: int, size: int) -> None:
    for i in range(size):
        ring[at + i] = (value >> (8 * i)) & 0xFF


def _crc(ring: Bytes, at: int, state: Ints) -> int:
    crc = -1
    for i in range(at, at + CRC_START):
        crc ^= ring[i]
        crc = ((crc >> 4) & 0x0FFFFFFF) ^ state[CRC_TABLE + (crc & 15)]
        crc = ((crc >> 4) & 0x0FFFFFFF) ^ state[CRC_TABLE + (crc & 15)]
    return ~crc
