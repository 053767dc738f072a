"""Paces frames to a UART. ESP32 always polls writable, and blocks once two frames fill its FIFO."""

from time import ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pacer:
    """Wraps the poller of stdout. Each yes is taken to be followed by one frame."""

    def __init__(self, poller: "Any", baud: int) -> None:
        self._poller = poller
        self._frame_us = 64 * 10 * 1_000_000 // baud + 1
        self._empty_at_us = ticks_us()

    def ipoll(self, _timeout_ms: int) -> "tuple[bool, ...]":
        now_us = ticks_us()
        busy_us = ticks_diff(self._empty_at_us, now_us)
        if not 0 < busy_us <= 2 * self._frame_us:  # Long ago, perhaps by more than a wrap.
            busy_us = 0
        if busy_us > self._frame_us or not any(self._poller.ipoll(0)):
            return ()
        self._empty_at_us = ticks_add(now_us, busy_us + self._frame_us)
        return (True,)
