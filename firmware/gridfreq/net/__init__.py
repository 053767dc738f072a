"""Wi-Fi and MQTT, as a service of the board.

The network gets one short step just after a report, when the next trip is a whole cycle away.
No step waits for anything, and only connecting allocates.
"""

from gridfreq.buffers import TidyHeap, ints
from gridfreq.engine import unload
from gridfreq.kernels.subset import const
from gridfreq.net.deadline import Deadline
from gridfreq.net.room import release
from gridfreq.net.status import NO_MEMORY, ONLINE, WORDS
from gridfreq.net.wifi import Wifi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.net.client import Client
    from gridfreq.net.kept import KeptEvents
    from gridfreq.net.outbox import Outbox
    from gridfreq.records import Event, Report

_FRAME_KIND = const(9)
_STALLED_MS = const(100)


class Service:
    inherited: "KeptEvents | None" = None  # Mending a setting must not lose the events kept.

    def __init__(self, board: "Any", settings: "dict[str, Any]") -> None:
        self.wifi = Wifi(settings["wifi_ssid"], settings["wifi_password"])
        self.words = ints(WORDS)
        self._board, self._stalled, self._has_reported = board, Deadline(), False
        self.outbox: "Outbox | None" = None
        self._client: "Client | None" = None
        self._has_broker = bool(settings["mqtt"])
        if self._has_broker:
            from gridfreq.net.address import check_for_board

            check_for_board(settings["mqtt"], settings["mqtt_topic"])

    @property
    def online(self) -> bool:
        return self.wifi.state == ONLINE

    def publish(self, topic: str, payload: str, retain: bool = False) -> bool:
        """Queue a program's own message. Return False if there is no room for it yet."""
        if not self._has_broker:
            raise ValueError("the setting mqtt names no broker")
        return self.outbox.add(topic, payload, retain) if self.outbox else False

    def begin(self) -> None:
        try:
            if self._has_broker and not self._client:
                with TidyHeap():
                    self._make_client()
        finally:
            release(waits=True)
            self.wifi.start()
        if self.outbox:
            board = self._board
            self.outbox.begin(board.rate_hz, board.meter.report, board.sampler.phases)

    def on_report(self, report: "Report") -> None:
        self._has_reported = True
        if self.outbox:
            self.outbox.take(report)

    def on_event(self, event: "Event") -> None:
        if self.outbox:
            self.outbox.keep(event)

    def on_second(self) -> None:
        board, words, outbox = self._board, self.words, self.outbox
        words[0] = self.wifi.state
        if self._has_broker and self.online:
            words[0] = self._client.state if self._client else NO_MEMORY
        if outbox:
            words[1], words[2] = outbox.events.waiting(), outbox.events.lost
            outbox.summary.tripped = board.tripped
            if "clock" in board.services:
                board.services["clock"].describe(self._note_clock)
        board.send(_FRAME_KIND, words)

    def poll(self) -> None:
        if self._has_reported or self._stalled.has_passed():
            self._has_reported = False
            self._stalled.set(_STALLED_MS)
            if not self.wifi.step() and self._client:
                self._client.step()

    def stop(self) -> None:
        if self._client:
            self._client.close()
            Service.inherited = self._client.outbox.events
        self.wifi.stop()

    def _make_client(self) -> None:
        """It comes last of all, once the meter's set-up has given back its RAM."""
        try:
            from gridfreq.net.login import new_client

            client = new_client(self.wifi, self._board.settings)
        finally:
            unload(["gridfreq.net.login", "gridfreq.net.address"])
        outbox = client.outbox
        outbox.events, Service.inherited = Service.inherited or outbox.events, None
        self._note_clock = outbox.summary.note_clock  # Binding it allocates.
        self._client, self.outbox = client, outbox
