"""The meter: ADC counts in, checked reports and events out."""

from gridfreq import engine as engines
from gridfreq.records import Event, Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gridfreq.kernels.subset import Counts

DEFAULT_METHOD = "quarter-cycle"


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
        if method == DEFAULT_METHOD and params:
            raise ValueError("%s has no setting %r" % (DEFAULT_METHOD, min(params)))
        self._signal = rate_hz, nominal_hz, phases, profile
        self._settings = bits, skew_s, volts_per_count, nominal_v, hold, protection
        self._method = method, params, hold, engine
        self._on_report, self._on_event = on_report, on_event
        self._kernel = engines.load("meter", engine)
        self.report = Report(rate_hz, 0)
        self.event = Event(rate_hz)
        self.reset()

    def reset(self) -> None:
        """Forget every sample, restart the clock, and clear the trips."""
        from gridfreq.design import Design
        from gridfreq.stages import build

        design = Design(*self._signal)
        self._stages = build(self._kernel, design, *self._settings)
        self.engine, delay_samples = engines.name_of(self._kernel), design.delay_samples
        self._paper = None
        if self._method[0] != DEFAULT_METHOD:
            from gridfreq.paper import PaperMethod

            self._paper = paper = PaperMethod(design, *self._method)
            delay_samples = paper.delay_samples
            if paper.engine != "native":
                self.engine = paper.engine
        engines.unload("checks", "design", "protection", "stages")

        self.report.clear()
        self.report.delay_samples = delay_samples
        self.tripped = False
        self.tick_samples = design.tick_samples
        self.report_samples = design.tick_samples * design.report_ticks
        self.window_s = design.window_ticks * design.tick_s
        # One report falls just as the window fills, and none describes a time before the start.
        ticks = int(delay_samples // design.tick_samples) + 1
        self._ticks_to_report = ticks + (design.window_ticks - ticks) % design.report_ticks

    def feed(self, counts: "Counts") -> int:
        """Take an array('H') of whole samples, phases interleaved. Give the number of reports."""
        k, s = self._kernel, self._stages
        length = len(counts)
        if length % len(s.filtered):
            raise ValueError("counts must hold a whole number of three-phase samples")
        reports = position = 0
        while position < length:
            position = k.take(s.front, s.ring, counts, position)
            if not position:
                break
            self._take_tick()
            self._ticks_to_report -= 1
            if not self._ticks_to_report:
                self._ticks_to_report = self.report_samples // self.tick_samples
                self._make_report()
                reports += 1
        return reports

    def skip(self, samples: int) -> None:
        """Note that this many samples a phase were lost, or with 0, that some were bad."""
        if samples < 0:
            raise ValueError("cannot skip a negative number of samples")
        while samples > 1 << 29:
            self._kernel.skip(self._stages.front, 1 << 29)
            samples -= 1 << 29
        self._kernel.skip(self._stages.front, samples)

    def finish(self) -> None:
        """End any sag, swell or interruption still under way, as at the end of a recording."""
        self._kernel.close_sags(self._stages.sag_marks)
        self._emit_events()

    def reset_trips(self) -> None:
        """Clear `tripped`, unless what tripped is still past its limit."""
        self.tripped = self._stages.relay_marks[self._kernel.TRIPPED] != 0

    @property
    def clipped_samples(self) -> int:
        """How many counts have been at either rail, modulo 2^30."""
        return self._stages.front[self._kernel.CLIPPED_SAMPLES]

    def _take_tick(self) -> None:
        k, s, paper = self._kernel, self._stages, self._paper
        front, ring, report = s.front, s.ring, self.report.ints
        k.band_pass(front, ring, s.taps, 0, s.filtered)
        k.track_frequency(s.method, s.offsets_hz, s.filtered)
        k.watch_signal(s.guard, s.signal, front, ring)
        if paper:
            k.band_pass(front, ring, s.taps, paper.hop_samples, paper.samples)
            paper.take_tick(report, s.filtered)
        cycle_samples = k.fit_voltages(s.voltage, s.basis, front, ring, s.cycle, s.tick)
        if k.follow_sags(s.sags, s.sag_marks, front, report, s.cycle, s.tick, cycle_samples):
            self._emit_events()

    def _make_report(self) -> None:
        k, s = self._kernel, self._stages
        front, estimate, report = s.front, s.estimate, self.report.ints
        interrupted = s.sag_marks[k.INTERRUPTED]
        k.estimate_frequency(s.method, s.offsets_hz, s.weights, estimate)
        grade = k.grade_estimate(s.guard, s.signal, s.residuals, estimate, len(s.filtered))
        status = k.judge(s.reporter, front, report, estimate, s.cycle, grade, interrupted)
        if self._paper:
            status = self._paper.decide(estimate, status)
        k.publish(s.reporter, front, report, estimate, status)
        k.describe_voltages(s.voltage, s.basis, front, s.cycle, report, self.report.floats)
        if k.protect(s.relay, s.relay_marks, report, interrupted):
            self.tripped = True
            self._emit_events()
        if self._on_report:
            self._on_report(self.report)

    def _emit_events(self) -> None:
        k, s = self._kernel, self._stages
        ints, floats = self.event.ints, self.event.floats
        while k.next_sag(s.sags, s.sag_marks, s.front, ints, floats) or k.next_trip(
            s.relay, s.relay_marks, s.front, ints, floats
        ):
            if self._on_event:
                self._on_event(self.event)
