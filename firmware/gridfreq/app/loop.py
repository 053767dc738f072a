"""The steady loop: take a block, measure it, frame the results and send them.

Nothing here allocates until a command arrives. `assembly` fills in the parts, so that the code
which does so need not stay in RAM.
"""

from time import sleep_ms, ticks_diff, ticks_us  # type: ignore[attr-defined]

from micropython import const, heap_lock, heap_unlock

from gridfreq.engine import visit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from io import BytesIO
    from typing import Any

    from gridfreq.app.port import Port
    from gridfreq.meter import Meter
    from gridfreq.records import Event, Report

# The words of a health frame. Counters run from boot.
LOAD_PERMILLE = const(0)
_OVERRUNS = const(1)
LOST_SAMPLES = const(2)
_CLIPPED_SAMPLES = const(3)
_DROPPED_FRAMES = const(4)
EVENTS = const(5)
_DROPPED_EVENTS = const(6)
TRIPPED = const(7)
UPTIME_S = const(8)

_COUNTER_MASK = const(0x1FFFFFFF)
_WATCHDOG_GRACE_S = const(10)
_WATCHDOG_MS = const(8000)


class Loop:
    port: "Port"
    boot_id: int
    health: "array[int]"
    busy_us: int
    backlog: bool
    event_log: "BytesIO"
    event_uptimes_s: "array[int]"
    watchdog: "Any"

    # These last for a run, which ends when the settings change.
    settings: "dict[str, Any]"
    sampler: "Any"
    sleep: "Any"  # The sampler's own way to wait for a block, or None.
    meter: "Meter"
    taps: "list[Any]"  # Each sees every block before the meter does: capture, harmonics.
    text: "Any"  # A text.TextOutput in text mode, or None.
    sends_reports: bool
    locks_heap: bool
    description: "tuple[int, bytearray]"
    trip_pin: "Any"
    watchdog_class: "Any"
    samples_per_s: int
    samples_to_second: int
    clipped_samples: int

    def step(self) -> int:
        """Make one pass. Return the samples a phase that it took, or 0 if no block was ready."""
        if any(self.port.stdin.ipoll(0)):
            line = self.port.readline()
            if line:
                visit("app.commands", "obey", self, line)
        return self.measure()

    def measure(self) -> int:
        """Make one pass, leaving commands to wait."""
        began_us, sampler, samples = ticks_us(), self.sampler, 0
        block = sampler.read()
        if block:
            lost = sampler.lost_samples
            if lost:
                self._count(_OVERRUNS, 1)
                self._count(LOST_SAMPLES, lost)
                self.meter.skip(lost)
            for tap in self.taps:
                tap.take(block, lost)
            if self.locks_heap:
                self._feed_locked(block)
            else:
                self.meter.feed(block)
            samples = len(block) // sampler.phases
            self.samples_to_second -= samples + lost
            if self.samples_to_second <= 0:
                self._each_second()
        self.backlog = not self.port.flush()
        if samples:
            self.busy_us += ticks_diff(ticks_us(), began_us)
        return samples

    def idle(self) -> None:
        """Wait until there may be more to do."""
        if self.backlog or not self.sleep:
            sleep_ms(1)
        else:
            self.sleep()

    def stop(self) -> None:
        self.sampler.stop()

    def on_report(self, report: "Report") -> None:
        if self.text:
            self.text.report(report)
        elif self.sends_reports:
            self.port.put_arrays(self.port.kernel.REPORT, report.ints, report.floats)

    def on_event(self, event: "Event") -> None:
        if event.name.startswith("trip"):
            self.health[TRIPPED] = 1  # This latch outlasts the meter's, and a change of settings.
            if self.trip_pin:
                self.trip_pin.value(1)
        if self.text:
            queued = self.text.event(event)
        else:
            queued = self.port.put_arrays(self.port.kernel.EVENT, event.ints, event.floats)
        if not queued:
            self._count(_DROPPED_EVENTS, 1)
        # A board cannot tell that nobody is listening, so it keeps the last few to be asked for.
        slot = self.health[EVENTS] % len(self.event_uptimes_s)
        self.event_uptimes_s[slot] = self.health[UPTIME_S]
        self.event_log.seek(slot * 4 * (len(event.ints) + len(event.floats)))
        self.event_log.write(event.ints)
        self.event_log.write(event.floats)
        self._count(EVENTS, 1)

    def _feed_locked(self, block: "array[int]") -> None:
        # Faster: MicroPython then keeps large call frames on the stack, not briefly on the heap.
        try:
            heap_lock()
            self.meter.feed(block)
        except MemoryError:  # No test has seen it, but it must not end the measurement.
            self.locks_heap = False
            self._count(_OVERRUNS, 1)
            self.meter.skip(0)
        finally:
            heap_unlock()

    def _each_second(self) -> None:
        health, port = self.health, self.port
        seconds = 1 + -self.samples_to_second // self.samples_per_s
        self.samples_to_second += seconds * self.samples_per_s
        self._count(UPTIME_S, seconds)
        clipped = self.meter.clipped_samples & _COUNTER_MASK
        self._count(_CLIPPED_SAMPLES, clipped - self.clipped_samples)
        self.clipped_samples = clipped
        health[_DROPPED_FRAMES] = port.state[port.kernel.DROPPED]
        health[LOAD_PERMILLE] = self.busy_us // 1000 // seconds
        self.busy_us = 0
        if not self.text:
            port.put_arrays(port.kernel.HEALTH, health, b"")
            if not port.texts:
                port.texts.append(self.description)
        if self.watchdog:
            self.watchdog.feed()
        elif self.watchdog_class and health[UPTIME_S] >= _WATCHDOG_GRACE_S:
            self.watchdog = self.watchdog_class(timeout=_WATCHDOG_MS)

    def _count(self, word: int, amount: int) -> None:
        self.health[word] = (self.health[word] + (amount & _COUNTER_MASK)) & _COUNTER_MASK
