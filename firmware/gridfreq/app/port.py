"""The serial port: a queue of frames going out, and command lines coming in. Nothing blocks."""

import json
import select
import sys
from io import StringIO

from micropython import const

from gridfreq import chip, engine
from gridfreq.app.gates import Gate, Rp2Gate, poller
from gridfreq.buffers import ints
from gridfreq.prepared import first_state, prepared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from gridfreq.board import Board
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
    def __init__(self, stream: "Any", board: "Board", run_number: int) -> None:
        self.texts: "list[tuple[int, bytearray]]" = []  # Messages longer than a frame, by kind.
        self._offset = 0  # How much of the first of them is queued.
        self._ring, self._ends = bytearray(_QUEUE_FRAMES * _FRAME_BYTES), ints(_DROPPED + 1)
        self._write, self._readinto = stream.write, sys.stdin.buffer.readinto  # type: ignore[union-attr]
        self.poll_stdin = poller(sys.stdin, select.POLLIN)
        self._byte, self.line = bytearray(1), bytearray()
        self.gate = _gate_for(board.settings["baud"])
        self._image = prepared("parts.framer", {})
        self._frame(board, run_number, 0, 0)

    def begin_run(self, board: "Board") -> None:
        self.pace(board.settings["baud"])
        kernel, framer = self.kernel, self._framer
        self._frame(board, self.run + 1, kernel.next_sequence(framer), kernel.next_piece(framer))

    def pace(self, baud: int) -> None:
        if baud != self.gate.baud:
            self.gate = _gate_for(baud)

    def spare_frames_per_s(self) -> int:
        """What the link carries beside health, the description and the services' state."""
        return self.gate.baud // 640 - _OTHER_FRAMES_PER_S if self.gate.baud else 1 << 20

    def dropped_frames(self) -> int:
        return self._ends[_DROPPED]

    def lengthen_queue(self, frames: int) -> None:
        ring, ends, tail = self._ring, self._ends, self._ends[_TAIL]
        self._ring = ring[tail:] + ring[:tail] + bytearray(frames * _FRAME_BYTES - len(ring))
        ends[_HEAD], ends[_TAIL] = (ends[_HEAD] - tail) % len(ring), 0

    def encoded(self, name: str, value: "Any") -> "tuple[int, bytearray]":
        """A JSON message, as `texts` holds it."""
        return self.kernel.JSON, bytearray(as_json({name: value}), "utf-8")

    def put(self, kind: int, data: bytearray, stop: int, start: int = 0, urgent: int = 0) -> int:
        """Queue one frame of bytes. Return how many went in: 0 if there was no room."""
        ring, ends = self._ring, self._ends
        return self.kernel.put_bytes(self._framer, ring, ends, kind, data, start, stop, urgent)

    def put_words(self, kind: int, words: "array[int]", floats: "Any" = b"") -> None:
        self.kernel.put_words(self._framer, self._ring, self._ends, kind, words, floats)

    def on_report(self, report: "Report") -> None:
        self._put_report(
            self._framer,
            self._ring,
            self._ends,
            self.report_extra,
            report.ints,
            self._report_floats,
        )

    def put_event(self, event: "Event") -> int:
        return self.kernel.put_event(
            self._framer, self._ring, self._ends, event.extra, event.ints, self._event_floats
        )

    def flush(self) -> bool:
        """Send what the link takes without waiting. Return whether nothing is left."""
        ring, ends, texts = self._ring, self._ends, self.texts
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

    def _frame(self, board: "Board", run: int, sequence: int, piece: int) -> None:
        kernel, self.engine_note = engine.load_noting("frame", board.run.engine)
        self.kernel, self._framer = kernel, first_state(self._image, kernel)
        self.run, self._put_report = run & 0xFFFF, kernel.put_report
        kernel.begin(self._framer, self.run, sequence, piece)
        self.report_extra = board.meter.report.extra  # What goes out before each report.
        self._report_floats = bytes_of(board.meter.report.floats)
        self._event_floats = bytes_of(board.meter.event.floats)

    def _put_piece(self) -> None:
        kind, text = self.texts[0]
        self._offset += self.put(kind, text, len(text), self._offset, True)
        if self._offset == len(text):
            self._offset = 0
            self.texts.pop(0)


def _gate_for(baud: int) -> Gate:
    has_both = chip.NAME in ("ESP32C3", "ESP32S3")
    if baud or has_both:
        from gridfreq.app.uart import UartAndUsbGate, UartGate

        return UartAndUsbGate(baud, chip.NAME == "ESP32S3") if has_both else UartGate(baud)
    return Rp2Gate() if chip.NAME.startswith("RP2") else Gate()


def bytes_of(floats: "array[float]") -> "Any":
    """The same memory, as bytes. It is good for as long as the array is kept."""
    if sys.implementation.name != "micropython":
        return memoryview(floats).cast("B")
    import uctypes

    return uctypes.bytearray_at(uctypes.addressof(floats), 4 * len(floats))


def as_json(value: "Any", space: str = "") -> str:
    """Value by value into one stream. An ESP32 takes no samples during one long `json.dumps`, nor
    while the heap is searched for room, which takes a C3 a millisecond for each string."""
    text = StringIO()
    _dump(value, space, text)
    return text.getvalue()


def _dump(value: "Any", space: str, text: StringIO) -> None:
    is_table = type(value) is dict
    if not is_table and type(value) is not list:
        json.dump(value, text)
        return
    text.write("{" if is_table else "[")
    is_first = True
    for each in value:
        if not is_first:
            text.write(",")
            text.write(space)
        is_first = False
        if is_table:
            json.dump(each, text)
            text.write(":")
            text.write(space)
        _dump(value[each] if is_table else each, space, text)
    text.write("}" if is_table else "]")
