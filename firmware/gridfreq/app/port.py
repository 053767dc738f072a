"""The serial port: a queue of frames going out, and command lines coming in. Nothing blocks.

Every write is 64 bytes. USB empties its 256-byte buffer in packets of that size, so the one free
byte that a writable poll promises is then room for a whole frame.
"""

import select
import sys
from io import BytesIO
from time import sleep_ms, ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

from gridfreq.buffers import ints
from gridfreq.kernels.subset import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_FRAME_BYTES = const(64)
_PAYLOAD_BYTES = const(48)
_QUEUE_FRAMES = const(32)
_KEPT_FOR_EVENTS = const(8)
LINE_BYTES = const(200)


class Port:
    def __init__(self, kernel: "Any", stream: "Any") -> None:
        self.kernel = kernel
        self.state = ints(kernel.STATE_LENGTH)
        kernel.prepare(self.state)
        self.frame_us = 0  # The time a frame takes on a UART, or 0 on USB.
        self.texts: "list[tuple[int, bytearray]]" = []  # Long messages, as (kind, bytes).
        self._text_sent = 0
        self._ring = bytearray(_QUEUE_FRAMES * _FRAME_BYTES)
        self._payload = bytearray(_PAYLOAD_BYTES)
        self._joiner = BytesIO(self._payload)
        self._uart_idle_us = ticks_us()
        self._line = bytearray(LINE_BYTES + 1)
        self._line_length = 0
        self._byte = bytearray(1)
        self._write: "Any" = (stream or sys.stdout.buffer).write
        self._writable = _poller(sys.stdout, select.POLLOUT)
        self._readable = _poller(sys.stdin, select.POLLIN)

    def put(self, kind: int, data: bytearray, length: int, is_event: bool = False) -> int:
        """Queue one frame. Return 0 if there was no room and it was dropped."""
        spare = 0 if is_event else _KEPT_FOR_EVENTS
        return self.kernel.put(self._ring, self.state, kind, data, 0, length, spare)

    def put_arrays(self, kind: int, first: "array[int]", second: "array[float] | bytes") -> int:
        # A stream is the one way to reach an array's bytes without allocating.
        joiner = self._joiner
        joiner.seek(0)
        length = joiner.write(first) + joiner.write(second)
        joiner.seek(0)
        joiner.readinto(self._payload)
        return self.put(kind, self._payload, length, kind == self.kernel.EVENT)

    def flush(self) -> bool:
        """Send what the link takes without waiting. Return whether nothing is left."""
        kernel, state, ring = self.kernel, self.state, self._ring
        while state[kernel.QUEUED] or self.texts:
            if state[kernel.QUEUED]:
                if not self._has_room():
                    return False
                self._write(ring, kernel.take(ring, state), _FRAME_BYTES)
            if self.texts:  # Each piece takes the place just freed, so it crowds nothing out.
                kind, text = self.texts[0]
                self._text_sent += kernel.put(
                    ring, state, kind, text, self._text_sent, len(text), 0
                )
                if self._text_sent == len(text):
                    self._text_sent = 0
                    self.texts.pop(0)
        return True

    def read_line(self) -> "bytes | None":
        """Drain stdin, and return a line once it is whole. One too long is cut at 201 bytes."""
        for _ in range(_FRAME_BYTES):  # Bounded, so that a flood cannot hold up the meter.
            if not _is_ready(self._readable) or not sys.stdin.buffer.readinto(self._byte):  # type: ignore[union-attr]
                break
            byte, length = self._byte[0], self._line_length
            if byte == 3:  # It comes this far only where the interpreter does not watch for it.
                raise KeyboardInterrupt
            if byte == 10 or byte == 13:
                if length:
                    self._line_length = 0
                    return bytes(self._line[:length])
            elif length <= LINE_BYTES:
                self._line[length] = byte
                self._line_length = length + 1
        return None

    def pause(self) -> None:
        sleep_ms(1)

    def _has_room(self) -> bool:
        if not _is_ready(self._writable):
            return False
        if self.frame_us:
            # ESP32 always polls writable, and blocks once two frames fill its UART's FIFO.
            now_us = ticks_us()
            busy_us = ticks_diff(self._uart_idle_us, now_us)
            if not 0 < busy_us <= 2 * self.frame_us:
                busy_us = 0
            if busy_us > self.frame_us:
                return False
            self._uart_idle_us = ticks_add(now_us, busy_us + self.frame_us)
        return True


def _poller(stream: "Any", event: int) -> "Any":
    poller = select.poll()
    poller.register(stream, event)
    _is_ready(poller)  # The first call allocates.
    return poller


def _is_ready(poller: "Any") -> bool:
    for _ in poller.ipoll(0):
        return True
    return False
