"""The board's own program: a `Board` whose results go to the serial port.

With the native engine, nothing here allocates.
"""

from random import getrandbits
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us  # type: ignore[attr-defined]

from micropython import const

from gridfreq import __version__
from gridfreq.app.port import Port
from gridfreq.board.backlog import Backlog
from gridfreq.buffers import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.board import Board
    from gridfreq.board.run import Run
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
_BLIND_MS = const(9)

_COUNTER_MASK = const(0x1FFFFFFF)
_KEPT_EVENTS = const(8)
_QUICK_COMMAND_MS = const(20)
_LONGEST_WRITE_MS = const(500)
_REST_S = 0.3
_SIGN_OFF_MS = const(300)


class Program:
    def __init__(self, board: "Board", stream: "Any", obey: "Any") -> None:
        """`obey(program, line)` carries out a command."""
        self.board, self._obey = board, obey
        self._boot_id = getrandbits(24)
        self.port = Port(stream, board, self._boot_id)
        # Finding a method costs as much as calling it, so those of each pass are kept.
        self._measure, self._flush = board.measure, self.port.flush
        self._poll_stdin = self.port.poll_stdin
        self.health = ints(_BLIND_MS + 1)
        # A board cannot tell that nobody is listening, so it keeps the last few to be asked for.
        self.events = Backlog(board.meter.event.copy(), _KEPT_EVENTS)
        self._event_uptimes_s = ints(_KEPT_EVENTS)
        self._busy_us = self._rest_until = 0
        self._has_line, self._is_sent = False, True
        self.kept_replies: "list[Any]" = []
        self.capture: "Any" = None
        self.text: "Any" = None
        as_text = board.settings["output"] == "text"
        self._readers = self.readers_for(board.settings, board.run, as_text)

    def begin(self) -> None:
        """Print the start-up message, and start the first run."""
        board = self.board
        name, note = self.engine()
        print(
            "gridfreq %s: %s at %g S/s on the %s engine%s"
            % (__version__, board.settings["method"], board.rate_hz, name, note and ": " + note)
        )
        self._start(self._readers)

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

    def readers_for(
        self, settings: "dict[str, Any]", run: "Run", as_text: bool
    ) -> "dict[str, Any]":
        """The optional readers of a run, which load only if they are wanted."""
        readers: "dict[str, Any]" = {}
        if as_text:
            from gridfreq.app.text import TextOutput

            readers["text"] = TextOutput(self.port)
        if settings["harmonics"]:
            from gridfreq.app.harmonics import Harmonics

            readers["harmonics"] = Harmonics(self.port, run)
        return readers

    def pause(self) -> None:
        """End this run. Only `restart` may follow."""
        self.end_capture()
        if self.board.is_running:
            self._count_clipping()
        self.board.pause()

    def restart(self, run: "Run", readers: "dict[str, Any] | None" = None) -> int:
        """Begin a new run, by default with the same readers. Return its number."""
        self.pause()
        self.board.adopt(run)
        self.port.begin_run(self.board)
        self._start(self._readers if readers is None else readers)
        return self.port.run

    def rewire(self, readers: "dict[str, Any]") -> None:
        """Go on with this run, and with any capture that the link can still carry."""
        baud = self.board.settings["baud"]
        if "text" in readers or baud != self.port.gate.baud:
            self.end_capture()
        if self.capture:
            readers["capture"] = self.capture
        if self.text and "text" not in readers:
            self.port.texts.append(self._description)
        self.port.pace(baud)
        self.board.listen(self._wired(readers))

    def end_capture(self) -> None:
        if self.capture:
            self.capture.finish()
            del self._readers["capture"]
            self.board.listen(self._wired(self._readers))

    def event_ago_s(self, age: int) -> int:
        """How long ago one of the kept events came. The newest has age 0."""
        slot = (self.health[EVENTS] - 1 - age) % _KEPT_EVENTS
        return (self.board.uptime_s - self._event_uptimes_s[slot]) & _COUNTER_MASK

    def sign_off(self, reason: str) -> None:
        """Stop, send what is left if anyone is reading, and say why."""
        self.end_capture()
        self.board.close()
        if not self.text:
            self.port.texts.append(self.port.encoded("stopped", reason))
        for _ in range(_SIGN_OFF_MS):
            if self.port.flush():
                print("\r\ngridfreq stopped by " + reason)
                if self.board.watchdog:
                    print("The watchdog cannot be stopped, and will restart the board.")
                return
            sleep_ms(1)

    def on_event(self, event: "Event") -> None:
        if not (self.text or self.port).put_event(event):
            self._count(_DROPPED_EVENTS, 1)
        self.events.put(event)
        self._event_uptimes_s[self.health[EVENTS] % _KEPT_EVENTS] = self.board.uptime_s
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
        health[_DROPPED_FRAMES], health[_BLIND_MS] = port.dropped_frames(), board.blind_ms
        self._count_clipping()
        if not self.text:
            port.put_words(port.kernel.HEALTH, health)
            if not port.texts:
                port.texts.append(self._description)
        if board.service_error and len(port.texts) < 2:
            # Its words could hold a password.
            fault = "a service failed with " + type(board.service_error).__name__
            port.texts.append(self.text.lines(fault) if self.text else port.encoded("fault", fault))
            board.service_error = None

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
            self._obey(self, self.port.line)
        finally:
            board.is_obeying = False
        self.port.line[:] = b""
        self._has_line, self._rest_until = False, 0
        took_ms = ticks_diff(ticks_ms(), began_ms)
        board.excuse(took_ms)
        if self.port.run != run or took_ms > _QUICK_COMMAND_MS:
            # Or else a flood of commands could keep protection blind.
            self._rest_until = board.samples + self._rest_samples

    def _start(self, readers: "dict[str, Any]") -> None:
        board, port = self.board, self.port
        self._clipped_samples = 0
        self._rest_samples = round((board.meter.window_s + _REST_S) * board.rate_hz)
        name, note = self.engine()
        description = {
            "version": __version__,
            "board": board.settings["board"],
            "boot_id": self._boot_id,
            "run": port.run,
            "engine": name,
            "engine_note": note,
            "rate_hz": board.rate_hz,
            "clock_ppm": board.run.clock_ppm,
            "delay_samples": board.meter.report.delay_samples,
            "report_samples": board.meter.report_samples,
            "meter_options": board.run.meter_options,
        }
        self._description = port.encoded("description", description)
        if "text" not in readers:
            port.texts.append(self._description)
        board.start(self._wired(readers))

    def _wired(self, readers: "dict[str, Any]") -> "list[Any]":
        """All of the board's readers, of which the port is one if it is to send the reports."""
        self._readers = readers
        self.text, self.capture = readers.get("text"), readers.get("capture")
        board, port = self.board, self.port
        board.outlet = None if self.text else port.put_words
        # On a slow link the samples come first, then the reports, then their extras.
        spare_per_s = port.spare_frames_per_s() - (self.capture.frames_per_s if self.capture else 0)
        frames_a_report = spare_per_s * board.meter.report_samples / board.sampler.rate_hz
        port.report_extra = board.meter.report.extra if frames_a_report >= 2 else ints(0)
        sends_reports = frames_a_report >= 1 and not self.text
        return [self] + list(readers.values()) + ([port] if sends_reports else [])

    def engine(self) -> "tuple[str, str]":
        """Its name, and why it is not native."""
        note = self.board.meter.engine_note or self.port.engine_note
        return "portable" if note else "native", note

    def _count_clipping(self) -> None:
        clipped = self.board.meter.clipped_samples & _COUNTER_MASK
        self._count(_CLIPPED_SAMPLES, clipped - self._clipped_samples)
        self._clipped_samples = clipped

    def _count(self, word: int, amount: int) -> None:
        self.health[word] = (self.health[word] + (amount & _COUNTER_MASK)) & _COUNTER_MASK
