"""A board's messages with the host's time on them, unbroken across unplugging and reboots."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from gridfreq.records import Event, Report
from gridfreq_tools import link
from gridfreq_tools.monitor.clock import BoardClock

POLL_S = 0.1
RETRY_S = 0.5
SILENT_S = 5.0
LOOK_AHEAD_S = 0.2


@dataclass(frozen=True)
class Break:
    """Something is missing from the stream here."""

    reason: str
    final: bool = False  # Nothing more will come until the port is open again.


@dataclass(frozen=True)
class Entry:
    message: link.Message | Break | None  # None lets the reader act while nothing comes.
    host_s: float  # The instant described, on the clock of `time.monotonic`
    phases: int = 3


def follow(port: str | None) -> Generator[Entry, None, None]:
    """Go on for ever. Only a failure to connect the first time is an error."""
    run: link.Description | None = None
    connected = False
    while True:
        try:
            with link.connect(port) as board:
                connected = True
                for entry in _dated(_arrivals(board)):
                    if isinstance(entry.message, link.Description):
                        if run and (change := _change(run, entry.message)):
                            yield _now(Break(change))
                        run = entry.message
                    yield entry
        except link.LinkError as error:
            if run is None:
                raise
            yield _now(Break(str(error), final=True) if connected else None)
            connected = False
            time.sleep(RETRY_S)


def _arrivals(board: link.Connection) -> Iterator[Entry]:
    """Each message at the time it came, and a `Break` wherever some are missing."""
    heard_s: float | None = time.monotonic()
    capturing = False
    while True:
        message = board.read(POLL_S)
        if isinstance(message, link.Samples):
            if not capturing:  # A capture was killed, and on a UART it crowds out the reports.
                board.command("capture off")
            capturing = True
            continue
        entry = _now(message)
        yield entry
        if isinstance(message, Report | link.Description):
            heard_s = entry.host_s
        elif isinstance(message, link.Gap):
            yield _now(Break(f"frames lost: {message.frames}"))
        elif isinstance(message, link.Stopped):
            heard_s = None
            yield _now(Break(f"the meter stopped: {message.reason}"))
        elif message is None and heard_s and entry.host_s - heard_s > SILENT_S:
            heard_s = None
            yield _now(Break("the board fell silent"))


def _dated(arrivals: Iterator[Entry]) -> Iterator[Entry]:
    """Give reports and events the time that they describe.

    A run begins with a burst of frames that waited for its description, so those are held back
    until a prompt one has set the clock.
    """
    clock, phases, hold_until_s = BoardClock(), 3, 0.0
    held: list[Entry] = []

    def release() -> Iterator[Entry]:
        while held:
            entry = held.pop(0)
            if isinstance(entry.message, Report | Event):
                entry = Entry(entry.message, clock.host_s(entry.message.time_s), phases)
            yield entry

    try:
        for entry in arrivals:
            message = entry.message
            if isinstance(message, link.Description):
                yield from release()
                clock, phases = BoardClock(), message.phases
                hold_until_s = entry.host_s + LOOK_AHEAD_S
            elif isinstance(message, Report | Event):
                clock.observe(message.samples / message.rate_hz, entry.host_s)
            held.append(entry)
            if entry.host_s >= hold_until_s:
                yield from release()
    except link.LinkError:
        yield from release()
        raise


def _change(before: link.Description, after: link.Description) -> str | None:
    if after.boot_id != before.boot_id:
        return "the board rebooted"
    return "the meter restarted" if after.run != before.run else None


def _now(message: link.Message | Break | None) -> Entry:
    return Entry(message, time.monotonic())
