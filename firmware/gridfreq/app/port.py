"""The serial port: a queue of frames going out, and command lines coming in. Nothing blocks.

Every write is 64 bytes. USB empties its 256-byte buffer in packets of that size, so the one free
byte that a writable poll promises is then room for a whole frame.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from io import BytesIO
    from typing import Any

_FRAME_BYTES = const(64)
_KEPT_FOR_EVENTS = const(6)
_CTRL_C = const(3)
_LINE_BYTES = const(255)  # Past the longest command, so that one cut short is refused.


class Port:
    """`assembly` fills it in, so that the code which does so need not stay in RAM."""

    kernel: "Any"
    state: "array[int]"
    ring: bytearray
    texts: "list[tuple[int, bytearray]]"  # Messages longer than a frame, as (kind, bytes).
    offset: int  # How much of the first of them is queued.
    payload: bytearray
    joiner: "BytesIO"
    write: "Any"
    stdout: "Any"  # Pollers.
    stdin: "Any"
    readinto: "Any"
    byte: bytearray
    line: bytes

    def put(self, kind: int, data: bytearray, length: int, is_event: bool = False) -> int:
        """Queue one frame. Return 0 if there was no room and it was dropped."""
        spare = 0 if is_event else _KEPT_FOR_EVENTS
        return self.kernel.put(self.ring, self.state, kind, data, 0, length, spare)

    def put_arrays(self, kind: int, ints: "array[int]", floats: "array[float] | bytes") -> int:
        # A stream is the one way to reach an array's bytes without allocating.
        joiner = self.joiner
        joiner.seek(0)
        length = joiner.write(ints) + joiner.write(floats)
        joiner.seek(0)
        joiner.readinto(self.payload)
        return self.put(kind, self.payload, length, kind == self.kernel.EVENT)

    def flush(self) -> bool:
        """Send what the link takes without waiting. Return whether nothing is left."""
        kernel, state = self.kernel, self.state
        while state[kernel.QUEUED] or self.texts:
            if state[kernel.QUEUED]:
                if not any(self.stdout.ipoll(0)):
                    return False
                self.write(self.ring, kernel.take(self.ring, state), _FRAME_BYTES)
            if self.texts:  # Each piece takes the place just freed, so it crowds nothing out.
                kind, text = self.texts[0]
                self.offset += kernel.put(self.ring, state, kind, text, self.offset, len(text), 0)
                if self.offset == len(text):
                    self.offset = 0
                    self.texts.pop(0)
        return True

    def readline(self) -> bytes:
        """Drain stdin, and return a line once it is whole. Only input allocates."""
        for _ in range(_FRAME_BYTES):  # Bounded, so that a flood cannot hold up the meter.
            if not (any(self.stdin.ipoll(0)) and self.readinto(self.byte)):
                break
            if self.byte[0] == _CTRL_C:  # It gets here where the interpreter is not watching.
                raise KeyboardInterrupt
            if self.byte not in b"\r\n":
                self.line = self.line[:_LINE_BYTES] + self.byte
            elif self.line:
                line, self.line = self.line, b""
                return line
        return b""
