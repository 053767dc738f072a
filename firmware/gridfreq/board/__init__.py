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

from gridfreq import chip, engine
from gridfreq.meter import Meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from gridfreq.board.stream import Stream
    from gridfreq.records import Event, Report

_COUNTER_MASK = const(0x1FFFFFFF)
_STALL_MS = const(100)
_EXCUSE_MARGIN_MS = const(400)  # Samples from before a command may still wait in the sampler.
_LONGEST_LOOK_MS = const(50)
_WATCHDOG_GRACE_S = const(10)
_WATCHDOG_MS = const(8000)


class Board:
    """Iterate over it, with `for` or `async for`, to measure. It gives reports and events, which
    it then overwrites. `changes` are settings that hold for this object and are not stored."""

    _latest: "Board | None" = None

    def __init__(self, **changes: "Any") -> None:
        self.services: "dict[str, Any]" = {}
        self.tripped = self.is_running = self.is_closed = self.is_stalled = False
        self.hurried = False  # A service sets it while it cannot afford a sleep.
        self.is_obeying = False  # While it is set, lost samples are a command's, and never trip.
        self.service_error: "Exception | None" = None
        self.uptime_s = self.overruns = self.lost_samples = self.blind_ms = 0
        self.watchdog: "Any" = None
        self.watchdog_class: "Any" = None
        self.trip_pin: "Any" = None
        self.outlet: "Any" = None  # Takes the services' frames.
        self._stream: "Stream | None" = None
        from gridfreq.board.assembly import Fittings, run_for
        from gridfreq.board.cache import Cache, settings_plan

        with Cache():
            self.settings, options = settings_plan(changes)
            if Board._latest:  # There is one ADC.
                Board._latest.close()
            chip.hold_room(self.settings)
            self.run = run = run_for(self.settings, options)
            self.meter = Meter(run.rate_hz, engine=run.engine, **run.meter_options)
            Fittings(self, self.settings).fit(self)
        self.sampler, self.rate_hz = run.sampler, run.rate_hz
        self._read, self._feed = run.sampler.read, self.meter.feed
        self.sleep = getattr(run.sampler, "idle", _nap)  # Until there may be more to do.
        self.samples_per_s, self.window_ms = round(run.rate_hz), round(1000 * self.meter.window_s)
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
    def armed(self) -> bool:
        return self.meter.armed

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
            self.sampler.stop()
            self.meter.finish()
            self.tell(self.services.values(), "stop")

    # The rest is for listeners, and for the board's own program.

    @property
    def samples(self) -> int:
        """Samples a phase in this run, lost ones included."""
        return (self._run_s + 1) * self.samples_per_s - self._samples_to_second

    def start(self, readers: "list[Any]") -> None:
        """Begin a run, with a meter that has seen nothing."""
        self._samples_to_second, self.is_running, self.is_stalled = self.samples_per_s, True, False
        self._run_s = self._presumed_lost = self._silent_ms = 0
        # Two marks, at the values that `_samples_to_second` will have there.
        self._excused_to = self._blind_to = self.samples_per_s
        self._looked_ms = self._looked_at = 0  # When and where the sampler last had nothing.
        self.meter.on_event = self.on_event
        self.drive_trip_pin()
        self.listen(readers)
        self.tell(self.services.values(), "begin")
        engine.unload(["gridfreq.board.assembly", "gridfreq.board.cache"])
        gc.collect()
        self.sampler.start()

    def listen(self, readers: "list[Any]") -> None:
        listeners = list(self.services.values()) + readers
        self._block_hooks = _methods(listeners, "on_block")
        self._report_hooks = hooks = _methods(listeners, "on_report")
        self.meter.on_report = hooks[0] if len(hooks) == 1 else self._on_report  # It saves a call.
        self._event_hooks = _methods(listeners, "on_event")
        self._second_hooks = _methods(self.services.values(), "on_second")
        self._reader_second_hooks = _methods(readers, "on_second")
        self._poll_hooks = _methods(self.services.values(), "poll")

    def tell(self, services: "Any", method: str) -> None:
        self._call_services(_methods(services, method))

    def drive_trip_pin(self) -> None:
        if self.trip_pin:
            self.trip_pin.init(self.trip_pin.OUT, value=int(self.tripped))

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
        samples = (duration_ms + _EXCUSE_MARGIN_MS) * self.samples_per_s // 1000
        self._excused_to = min(self._excused_to, self._samples_to_second - samples)

    def count_restart(self, away_ms: int) -> None:
        self._count_lost(away_ms * self.samples_per_s // 1000)
        self._count_blind(self.window_ms)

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
            counted = max(self._samples_to_second - self._blind_to, 0)  # of the last gap's window
            self._lose(lost - self._presumed_lost)  # The meter knows of the others.
            self._count_blind(self.window_ms - 1000 * counted // self.samples_per_s)
            self._blind_to = self._samples_to_second - self.window_ms * self.samples_per_s // 1000
            self._presumed_lost, self.is_stalled = 0, False
        for hook in self._block_hooks:
            hook(block, lost)

    def _lose(self, samples: int) -> None:
        self._count_lost(samples)
        self._samples_to_second -= samples
        is_excused = self._samples_to_second >= self._excused_to and not self.is_stalled
        self.meter.skip(samples, is_excused or self.is_obeying)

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
        self._excused_to = min(self._excused_to + seconds * self.samples_per_s, self.samples_per_s)
        self._blind_to = min(self._blind_to + seconds * self.samples_per_s, self.samples_per_s)
        self._run_s += seconds
        self.uptime_s = (self.uptime_s + seconds) & _COUNTER_MASK
        self._call_services(self._second_hooks)
        for hook in self._reader_second_hooks:
            hook()
        if self.watchdog:
            if not self.is_stalled:
                self.watchdog.feed()
        elif self.watchdog_class and self.uptime_s >= _WATCHDOG_GRACE_S:
            self.watchdog = self.watchdog_class(timeout=_WATCHDOG_MS)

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
