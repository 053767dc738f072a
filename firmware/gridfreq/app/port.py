"""The serial port: a queue of frames going out, and command lines coming in. Nothing blocks."""

import select
import sys

from micropython import const

from gridfreq import engine
from gridfreq.app.gates import Gate, poller
from gridfreq.buffers import ints
from gridfreq.prepared import first_state, prepared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from gridfreq.records import Event, Report

_FRAME_BYTES = const(64)
_QUEUE_FRAMES = const(32)
_OTHER_FRAMES_PER_S = const(15)
_CTRL_C = const(3)
LONGEST_COMMAND = const(600)

# The words shared with the kernel.
_HEAD = const(0)
_TAIL = const(1)
_DROPPED = const(2)


class Port:
    # `wiring` sets these.
    run: int
    report_extra: "array[int]"  # What goes out before each report.

    def __init__(self, stream: "Any", gate: Gate, meter: "Any", engine_name: str) -> None:
        self.gate = gate
        self.kernel, self.engine_note = engine.load_noting("frame", engine_name)
        self.framer = first_state(prepared("parts.framer", {}), self.kernel)
        self._put_report = self.kernel.put_report
        self._report_floats = bytes_of(meter.report.floats)
        self._event_floats = bytes_of(meter.event.floats)
        self.texts: "list[tuple[int, bytearray]]" = []  # Messages longer than a frame, by kind.
        self._offset = 0  # How much of the first of them is queued.
        self._ring, self.ends = bytearray(_QUEUE_FRAMES * _FRAME_BYTES), ints(_DROPPED + 1)
        self._write, self._readinto = stream.write, sys.stdin.buffer.readinto  # type: ignore[union-attr]
        self.poll_stdin = poller(sys.stdin, select.POLLIN)
        self._byte, self.line = bytearray(1), bytearray()

    def spare_frames_per_s(self) -> int:
        """What the link carries beside health, the description and the services' state."""
        return self.gate.baud // 640 - _OTHER_FRAMES_PER_S if self.gate.baud else 1 << 20

    def dropped_frames(self) -> int:
        return self.ends[_DROPPED]

    def position(self) -> "tuple[int, int, int, int]":
        """The run, the next frame's sequence and piece, and the frames dropped so far."""
        kernel, framer = self.kernel, self.framer
        return (
            self.run,
            kernel.next_sequence(framer),
            kernel.next_piece(framer),
            self.ends[_DROPPED],
        )

    def lengthen_queue(self, frames: int) -> None:
        ring, ends, tail = self._ring, self.ends, self.ends[_TAIL]
        self._ring = ring[tail:] + ring[:tail] + bytearray(frames * _FRAME_BYTES - len(ring))
        ends[_HEAD], ends[_TAIL] = (ends[_HEAD] - tail) % len(ring), 0

    def put(self, kind: int, data: bytearray, stop: int, start: int = 0, urgent: int = 0) -> int:
        """Queue one frame of bytes. Return how many went in: 0 if there was no room."""
        ring, ends = self._ring, self.ends
        return self.kernel.put_bytes(self.framer, ring, ends, kind, data, start, stop, urgent)

    def put_words(self, kind: int, words: "array[int]", floats: "Any" = b"") -> None:
        self.kernel.put_words(self.framer, self._ring, self.ends, kind, words, floats)

    def on_report(self, report: "Report") -> None:
        self._put_report(
            self.framer,
            self._ring,
            self.ends,
            self.report_extra,
            report.ints,
            self._report_floats,
        )

    def put_event(self, event: "Event") -> int:
        return self.kernel.put_event(
            self.framer, self._ring, self.ends, event.extra, event.ints, self._event_floats
        )

    def flush(self) -> bool:
        """Send what the link takes without waiting. Return whether nothing is left."""
        ring, ends, texts = self._ring, self.ends, self.texts
        poll = None
        while True:
            tail = ends[_TAIL]
            if tail != ends[_HEAD]:
                poll = poll or self.gate.ask()
                if not any(poll(0)):
                    return False
                self._write(ring, tail, _FRAME_BYTES)
                ends[_TAIL] = (tail + _FRAME_BYTES) % len(ring)
            elif not texts:
                return True
            # Long messages get what the link has to spare, and at least a quarter of it.
            if texts and (ends[_TAIL] == ends[_HEAD] or not tail % (4 * _FRAME_BYTES)):
                self._put_piece()

    def read_line(self) -> bool:
        """Drain stdin into `line`, and return whether that is whole. The caller then empties it."""
        byte = self._byte
        for _ in range(4 * _FRAME_BYTES):  # Bounded, so that a flood cannot hold up the meter.
            if not (any(self.poll_stdin(0)) and self._readinto(byte)):
                break
            if byte[0] == _CTRL_C:  # It gets here where the interpreter is not watching.
                raise KeyboardInterrupt
            if byte not in b"\r\n":
                if len(self.line) <= LONGEST_COMMAND:  # One more, so that it is refused.
                    self.line.append(byte[0])
            elif self.line:
                return True
        return False

    def _put_piece(self) -> None:
        kind, text = self.texts[0]
        self._offset += self.put(kind, text, len(text), self._offset, True)
        if self._offset == len(text):
            self._offset = 0
            self.texts.pop(0)


def bytes_of(floats: "array[float]") -> "Any":
    """The same memory, as bytes. It is good for as long as the array is kept."""
    if sys.implementation.name != "micropython":
        return memoryview(floats).cast("B")
    import uctypes

    return uctypes.bytearray_at(uctypes.addressof(floats), 4 * len(floats))
