"""Says whether a frame can be written to stdout without waiting.

Every write is 64 bytes. USB empties its 256-byte buffer in packets of that size, so the one free
byte that a writable poll promises is then room for a whole frame. But MicroPython's poll does not
always tell the truth, so each kind of link has a gate that makes up for it.
"""

import select
import sys
from time import ticks_ms  # type: ignore[attr-defined]

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RP2_FRAME_NUMBER = const((0x50110048, 0, 11))  # SOF_RD
_NUMBER_MASK = const(0x7FF)


class Gate:
    """Believes the poll."""

    baud = 0

    def __init__(self) -> None:
        self.poll_stdout = poller(sys.stdout, select.POLLOUT)

    def ask(self) -> "Any":
        """Give a poll for one burst of frames. Each yes of it is followed by one frame."""
        return self.poll_stdout

    def hear(self) -> bool:
        """Note that input came. Return whether the next write may wait because of that."""
        return False


class Rp2Gate(Gate):
    """A suspended USB polls writable with its buffer full. It suspends 3 ms after the host's last
    frame, so the poll counts only while their numbers keep step with the board's milliseconds."""

    def __init__(self) -> None:
        super().__init__()
        self._frame = register_field(*_RP2_FRAME_NUMBER)
        self._last_number, self._last_ms = self._frame.value, ticks_ms()
        self._lead: "int | None" = None  # Of the milliseconds over the numbers, while in step.
        self._has_host = self._last_number != 0

    def ask(self) -> "Any":
        number, now_ms = self._frame.value, ticks_ms()
        if self._lead is not None and (now_ms - number - self._lead) & _NUMBER_MASK <= 1:
            return self.poll_stdout
        return self.poll_stdout if self._finds_step(number, now_ms) else _never

    def _finds_step(self, number: int, now_ms: int) -> bool:
        has_moved = number != self._last_number
        is_live = has_moved and 0 <= now_ms - self._last_ms <= 2
        self._lead = (now_ms - number - 1) & _NUMBER_MASK if is_live else None
        self._last_number, self._last_ms = number, now_ms
        self._has_host |= has_moved  # Until one has come, writes overwrite and never wait.
        return is_live or not self._has_host


def poller(stream: "Any", event: int) -> "Any":
    """A function of a timeout, which gives something to iterate over if the stream is ready."""
    made: "Any" = select.poll()
    made.register(stream, event)
    made.ipoll(0)  # The first call allocates.
    return made.ipoll


def register_field(address: int, first_bit: int, bits: int) -> "Any":
    """Unlike `mem32`, its `value` allocates nothing when a register's top bits are set."""
    import uctypes

    layout = uctypes.BFUINT32 | first_bit << uctypes.BF_POS | bits << uctypes.BF_LEN
    return uctypes.struct(address, {"value": layout})


def _never(_timeout_ms: int) -> "tuple[()]":
    return ()
