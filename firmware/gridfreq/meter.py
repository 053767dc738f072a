"""The meter: ADC counts in, checked reports and events out."""

from gridfreq import engine as engines
from gridfreq.buffers import TidyHeap, floats, ints
from gridfreq.buffers import counts as new_counts
from gridfreq.records import Event, Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gridfreq.kernels.subset import Counts
    from gridfreq.paper import PaperMethod

DEFAULT_METHOD = "quarter-cycle"
_SET_UP_MODULES = "setup.stages", "setup.design", "setup.protection", "states", "checks"
_NO_COUNTS = new_counts(0)


class Meter:
    """Measures one or three phases, and gives one report a nominal cycle.

    `on_report` and `on_event` are given `report` and `event`, which the meter overwrites, so
    `copy()` one to keep it. `params` go to a paper's method. On the native engine only making a
    meter and `reset` allocate. `feed` takes too long for a hard interrupt.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        nominal_hz: float = 50,
        phases: int = 3,
        bits: int = 12,
        method: str = DEFAULT_METHOD,
        profile: str = "fast",
        hold: bool = True,
        skew_s: float = 0.0,
        volts_per_count: "Any" = 1.0,
        nominal_v: "float | None" = None,
        protection: "str | dict[str, Any] | None" = None,
        on_report: "Callable[[Report], object] | None" = None,
        on_event: "Callable[[Event], object] | None" = None,
        engine: str = "auto",
        **params: "Any",
    ) -> None:
        from gridfreq.setup.design import Design

        self._signal = rate_hz, nominal_hz, phases, profile
        design = Design(*self._signal)
        self._options = bits, skew_s, volts_per_count, nominal_v, hold, protection
        self._stop = ints(1)
        self._phases = design.phases
        self.on_report, self._on_event = on_report, on_event
        self._kernel, self.engine_note = engines.load_noting("meter", engine)
        self._paper: "PaperMethod | None" = None
        if method != DEFAULT_METHOD:
            from gridfreq.paper import PaperMethod  # Only then does a board hold all that it needs.

            self._paper = PaperMethod(design, method, params, engine)
            self.engine_note = self.engine_note or self._paper.estimator.engine_note
        elif params:
            raise ValueError("%s has no setting %r" % (DEFAULT_METHOD, min(params)))
        self.engine = "portable" if self.engine_note else "native"
        self.tick_samples = design.tick_samples
        self.report_samples = design.report_ticks * design.tick_samples
        self.window_s = -(-design.window_ticks // design.report_ticks) * design.report_s
        self.report = Report(rate_hz, (self._paper or design).delay_samples)
        self.event = Event(rate_hz)
        self.reset()

    def reset(self) -> None:
        """Forget every sample, restart the clock, and clear the trips."""
        with TidyHeap():
            from gridfreq import states
            from gridfreq.setup import stages

            first = stages.pipeline(self._signal, self._paper, *self._options)
            self._state = states.ready(first, self._kernel)
        engines.unload(*_SET_UP_MODULES)
        if self._paper:
            self._paper.estimator.reset()
        self.report.clear()
        self.tripped = False

    def feed(self, counts: "Counts") -> int:
        """Take an array('H') of whole samples, phases interleaved. Give the number of reports."""
        if len(counts) % self._phases:
            raise ValueError("counts must hold a whole number of three-phase samples")
        # One more local, and MicroPython would search the heap for a frame at each call.
        reports = position = 0
        while True:
            position = self._kernel.feed(self._state, counts, position, self._stop)
            if self._stop[0] == self._kernel.REPORT:
                report = self.report
                self._kernel.write_report(self._state, report.ints, report.floats, report.extra)
                reports += 1
                if self.on_report:
                    self.on_report(report)
                if position == len(counts):
                    return reports
            elif self._stop[0] == self._kernel.DONE:
                return reports
            elif self._stop[0] == self._kernel.EVENT:
                self._emit_event()
            elif self._stop[0] == self._kernel.METHOD and self._paper:
                self._paper.run(self._kernel, self._state)

    def skip(self, samples: int, planned: bool = False) -> None:
        """Note that this many samples a phase were lost, or with 0, that some were bad.

        Unless that was `planned`, it counts toward loss of mains, and may trip at once.
        """
        if samples < 0:
            raise ValueError("cannot skip a negative number of samples")
        while samples > 1 << 29:
            self._kernel.lose(self._state, 1 << 29, planned)
            samples -= 1 << 29
        self._kernel.lose(self._state, samples, planned)
        self.feed(_NO_COUNTS)

    def steer(self, error_ppb: int) -> None:
        """Note that the sample clock runs this much faster than `rate_hz`."""
        if not -20_000_000 <= error_ppb <= 20_000_000:
            raise ValueError("error_ppb must be within 2%% of the rate, not %r" % error_ppb)
        self._kernel.steer(self._state, error_ppb)

    def set_utc(self, day: int, second: int, microsecond: int) -> None:
        """Give the UTC of the next sample: the day since 1970, and the time within it."""
        if not (0 <= day < 1_000_000 and 0 <= second <= 86400 and 0 <= microsecond < 1_000_000):
            raise ValueError("UTC is a day since 1970, a second of it, and a microsecond of that")
        self._kernel.set_utc(self._state, day, second, microsecond)

    def resume(self, previous: "Meter") -> None:
        """Carry on another meter's protection, as after a change of settings."""
        memory = floats(self._kernel.RELAY_FLOATS)
        previous._kernel.save_relay(previous._state, memory)
        self._kernel.restore_relay(self._state, memory)
        self.tripped = previous.tripped

    def finish(self) -> None:
        """End any sag, swell or interruption still under way, as at the end of a recording."""
        self._kernel.finish(self._state)
        self.feed(_NO_COUNTS)

    def reset_trips(self) -> None:
        """Clear `tripped`, unless what tripped is still past its limit."""
        self.tripped = self._kernel.is_tripped(self._state) != 0

    @property
    def clipped_samples(self) -> int:
        """How many counts have been at either rail, modulo 2^30."""
        return self._kernel.clipped_samples(self._state)

    def _emit_event(self) -> None:
        event = self.event
        self._kernel.write_event(self._state, event.ints, event.floats, event.extra)
        if event.name.startswith("trip"):
            self.tripped = True
        if self._on_event:
            self._on_event(event)
