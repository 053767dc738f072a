"""The board's own program: a `Board` whose results go to the serial port.

With the native engine, nothing here allocates.
"""

from random import getrandbits
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us  # type: ignore[attr-defined]

from micropython import const

from gridfreq import engine
from gridfreq.app.port import Port
from gridfreq.board.backlog import Backlog
from gridfreq.buffers import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.board import Board
    from gridfreq.records import Event

# The words of a health frame. Counters run from boot.
LOAD_PERMILLE = const(0)
_OVERRUNS = const(1)
_LOST_SAMPLES = const(2)
_CLIPPED_SAMPLES = const(3)
_DROPPED_FRAMES = const(4)
EVENTS = const(5)
_DROPPED_EVENTS = const(6)
_TRIPPED = const(7)
_UPTIME_S = const(8)

# Released hosts take exactly those, so these go in a frame of their own just before.
_HEALTH_EXTRA_KIND = const(12)
_BLIND_MS = const(0)
_ARMED = const(1)

_COUNTER_MASK = const(0x1FFFFFFF)
_KEPT_EVENTS = const(8)
_QUICK_COMMAND_MS = const(20)
_LONGEST_WRITE_MS = const(500)
_REST_MS = const(300)


class Program:
    # `wiring` sets these for each run.
    readers: "dict[str, Any]"
    text: "Any"  # The reader that writes text, if there is one
    description: "tuple[int, bytearray]"

    def __init__(self, board: "Board", port: Port) -> None:
        self.board, self.port, self.boot_id = board, port, getrandbits(24)
        self.engine_note = board.meter.engine_note or port.engine_note  # Why it is not native
        # Finding a method costs as much as calling it, so those of each pass are kept.
        self._measure, self._flush = board.measure, self.port.flush
        self._poll_stdin = self.port.poll_stdin
        self.health, self._health_extra = ints(_UPTIME_S + 1), ints(_ARMED + 1)
        # A board cannot tell that nobody is listening, so it keeps the last few to be asked for.
        self.events = Backlog(board.meter.event.copy(), _KEPT_EVENTS)
        self.event_uptimes_s = ints(_KEPT_EVENTS)
        self.clipped_samples = 0  # The meter's count, when it was last added to the health's
        self._busy_us = self._rest_until = 0
        self._has_line, self._is_sent = False, True
        self.kept_replies: "list[Any]" = []
        self._loaded: "Any" = None

    def step(self, attends: bool = True) -> int:
        """Make one pass. Return the samples a phase that it took, or 0 if no block was ready.

        Unless it `attends` to them, commands and the services wait.
        """
        if attends and (self._has_line or any(self._poll_stdin(0))):
            self._attend()
        began_us = ticks_us()
        samples = self._measure()
        self._is_sent = self._flush()
        if attends and self.board.services:
            self.board.poll()
        if samples:
            self._busy_us += ticks_diff(ticks_us(), began_us)
        return samples

    def idle(self) -> None:
        """Wait until there may be more to do."""
        board = self.board
        if board.hurried:
            return
        if self._is_sent:
            board.sleep()
        else:
            sleep_ms(1)

    def event_ago_s(self, age: int) -> int:
        """How long ago one of the kept events came. The newest has age 0."""
        slot = (self.health[EVENTS] - 1 - age) % _KEPT_EVENTS
        return (self.board.uptime_s - self.event_uptimes_s[slot]) & _COUNTER_MASK

    def on_event(self, event: "Event") -> None:
        if not (self.text or self.port).put_event(event):
            self._count(_DROPPED_EVENTS, 1)
        self.events.put(event)
        self.event_uptimes_s[self.health[EVENTS] % _KEPT_EVENTS] = self.board.uptime_s
        self._count(EVENTS, 1)

    def on_second(self) -> None:
        board, health, port = self.board, self.health, self.port
        seconds = (board.uptime_s - health[_UPTIME_S]) & _COUNTER_MASK
        load, self._busy_us = min(1000, self._busy_us // 1000 // seconds), 0
        if hasattr(board.sampler, "busy_us"):
            # The callbacks that fell within the loop's own time are counted already.
            load += board.sampler.busy_us // 1000 // seconds * (1000 - load) // 1000
            board.sampler.busy_us = 0
        health[LOAD_PERMILLE] = load
        health[_OVERRUNS], health[_LOST_SAMPLES] = board.overruns, board.lost_samples
        health[_TRIPPED], health[_UPTIME_S] = board.tripped, board.uptime_s
        health[_DROPPED_FRAMES] = port.dropped_frames()
        self._health_extra[_BLIND_MS], self._health_extra[_ARMED] = board.blind_ms, board.armed
        self.count_clipping()
        if not self.text:
            port.put_words(_HEALTH_EXTRA_KIND, self._health_extra)
            port.put_words(port.kernel.HEALTH, health)
            if not port.texts:
                port.texts.append(self.description)
        if board.service_error and len(port.texts) < 2:
            self._commands().report_fault(self)
            board.service_error = None

    def rest(self) -> None:
        """Obey nothing for a while, or a flood of commands could keep protection blind."""
        board = self.board
        rest_samples = board.samples_per_s * (board.window_ms + _REST_MS) // 1000
        self._rest_until = board.samples + rest_samples

    def _commands(self) -> "Any":
        """They load on first use, and then stay."""
        self._loaded = self._loaded or engine.module("app.commands")
        return self._loaded

    def _attend(self) -> None:
        """Read a command, and obey it once the meter has had time to recover from the last."""
        board = self.board
        if self.port.gate.hear():
            board.excuse(_LONGEST_WRITE_MS)
        self._has_line = self._has_line or self.port.read_line()
        is_resting = self._rest_until and board.samples < self._rest_until and not board.is_stalled
        if is_resting or not self._has_line:
            return
        run, began_ms, board.is_obeying = self.port.run, ticks_ms(), True
        try:
            self._commands().obey(self, self.port.line)
        finally:
            board.is_obeying = False
        self.port.line[:] = b""
        self._has_line, self._rest_until = False, 0
        took_ms = ticks_diff(ticks_ms(), began_ms)
        board.excuse(took_ms)
        if self.port.run != run or took_ms > _QUICK_COMMAND_MS:
            self.rest()

    def count_clipping(self) -> None:
        clipped = self.board.meter.clipped_samples & _COUNTER_MASK
        self._count(_CLIPPED_SAMPLES, clipped - self.clipped_samples)
        self.clipped_samples = clipped

    def _count(self, word: int, amount: int) -> None:
        self.health[word] = (self.health[word] + (amount & _COUNTER_MASK)) & _COUNTER_MASK
