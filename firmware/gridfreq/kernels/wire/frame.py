"""Packs 64-byte frames into a ring, where they wait for the serial port.

    byte  0-1    2        3     4-5  6-9       10      11    12-59    60-63
          SYNC   VERSION  kind  run  sequence  length  part  payload  CRC-32 of bytes 0-59

Numbers are little-endian. A dropped frame still takes a sequence number, so the host sees a gap.
"""

from gridfreq.kernels.subset import Bytes, Ints, State, const

__all__ = (
    "HARMONICS",
    "HEALTH",
    "JSON",
    "PLAIN",
    "SAMPLES",
    "begin",
    "next_piece",
    "next_sequence",
    "put_bytes",
    "put_event",
    "put_report",
    "put_words",
)

SYNC = const(0x9AF7)  # Neither ASCII nor UTF-8, so boot text never looks like a frame.
VERSION = const(1)
FRAME_BYTES = const(64)
PAYLOAD_START = const(12)
PAYLOAD_BYTES = const(48)
CRC_START = const(60)
_CRC_POLYNOMIAL = const(-306674912)  # 0xEDB88320, as in zlib.
COUNTER_MASK = const(0x1FFFFFFF)  # The sum of two counters is still a small int on a board.

# Kinds. PLAIN is text mode's: 64 bytes that go out as they are.
PLAIN = const(0)
JSON = const(1)
EVENT = const(2)
REPORT = const(3)
HEALTH = const(4)
SAMPLES = const(5)
HARMONICS = const(6)
REPORT_EXTRA = const(7)
EVENT_EXTRA = const(8)

# A JSON message takes several frames. Their `part` has these flags, and above them a count of
# all JSON frames, which tells a lost piece from a report dropped in between.
FIRST = const(1)
LAST = const(2)
PIECE_SHIFT = const(2)
PIECE_MASK = const(63)

# The places in the ring that a frame must leave free for those that matter more.
_AFTER_STREAM = const(12)  # reports, samples, health and harmonics
_AFTER_STATE = const(6)  # the services' frames, and an event's extra

# The words that the port shares: offsets in the ring, which is empty when they are equal.
HEAD = const(0)
TAIL = const(1)
DROPPED = const(2)


class Framer(State):
    run: int
    sequence: int
    piece: int
    crc_table: Ints  # The CRC of each four bits. It is filled on first use.


def begin(s: Framer, run: int, sequence: int, piece: int) -> None:
    s.run, s.sequence, s.piece = run, sequence, piece


def next_sequence(s: Framer) -> int:
    return s.sequence


def next_piece(s: Framer) -> int:
    return s.piece


def put_report(s: Framer, ring: Bytes, ends: Ints, extra: Ints, ints: Ints, floats: Bytes) -> None:
    """Queue a report after its extra, if that is not empty. Both go in, or neither."""
    spare = _AFTER_STREAM
    if len(extra) > 0:
        went_in = _put(s, ring, ends, REPORT_EXTRA, extra, floats[0:0], spare + 1)
        spare += 1 - went_in
    _put(s, ring, ends, REPORT, ints, floats, spare)


def put_event(s: Framer, ring: Bytes, ends: Ints, extra: Ints, ints: Ints, floats: Bytes) -> int:
    """Queue an event, after its extra if that holds a UTC. Return 0 if it was dropped."""
    if extra[0] != 0:
        _put(s, ring, ends, EVENT_EXTRA, extra, floats[0:0], _AFTER_STATE)
    return _put(s, ring, ends, EVENT, ints, floats, 0)


def put_words(s: Framer, ring: Bytes, ends: Ints, kind: int, ints: Ints, floats: Bytes) -> None:
    _put(s, ring, ends, kind, ints, floats, _AFTER_STATE if kind > EVENT_EXTRA else _AFTER_STREAM)


def put_bytes(
    s: Framer, ring: Bytes, ends: Ints, kind: int, data: Bytes, start: int, stop: int, urgent: int
) -> int:
    """Queue as much of data[start:stop] as a frame holds. Return how much, or 0 if dropped."""
    at = _claim(s, ring, ends, 0 if urgent else _AFTER_STREAM)
    if at < 0:
        return 0
    length = FRAME_BYTES if kind == PLAIN else min(stop - start, PAYLOAD_BYTES)
    _copy(ring, at if kind == PLAIN else at + PAYLOAD_START, data[start : start + length])
    if kind == JSON:
        is_last = start + length == stop
        part = s.piece << PIECE_SHIFT | (FIRST if start == 0 else 0) | (LAST if is_last else 0)
        s.piece = (s.piece + 1) & PIECE_MASK
        _seal(s, ring, at, kind, length, part)
    elif kind != PLAIN:
        _seal(s, ring, at, kind, length, 0)
    return length


def _put(s: Framer, ring: Bytes, ends: Ints, kind: int, ints: Ints, tail: Bytes, spare: int) -> int:
    length = 4 * len(ints) + len(tail)
    at = _claim(s, ring, ends, spare if length <= PAYLOAD_BYTES else len(ring))
    if at < 0:
        return 0
    place = at + PAYLOAD_START
    for word in ints:
        _store(ring, place, word)
        place += 4
    _copy(ring, place, tail)
    _seal(s, ring, at, kind, length, 0)
    return 1


def _claim(s: Framer, ring: Bytes, ends: Ints, spare: int) -> int:
    """Give the offset of the next frame if `spare` places then stay free, or else -1."""
    s.sequence = (s.sequence + 1) & COUNTER_MASK
    at = ends[HEAD]
    free_bytes = ends[TAIL] - at - FRAME_BYTES
    if free_bytes < 0:
        free_bytes += len(ring)
    if free_bytes < (1 + spare) * FRAME_BYTES:
        ends[DROPPED] = (ends[DROPPED] + 1) & COUNTER_MASK
        return -1
    ends[HEAD] = at + FRAME_BYTES if at + FRAME_BYTES < len(ring) else 0
    return at


def _seal(s: Framer, ring: Bytes, at: int, kind: int, length: int, part: int) -> None:
    """Put the header and the CRC around a payload."""
    _store(ring, at, SYNC | VERSION << 16 | kind << 24)
    _store(ring, at + 4, s.run)
    _store(ring, at + 6, (s.sequence - 1) & COUNTER_MASK)
    ring[at + 10], ring[at + 11] = length, part
    for i in range(at + PAYLOAD_START + length, at + CRC_START):
        ring[i] = 0
    _store(ring, at + CRC_START, _crc(s.crc_table, ring[at : at + CRC_START]))


def _crc(table: Ints, data: Bytes) -> int:
    if table[1] == 0:
        _fill_crc_table(table)
    crc = -1
    for byte in data:
        crc ^= byte
        crc = ((crc >> 4) & 0xFFFFFFF) ^ table[crc & 15]
        crc = ((crc >> 4) & 0xFFFFFFF) ^ table[crc & 15]
    return ~crc


def _fill_crc_table(table: Ints) -> None:
    for bits in range(16):
        crc = bits
        for _ in range(4):
            crc = ((crc >> 1) & 0x7FFFFFFF) ^ (_CRC_POLYNOMIAL if (crc & 1) != 0 else 0)
        table[bits] = crc


def _copy(ring: Bytes, at: int, data: Bytes) -> None:
    for byte in data:
        ring[at] = byte
        at += 1


def _store(ring: Bytes, at: int, word: int) -> None:
    ring[at] = word & 0xFF
    ring[at + 1] = (word >> 8) & 0xFF
    ring[at + 2] = (word >> 16) & 0xFF
    ring[at + 3] = (word >> 24) & 0xFF
