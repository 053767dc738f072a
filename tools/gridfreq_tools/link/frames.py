"""Finds whole, sound frames in a stream of bytes."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from gridfreq.kernels.wire import frame as wire
from gridfreq_tools.link.messages import LinkError, Text

_SYNC = wire.SYNC.to_bytes(2, "little")
_LAYOUT = struct.Struct(f"<2xBBHIBB{wire.PAYLOAD_BYTES}sI")
_PRINTABLE = re.compile(rb"[\t -~]+")
_LONGEST_LINE = 1024


class Frame(NamedTuple):
    kind: int
    run: int
    sequence: int
    part: int
    payload: bytes


class Deframer:
    """Resynchronises after anything. Of the bytes between frames it keeps the lines of text."""

    def __init__(self) -> None:
        self._unread = b""
        self.partial_line = b""

    def feed(self, data: bytes) -> Iterator[Frame | Text]:
        buffer, at = self._unread + data, 0
        while True:
            start = buffer.find(_SYNC, at)
            if start < 0:
                start = max(at, len(buffer) - buffer.endswith(_SYNC[:1]))
            if start > at:
                yield from self._lines(buffer[at:start])
            candidate = buffer[start : start + wire.FRAME_BYTES]
            if len(candidate) < wire.FRAME_BYTES:
                self._unread = candidate
                return
            frame = _parse(candidate)
            # What follows a false start is the rest of a frame, and must not pass for text.
            self.partial_line = b"" if frame else _SYNC
            at = start + (wire.FRAME_BYTES if frame else len(_SYNC))
            if frame:
                yield frame

    def _lines(self, data: bytes) -> Iterator[Text]:
        *lines, rest = (self.partial_line + data).split(b"\n")
        self.partial_line = rest[-_LONGEST_LINE:]
        for line in lines:
            if line.endswith(b"\r") or len(line) > 3:
                line = line.rstrip(b"\r ")
                if _PRINTABLE.fullmatch(line):
                    yield Text(line.decode())


def _parse(candidate: bytes) -> Frame | None:
    version, kind, run, sequence, length, part, payload, crc = _LAYOUT.unpack(candidate)
    if crc != zlib.crc32(candidate[: wire.CRC_START]):
        return None
    if version != wire.VERSION:
        raise LinkError(
            f"the board sends frames of version {version}, and these tools read version"
            f" {wire.VERSION}: upgrade gridfreq, or flash the board from this one"
        )
    return Frame(kind, run, sequence, part, payload[:length])
