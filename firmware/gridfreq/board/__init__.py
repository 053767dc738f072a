"""A board at work: its sampler feeds its meter, by its stored settings.

Services (the network, the clock) and the readers of the results (a user's loop, the serial port)
are listeners. Each has whichever of these methods it needs:

    on_block(block, lost_samples)  just before the meter takes the block
    on_report(report), on_event(event)
    on_second()                    after each second of samples

A service outlives runs, until one of its own settings changes, and may also have:

    start(), stop()                take and let go of its hardware
    begin()                        a run begins, or it has joined one that is under way
    poll()                         each pass; it may not block

With the native engine, nothing here allocates between the start of a run and its end.
"""

import gc
from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]

from micropython import const

from gridfreq import chip  # noqa: F401  # On an ESP32 it must come before the other imports.
from gridfreq.board.cache import cache_for, settings_plan
from gridfreq.board.fittings import Fittings, hold_room
from gridfreq.board.run import Run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from gridfreq.board.stream import Stream
    from gridfreq.records import Event, Report

_COUNTER_MASK = const(0x1FFFFFFF)
_STALL_MS = const(100)
_LONGEST_LOOK_MS = const(50)
_WATCHDOG_GRACE_S = const(10)
_WATCHDOG_MS = const(8000)


class Board:
    """Iterate over it, with `for` or `async for`, to measure. It gives reports and events, which
    it then overwrites. `changes` are settings that hold for this object and are not stored."""

    _latest: "Board | None" = None

    def __init__(self, **changes: "Any") -> None:
        self.services: "dict[str, Any]" = {}
        self.tripped = self.is_closed = self.is_running = self.is_stalled = False
        self.hurried = False  # A service sets it while it cannot afford a sleep.
        self.is_obeying = False  # While it is set, lost samples are a command's, and never trip.
        self.service_error: "Exception | None" = None
        self.uptime_s = self.overruns = self.lost_samples = self.blind_ms = 0
        self.watchdog: "Any" = None
        self.trip_pin: "Any" = None
        self._protection: "Any" = None  # The relay's memory, while there is no meter
        self._paused_ms: "int | None" = None
        self.outlet: "Any" = None  # Takes the services' frames.
        self._stream: "Stream | None" = None
        self._readers: "list[Any]" = []
        with cache_for(changes):
            self.settings, options = settings_plan(changes)
            if Board._latest:  # There is one ADC, and RAM for one meter.
                Board._latest.close()
            hold_room(self.settings)
            self.adopt(Run(self.settings, options))
            self.fit(Fittings(self, self.settings))
        Board._latest = self

    def __iter__(self) -> "Stream":
        if not self._stream:
            from gridfreq.board.stream import Stream

            self._stream = Stream(self)
            if not self.is_closed:
                self.start([self._stream])
        return self._stream

    def __aiter__(self) -> "Stream":
        return self.__iter__().__aiter__()

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def lost_reports(self) -> int:
        return self._stream.reports.lost if self._stream else 0

    @property
    def lost_events(self) -> int:
        return self._stream.events.lost if self._stream else 0

    @property
    def blind_s(self) -> float:
        """For how long protection has had nothing to judge, through lost samples and restarts."""
        return self.blind_ms / 1000

    def reset_trips(self) -> None:
        """Clear `tripped` and the trip pin, unless what tripped is still past its limit."""
        self.meter.reset_trips()
        self._latch(self.meter.tripped)

    def close(self) -> None:
        """Stop the sampler and the services. The trip pin keeps its level."""
        if not self.is_closed:
            self.is_closed, Board._latest = True, None
            self.is_running = False
            self.sampler.stop()
            if not self._protection:
                self.meter.finish()
            self._call_services(_methods(self.services.values(), "stop"))

    # The rest is for listeners, and for the board's own program.

    @property
    def samples(self) -> int:
        """Samples a phase in this run, lost ones included."""
        return (self._run_s + 1) * self.samples_per_s - self._samples_to_second

    def start(self, readers: "list[Any]") -> None:
        self.listen(readers)
        self._call_services(_methods(self.services.values(), "begin"))
        gc.collect()
        self.sampler.start()
        if self._paused_ms is not None:
            away_ms = ticks_diff(ticks_ms(), self._paused_ms)
            self._count_lost(away_ms * self.samples_per_s // 1000)
            self._count_blind(self._window_ms)
        self.is_running, self._paused_ms = True, None

    def listen(self, readers: "list[Any]") -> None:
        self._readers = readers
        listeners = list(self.services.values()) + readers
        self._block_hooks = _methods(listeners, "on_block")
        self._report_hooks = hooks = _methods(listeners, "on_report")
        self.meter.on_report = hooks[0] if len(hooks) == 1 else self._on_report  # It saves a call.
        self._event_hooks = _methods(listeners, "on_event")
        self._second_hooks = _methods(self.services.values(), "on_second")
        self._reader_second_hooks = _methods(readers, "on_second")
        self._poll_hooks = _methods(self.services.values(), "poll")

    def pause(self) -> None:
        """End this run, and free the RAM of its meter and sampler. `adopt` and `start` follow."""
        if self._paused_ms is None:
            self._paused_ms = ticks_ms()
        self.is_running = False
        self.sampler.stop()
        self._protection = self._protection or self.meter.release()

    def adopt(self, run: Run) -> None:
        """Make ready to start this run. Protection carries on from where it was paused."""
        gc.collect()
        meter = run.open(self.on_event)
        if self._protection:
            meter.restore(self._protection)
        self.run, self.meter, self._protection = run, meter, None
        self.sampler, self.rate_hz = run.sampler, run.rate_hz
        self._read, self._feed = run.sampler.read, meter.feed
        self.sleep = getattr(run.sampler, "idle", _nap)  # Until there may be more to do.
        self.samples_per_s = self._samples_to_second = round(run.rate_hz)
        self._window_ms = round(1000 * meter.window_s)
        self._run_s = self._excused_samples = self._presumed_lost = self._silent_ms = 0
        self._looked_ms = self._looked_at = 0  # When and where the sampler last had nothing.
        self.is_stalled = False

    def fit(self, fittings: Fittings) -> None:
        """Take the settings, trip pin and services of `fittings`, in a run or between two."""
        old, new = list(self.services.values()), list(fittings.services.values())
        self._call_services(_methods([each for each in old if each not in new], "stop"))
        if self.trip_pin and self.settings["trip_pin"] != fittings.settings["trip_pin"]:
            self.trip_pin.value(0)
        self.settings, self.services = fittings.settings, fittings.services
        self.trip_pin, self._watchdog_class = fittings.trip_pin, fittings.watchdog_class
        if self.trip_pin:
            self.trip_pin.init(self.trip_pin.OUT, value=int(self.tripped))
        added = [each for each in new if each not in old]
        self._call_services(_methods(added, "start"))
        if self.is_running:
            self._call_services(_methods(added, "begin"))
        self.listen(self._readers)

    def measure(self) -> int:
        """Measure a block if one is ready, and return its samples a phase."""
        block, sampler = self._read(), self.sampler
        if not block:
            self._watch_sampler()
            return 0
        if sampler.lost_samples or self._block_hooks or self.is_stalled:
            self._announce(block, sampler.lost_samples)
        self._feed(block)
        samples = len(block) // sampler.phases
        self._samples_to_second -= samples
        if self._samples_to_second <= 0:
            self._count_seconds()
        return samples

    def poll(self) -> None:
        self._call_services(self._poll_hooks)

    def excuse(self, duration_ms: int) -> None:
        """Note that a command held up the loop: the samples which that cost must not trip it."""
        samples = (duration_ms + _STALL_MS) * self.samples_per_s // 1000
        self._excused_samples = max(self._excused_samples, samples)

    def send(self, kind: int, words: "array[int]") -> None:
        if self.outlet:
            self.outlet(kind, words)

    def on_event(self, event: "Event") -> None:
        if event.name.startswith("trip"):
            self._latch(True)
        for hook in self._event_hooks:
            hook(event)

    def _on_report(self, report: "Report") -> None:
        for hook in self._report_hooks:
            hook(report)

    def _latch(self, tripped: bool) -> None:
        self.tripped = tripped
        if self.trip_pin:
            self.trip_pin.value(int(tripped))

    def _watch_sampler(self) -> None:
        """Count the time that a sampler gives nothing as lost, so that protection sees it."""
        now_ms, looked_ms = ticks_ms(), self._looked_ms
        self._looked_ms = now_ms
        if self._looked_at != self._place():
            self._looked_at, self._silent_ms = self._place(), 0
            return
        # After a long absence the sampler may yet hand over what it kept.
        self._silent_ms += min(ticks_diff(now_ms, looked_ms), _LONGEST_LOOK_MS)
        if self._silent_ms >= _STALL_MS and not getattr(self.sampler, "is_paced", False):
            self._silent_ms -= _STALL_MS
            self.is_stalled = True
            samples = self.samples_per_s * _STALL_MS // 1000
            self._presumed_lost = min(self._presumed_lost + samples, _COUNTER_MASK)
            self._lose(samples)
            if self._samples_to_second <= 0:
                self._count_seconds()
            self._looked_at = self._place()

    def _place(self) -> int:
        """A number that each block changes."""
        return (self._run_s & 0xFFF) << 16 | self._samples_to_second

    def _announce(self, block: "array[int]", lost: int) -> None:
        if lost or self.is_stalled:
            lost = max(lost, self._presumed_lost)
            self.overruns = (self.overruns + 1) & _COUNTER_MASK
            self._lose(lost - self._presumed_lost)  # The meter knows of the others.
            self._count_blind(self._window_ms)
            self._presumed_lost, self.is_stalled = 0, False
        for hook in self._block_hooks:
            hook(block, lost)

    def _lose(self, samples: int) -> None:
        self._count_lost(samples)
        self._samples_to_second -= samples
        is_excused = samples <= self._excused_samples and not self.is_stalled
        self.meter.skip(samples, is_excused or self.is_obeying)
        self._excused_samples = 0

    def _count_lost(self, samples: int) -> None:
        self.lost_samples = (self.lost_samples + (samples & _COUNTER_MASK)) & _COUNTER_MASK
        # In two parts, so that neither leaves the small integers.
        self._count_blind(samples // self.samples_per_s % 500_000 * 1000)
        self._count_blind(samples % self.samples_per_s * 1000 // self.samples_per_s)

    def _count_blind(self, duration_ms: int) -> None:
        self.blind_ms = (self.blind_ms + duration_ms) & _COUNTER_MASK

    def _count_seconds(self) -> None:
        seconds = 1 + -self._samples_to_second // self.samples_per_s
        self._samples_to_second += seconds * self.samples_per_s
        self._run_s += seconds
        self.uptime_s = (self.uptime_s + seconds) & _COUNTER_MASK
        self._call_services(self._second_hooks)
        for hook in self._reader_second_hooks:
            hook()
        if self.watchdog:
            if not self.is_stalled:
                self.watchdog.feed()
        elif self._watchdog_class and self.uptime_s >= _WATCHDOG_GRACE_S:
            self.watchdog = self._watchdog_class(timeout=_WATCHDOG_MS)

    def _call_services(self, hooks: "list[Any]") -> None:
        for hook in hooks:
            try:
                hook()
            except Exception as error:  # No reason to stop measuring.
                self.service_error = error


def _methods(listeners: "Any", name: str) -> "list[Any]":
    return [getattr(each, name) for each in listeners if hasattr(each, name)]


def _nap() -> None:
    sleep_ms(1)
