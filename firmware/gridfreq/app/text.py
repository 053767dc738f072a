"""Text mode: lines for a terminal or Thonny's plotter, padded to the port's 64 bytes."""

from gridfreq.kernels.subset import const
from gridfreq.records import EVENTS, STATUSES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.app.port import Port
    from gridfreq.records import Event, Report

_LINE_BYTES = const(64)
_REPORTS_A_LINE = const(5)  # Thonny falls behind at one a cycle.
_SPACE = const(32)
_ZERO = const(48)


class TextOutput:
    """Only frequency lines hold a number, so that nothing else is plotted."""

    def __init__(self, port: "Port") -> None:
        self._port = port
        self._frequency = self.lines("frequency_hz: 00.0000")[1]
        self._word = self.lines("")[1]
        # Indexing a str would intern each letter, which allocates.
        self._spellings = {word: word.encode() for word in STATUSES + EVENTS}
        self._reports = 0

    def lines(self, text: str) -> "tuple[int, bytearray]":
        """Any text, as the port queues it. This alone allocates."""
        padding = " " * (-(len(text) + 2) % _LINE_BYTES)
        return self._port.kernel.PLAIN, bytearray((text + padding + "\r\n").encode())

    def report(self, report: "Report") -> None:
        self._reports = (self._reports + 1) % _REPORTS_A_LINE
        if self._reports or self._port.texts:  # Never cut into a reply.
            return
        if report.status != "ok":
            self._put_word(report.status, False)
            return
        digits = (report.ints[3] + 50) // 100
        for place in (20, 19, 18, 17, 15, 14):
            self._frequency[place] = _ZERO + digits % 10
            digits //= 10
        self._port.put(self._port.kernel.PLAIN, self._frequency, _LINE_BYTES)

    def event(self, event: "Event") -> int:
        return self._put_word(event.name, True)

    def _put_word(self, word: str, is_event: bool) -> int:
        line, letters = self._word, self._spellings[word]
        for i in range(24):
            line[i] = letters[i] if i < len(letters) else _SPACE
        return self._port.put(self._port.kernel.PLAIN, line, _LINE_BYTES, is_event)
