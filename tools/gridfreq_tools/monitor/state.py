"""What the live views show: the latest of everything, and the last minute."""

import math
import time
from collections import deque

from gridfreq.records import Event, Report
from gridfreq_tools import link
from gridfreq_tools.monitor.clock import WINDOW_S
from gridfreq_tools.monitor.feed import Break, Entry
from gridfreq_tools.monitor.table import utc

HISTORY_S = 60.0
STALE_S = 1.0
EVENTS_SHOWN = 6


class State:
    def __init__(self) -> None:
        self.description: link.Description | None = None
        self.health: link.Health | None = None
        self.harmonics: dict[str, link.Harmonics] = {}
        self.events: deque[tuple[str, str]] = deque(maxlen=EVENTS_SHOWN)
        self.lost_frames = 0
        self.said: str | None = None  # The board's last line of text
        # (host time, frequency, ROCOF, RMS of each phase), with NaN for what is not known
        self.history: deque[tuple[float, ...]] = deque()
        self._report: Report | None = None
        self._expires_s = self._arrived_s = 0.0

    @property
    def report(self) -> Report | None:
        """The latest report, for as long as it describes the present."""
        return self._report if time.monotonic() < self._expires_s else None

    @property
    def status(self) -> str:
        if report := self.report:
            return report.status
        silent_s = time.monotonic() - self._arrived_s
        return f"no data for {silent_s:.0f} s" if self._arrived_s else "waiting"

    def add(self, entry: Entry) -> None:
        message = entry.message
        if isinstance(message, Report):
            self._add_report(message, entry.host_s)
        elif isinstance(message, link.Description):
            self.description, self.health, self.harmonics = message, None, {}
        elif isinstance(message, link.Health):
            self.health = message
        elif isinstance(message, link.Harmonics):
            self.harmonics = self.harmonics | {message.phase: message}
        elif isinstance(message, link.Gap):
            self.lost_frames += message.frames
        elif isinstance(message, Break):
            self._report = None
            self._remember(self.history[-1][0] if self.history else entry.host_s, (None,) * 5)
        if isinstance(message, link.Text):  # Boot text would push the events out.
            self.said = news(entry)
        elif text := news(entry):
            self.events.append((utc(entry.host_s), text))

    def _add_report(self, report: Report, host_s: float) -> None:
        self._arrived_s = time.monotonic()
        # One that waited in a queue is stale on arrival.
        self._report, self._expires_s = report, min(self._arrived_s, host_s + WINDOW_S) + STALE_S
        self._remember(host_s, (report.frequency_hz, report.rocof_hz_s, *report.rms_v))

    def _remember(self, host_s: float, values: tuple[float | None, ...]) -> None:
        self.history.append((host_s, *(math.nan if value is None else value for value in values)))
        while self.history[0][0] < host_s - HISTORY_S:
            self.history.popleft()


def news(entry: Entry) -> str | None:
    """A line about anything that a person would want to hear of."""
    message = entry.message
    if isinstance(message, Event):
        return _event_text(message)
    if isinstance(message, Break):
        return message.reason
    if isinstance(message, link.Text):
        return "board: " + "".join(filter(str.isprintable, message.line))
    if isinstance(message, link.Description) and message.engine_note:
        return message.engine_note
    return None


def summary(run: link.Description) -> str:
    return (
        f"{run.board or 'board'}: {run.method} ({run.profile}), {run.phases}-phase "
        f"{run.nominal_hz} Hz, {run.rate_hz:.6g} S/s, {run.engine} engine"
    )


def _event_text(event: Event) -> str:
    if event.name.startswith("trip_"):
        unit = {"trip_rocof": "Hz/s", "trip_underfrequency": "Hz", "trip_overfrequency": "Hz"}
        at = f" at {event.value:.3f} {unit[event.name]}" if event.name in unit else ""
        return event.name + at
    words = [event.name]
    words += [f"type {event.sag_type}"] if event.sag_type else []
    words += [f"on {event.phases}"] if event.phases else []
    if event.name != "sag_start":
        words.append(f"to {event.value:.2f} pu for {event.duration_s:.3f} s")
    return " ".join(words)
