"""A conversation with a running board."""

import json
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import serial

from gridfreq.passwords import redacted
from gridfreq.records import STATUSES
from gridfreq.setup.changes import in_order
from gridfreq_tools.errors import InputError
from gridfreq_tools.link.decoder import Decoder
from gridfreq_tools.link.messages import (
    Description,
    LinkError,
    Message,
    Reply,
    Samples,
    Stopped,
    Text,
)
from gridfreq_tools.link.ports import opened, resolve

_LONGEST_COMMAND = 600
_BURST_BYTES = 200  # A board holds 260 unread, and a UART has no way to make the host wait.
_TIMEOUT_S = 10.0
_SOFTWARE_TIMEOUT_S = 300.0  # These boards share the host's cores, and one boots in a minute.
_PROMPT_AFTER_S = 2.5  # A running meter describes itself every second.
_SELFTEST_TIMEOUTS = 6
_POLL_S = 0.05


@contextmanager
def connect(port: str | None, timeout_s: float | None = None) -> Iterator["Connection"]:
    """Open a port, and wait for the meter on it to describe itself."""
    with resolve(port) as device, opened(device) as stream:
        in_software = port not in (None, device) or device.startswith("socket://")
        yield Connection(stream, timeout_s or (_SOFTWARE_TIMEOUT_S if in_software else _TIMEOUT_S))


class Connection:
    description: Description
    """That of the run which the message last read belongs to."""

    def __init__(self, stream: serial.Serial, timeout_s: float) -> None:
        self.port = stream.port
        self.timeout_s = timeout_s
        self._stream = stream
        self._stream.timeout, self._stream.write_timeout = _POLL_S, timeout_s
        self._decoder = Decoder()
        self._unread: deque[Message] = deque()
        self._expects_samples = False
        self._await_description()

    def __iter__(self) -> Iterator[Message]:
        """Yield messages until the meter stops."""
        while True:
            message = self.read(self.timeout_s)
            if message is None:
                raise LinkError(f"the board on {self.port} has gone silent: reset it")
            yield message
            if isinstance(message, Stopped):
                return

    def read(self, timeout_s: float) -> Message | None:
        deadline = time.monotonic() + timeout_s
        while not self._unread:
            self._unread.extend(m for m in self._receive() if not isinstance(m, Reply))
            if not self._unread and time.monotonic() >= deadline:
                return None
        message = self._unread.popleft()
        if isinstance(message, Description):
            self.description = message
        elif isinstance(message, Samples) and not self._expects_samples:
            # A capture whose host has gone may be crowding the reports off a slow link.
            self._expects_samples = True
            self._send("\rcapture off\r")
        return message

    def command(self, line: str, timeout_s: float | None = None) -> Any:
        """Send a command and return its reply's value. Other messages stay to be read."""
        if not (line.isascii() and line.isprintable() and 0 < len(line) <= _LONGEST_COMMAND):
            raise InputError(f"a command is at most {_LONGEST_COMMAND} characters of plain ASCII")
        self._expects_samples |= line.startswith("capture")
        self._send(f"\r{line}\r")  # The first return ends whatever was typed before.
        # Older firmware echoes the whole line, or nothing of one that is too long for it.
        echoes = (redacted(line), line, "" if len(line) > _BURST_BYTES else line)
        reply = self._await(
            lambda message: isinstance(message, Reply) and message.command in echoes,
            timeout_s or self.timeout_s,
        )
        if reply is None:
            raise LinkError(f"the board on {self.port} did not answer `{echoes[0]}`: reset it")
        self._unread = deque(m for m in self._unread if not isinstance(m, Reply))
        if reply.error is not None:
            raise InputError(f"the board refused: {reply.error}")
        return reply.value

    def settings(self) -> dict[str, Any]:
        return self.command("get")

    def set(self, /, **changes: Any) -> Description:
        """Change and store settings. Unread messages of the old run are dropped."""
        # Older firmware knows only the long keys.
        pairs = (f"{key}={_compact(value)}" for key, value in in_order(changes))
        return self._begin_run("set " + " ".join(pairs))

    def capture(self) -> Description:
        """Begin a run with raw samples. Unread messages of the old run are dropped."""
        return self._begin_run("capture on")

    def selftest(self) -> dict[str, Any]:
        return self.command("selftest", _SELFTEST_TIMEOUTS * self.timeout_s)

    def _begin_run(self, line: str) -> Description:
        run = self.command(line)["run"]
        while self._unread:
            first = self._unread[0]
            if isinstance(first, Description) and first.run == run:
                self.description = first
                return first
            self._unread.popleft()
        return self._await_description()

    def _await_description(self) -> Description:
        """Listen first: nothing is written to a port until it has failed to speak."""
        deadline = time.monotonic() + self.timeout_s
        found = self._await(_shows_a_meter, min(_PROMPT_AFTER_S, self.timeout_s / 2))
        if found is None:
            self._send("\r")  # A REPL answers with its prompt, and a meter takes no notice.
            found = self._await(_shows_a_meter, deadline - time.monotonic(), stop_at_prompt=True)
        if isinstance(found, Text):
            self._send("\rframes\r")
            found = self._await(lambda message: isinstance(message, Description), self.timeout_s)
        if found is None:
            raise LinkError(self._diagnosis())
        self.description = found
        while self._unread[0] is not found:
            self._unread.popleft()
        return self.description

    def _await(
        self, is_wanted: Callable[[Message], bool], timeout_s: float, stop_at_prompt: bool = False
    ) -> Any:
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline and not (stop_at_prompt and self._at_prompt()):
            messages = self._receive()
            self._unread.extend(messages)
            for message in filter(is_wanted, messages):
                return message
        return None

    def _at_prompt(self) -> bool:
        return self._decoder.deframer.partial_line.endswith(b">>> ")

    def _diagnosis(self) -> str:
        lines = [message.line for message in self._unread if isinstance(message, Text)]
        for line in lines:
            if line.startswith("gridfreq cannot start"):
                return f"on {self.port}, {line}. Run `gridfreq flash` to mend it"
        if self._at_prompt():
            said = next((f" It said: {line}" for line in reversed(lines) if "Error" in line), "")
            return (
                f"the board on {self.port} is at the MicroPython prompt: reset it to start the"
                f" meter, or install the meter with `gridfreq flash`.{said}"
            )
        return (
            f"no meter speaks on {self.port}: if that is the right port, reset the board, or"
            " install the meter with `gridfreq flash`"
        )

    def _receive(self) -> list[Message]:
        with self._still_plugged_in():
            # A socket:// port only ever says 0 or 1 bytes are waiting, so ask for a frame at least.
            data = self._stream.read(max(64, self._stream.in_waiting))
        return self._decoder.feed(data)

    def _send(self, text: str) -> None:
        with self._still_plugged_in():
            for start in range(0, len(text), _BURST_BYTES):
                time.sleep(_POLL_S if start else 0)
                self._stream.write(text[start : start + _BURST_BYTES].encode())

    @contextmanager
    def _still_plugged_in(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(
                f"{self.port} went away: the board was unplugged, or another program took the port"
            ) from error


def _shows_a_meter(message: Message) -> bool:
    if isinstance(message, Text):  # A meter in text mode
        return (
            message.line.startswith(("frequency_hz: ", "frequency_1s_hz: "))
            or message.line in STATUSES
        )
    return isinstance(message, Description)


def _compact(value: Any) -> str:
    text = json.dumps(value, separators=(",", ":")).replace("\x7f", "\\u007f")
    return text if isinstance(value, str) else text.replace(" ", "\\u0020")
