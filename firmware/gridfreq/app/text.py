"""Text mode: lines for a terminal or Thonny's plotter, padded to the port's 64 bytes."""

from micropython import const

from gridfreq.records import EVENTS, STATUSES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.app.port import Port
    from gridfreq.records import Event, Report

_LINE_BYTES = const(64)
_REPORTS_A_LINE = const(5)  # Thonny falls behind at one a cycle.
_LINES_A_STATUS = const(10)
_SPACE = const(32)
_ZERO = const(48)


class TextOutput:
    """Only frequency lines hold a number, so that nothing else is plotted."""

    def __init__(self, port: "Port") -> None:
        self._port = port
        self._frequency = self.lines("frequency_hz: 00.0000")[1]
        self._frequency_1s = self.lines("frequency_1s_hz: 00.0000")[1]
        self._word = self.lines("")[1]
        # Indexing a str would intern each letter, which allocates.
        self._spellings = {word: word.encode() for word in STATUSES + EVENTS}
        self._reports, self._status = 0, ""

    def lines(self, text: str) -> "tuple[int, bytearray]":
        """Any text, as the port queues it. This alone allocates."""
        data = text.encode()
        padding = b" " * (-(len(data) + 2) % _LINE_BYTES)
        return self._port.kernel.PLAIN, bytearray(data + padding + b"\r\n")

    def on_report(self, report: "Report") -> None:
        self._reports = (self._reports + 1) % (_REPORTS_A_LINE * _LINES_A_STATUS)
        if self._reports % _REPORTS_A_LINE or self._port.texts:  # Never cut into a reply.
            return
        status = report.status
        if status == "ok":
            line = _numbered(self._frequency, 20, report.frequency_uhz or 0)
        elif report.frequency_1s_uhz and status == self._status and self._reports:
            line = _numbered(self._frequency_1s, 23, report.frequency_1s_uhz)
        else:
            line = self._spelt(status)
        self._status = status
        self._port.put(self._port.kernel.PLAIN, line, _LINE_BYTES)

    def put_event(self, event: "Event") -> int:
        return self._port.put(
            self._port.kernel.PLAIN, self._spelt(event.name), _LINE_BYTES, 0, True
        )

    def _spelt(self, word: str) -> bytearray:
        line, letters = self._word, self._spellings[word]
        for i in range(24):
            line[i] = letters[i] if i < len(letters) else _SPACE
        return line


def _numbered(line: bytearray, last_place: int, frequency_uhz: int) -> bytearray:
    digits = (frequency_uhz + 50) // 100
    for back in (0, 1, 2, 3, 5, 6):
        line[last_place - back] = _ZERO + digits % 10
        digits //= 10
    return line
