"""The steady loop: take a block, measure it, frame the results and send them.

Nothing here allocates until a command arrives. `assembly` fills in the parts.
"""

from io import BytesIO
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

from gridfreq.app import visit
from gridfreq.buffers import ints
from gridfreq.kernels.subset import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gridfreq.app.port import Port
    from gridfreq.meter import Meter
    from gridfreq.records import Event, Report

# The words of a health frame. Counters run from boot.
_LOAD_PERMILLE = const(0)
_OVERRUNS = const(1)
_LOST_SAMPLES = const(2)
_CLIPPED_SAMPLES = const(3)
_DROPPED_FRAMES = const(4)
_EVENTS = const(5)
_DROPPED_EVENTS = const(6)
_TRIPPED = const(7)
_UPTIME_S = const(8)

_COUNTER_MASK = const(0x1FFFFFFF)
_KEPT_EVENTS = const(8)
_EVENT_BYTES = const(28)
_WATCHDOG_GRACE_S = const(10)
_WATCHDOG_MS = const(8000)


class Loop:
    # These last for a run, which ends when the settings change.
    settings: "dict[str, Any]"
    sampler: "Any"
    idle: "Callable[[], None]"
    meter: "Meter"
    taps: "list[Any]"  # Each sees every block before the meter does: capture, harmonics.
    text: "Any"  # A text.TextOutput in text mode, or None.
    sends_reports: bool
    description: "tuple[int, bytearray]"
    trip_pin: "Any" = None
    watchdog_class: "Any"
    samples_per_s: int
    samples_to_second: int
    clipped_before: int

    def __init__(self, port: "Port", boot_id: int) -> None:
        self.port = port
        self.boot_id = boot_id
        self.health = ints(9)
        self.event_log = BytesIO(bytearray(_KEPT_EVENTS * _EVENT_BYTES))
        self.event_uptimes_s = ints(_KEPT_EVENTS)
        self.watchdog: "Any" = None
        self._busy_us = 0

    def step(self) -> int:
        """Make one pass. Return the samples a phase that it took, or 0 if no block was ready."""
        line = self.port.read_line()
        if line:
            visit("commands", "obey", self, line)
        return self.measure()

    def measure(self) -> int:
        """Make one pass, leaving commands to wait."""
        began_us = ticks_us()
        block = self.sampler.read()
        if block is None:
            self.port.flush()
            return 0
        lost = self.sampler.lost_samples
        if lost:
            self._count(_OVERRUNS, 1)
            self._count(_LOST_SAMPLES, lost)
            self.meter.skip(lost)
        for tap in self.taps:
            tap.take(block, lost)
        self.meter.feed(block)
        samples = len(block) // self.sampler.phases
        self.samples_to_second -= samples + lost
        if self.samples_to_second <= 0:
            self._each_second()
        self.port.flush()
        self._busy_us += ticks_diff(ticks_us(), began_us)
        return samples

    def stop(self) -> None:
        self.sampler.stop()

    def on_report(self, report: "Report") -> None:
        if self.text:
            self.text.report(report)
        elif self.sends_reports:
            self.port.put_arrays(self.port.kernel.REPORT, report.ints, report.floats)

    def on_event(self, event: "Event") -> None:
        if event.name.startswith("trip"):
            self.set_tripped(True)
        if self.text:
            queued = self.text.event(event)
        else:
            queued = self.port.put_arrays(self.port.kernel.EVENT, event.ints, event.floats)
        if not queued:
            self._count(_DROPPED_EVENTS, 1)
        # A board cannot tell that nobody is listening, so it keeps the last few to be asked for.
        slot = self.health[_EVENTS] % _KEPT_EVENTS
        self.event_uptimes_s[slot] = self.health[_UPTIME_S]
        self.event_log.seek(slot * _EVENT_BYTES)
        self.event_log.write(event.ints)
        self.event_log.write(event.floats)
        self._count(_EVENTS, 1)

    def set_tripped(self, tripped: "bool | None" = None) -> None:
        """Set the latch, which outlasts a change of settings, and drive the pin from it."""
        if tripped is not None:
            self.health[_TRIPPED] = tripped
        if self.trip_pin:
            self.trip_pin.init(self.trip_pin.OUT, value=self.health[_TRIPPED])

    def counters(self) -> "tuple[int, int, int, int]":
        """Events, lost samples, seconds since boot and the load in permille, for commands."""
        health = self.health
        return health[_EVENTS], health[_LOST_SAMPLES], health[_UPTIME_S], health[_LOAD_PERMILLE]

    def _each_second(self) -> None:
        health, port = self.health, self.port
        seconds = 1 + -self.samples_to_second // self.samples_per_s
        self.samples_to_second += seconds * self.samples_per_s
        self._count(_UPTIME_S, seconds)
        clipped = self.meter.clipped_samples & _COUNTER_MASK
        self._count(_CLIPPED_SAMPLES, clipped - self.clipped_before)
        self.clipped_before = clipped
        health[_DROPPED_FRAMES] = port.state[port.kernel.DROPPED]
        health[_LOAD_PERMILLE] = self._busy_us // 1000 // seconds
        self._busy_us = 0
        if not self.text:
            port.put_arrays(port.kernel.HEALTH, health, b"")
            if not port.texts:
                port.texts.append(self.description)
        if self.watchdog:
            self.watchdog.feed()
        elif self.watchdog_class and health[_UPTIME_S] >= _WATCHDOG_GRACE_S:
            self.watchdog = self.watchdog_class(timeout=_WATCHDOG_MS)

    def _count(self, word: int, amount: int) -> None:
        self.health[word] = (self.health[word] + (amount & _COUNTER_MASK)) & _COUNTER_MASK
