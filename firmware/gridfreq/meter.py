"""The meter: ADC counts in, checked reports and events out."""

from gridfreq import engine as engines
from gridfreq.checks import check_choice, check_number
from gridfreq.design import Design
from gridfreq.protection import resolve
from gridfreq.records import Event, Report
from gridfreq.stages.frequency import Frequency
from gridfreq.stages.frontend import FrontEnd
from gridfreq.stages.relay import Relay
from gridfreq.stages.reporter import Reporter
from gridfreq.stages.voltage import Voltage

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
        check_choice("hold", hold, (True, False))
        if nominal_v is not None:
            check_number("nominal_v", nominal_v, 1e-15, 1e15)
        if method == DEFAULT_METHOD and params:
            raise ValueError("%s has no setting %r" % (DEFAULT_METHOD, min(params)))
        self._signal = rate_hz, nominal_hz, phases, profile
        self._adc = bits, skew_s, volts_per_count, nominal_v or 0
        self._options = method, params, hold, protection, engine
        self._on_report, self._on_event = on_report, on_event
        self.report = Report(rate_hz, 0)
        self.event = Event(rate_hz)
        self.reset()

    def reset(self) -> None:
        """Forget every sample, restart the clock, and clear the trips."""
        bits, skew_s, volts_per_count, nominal_v = self._adc
        method, params, hold, protection, engine = self._options
        design = Design(*self._signal)
        gains = _gains(volts_per_count, design.phases)
        report = self.report
        report.clear()
        report.delay_samples = design.delay_samples

        self._front = front = FrontEnd(design, bits, skew_s, gains, engine)
        self._frequency = Frequency(design, front, engine)
        self._paper = None
        if method != DEFAULT_METHOD:
            from gridfreq.stages.paper import PaperMethod

            self._paper = PaperMethod(design, front, self._frequency, method, params, hold, engine)
            report.delay_samples = self._paper.delay_samples
        self._voltage = Voltage(design, front, max(gains) / 2 ** (16 - bits), nominal_v, engine)
        self._reporter = Reporter(design, front, report, hold, engine)
        self._relay = Relay(design, resolve(protection, design.nominal_hz), report, engine)

        self.engine = self._paper.engine if self._paper else engines.name_of(front.kernel)
        self.tripped = False
        self.tick_samples = design.tick_samples
        self.report_samples = design.tick_samples * design.report_ticks
        self.window_s = design.window_ticks * design.tick_s
        self._phases, self._report_ticks = design.phases, design.report_ticks
        # One report falls just as the window fills, and none describes a time before the start.
        ticks = int(report.delay_samples // design.tick_samples) + 1
        self._ticks_to_report = ticks + (design.window_ticks - ticks) % design.report_ticks

    def feed(self, counts: "Counts") -> int:
        """Take an array('H') of whole samples, phases interleaved. Give the number of reports."""
        if len(counts) % self._phases:
            raise ValueError("counts must hold a whole number of three-phase samples")
        reports = 0
        position = self._front.take(counts, 0)
        while position:
            self._take_tick()
            self._ticks_to_report -= 1
            if not self._ticks_to_report:
                self._ticks_to_report = self._report_ticks
                self._make_report()
                reports += 1
            position = self._front.take(counts, position)
        return reports

    def skip(self, samples: int) -> None:
        """Note that this many samples a phase were lost, or with 0, that some were bad."""
        if samples < 0:
            raise ValueError("cannot skip a negative number of samples")
        self._front.skip(samples)

    def finish(self) -> None:
        """End any sag, swell or interruption still under way, as at the end of a recording."""
        self._voltage.close_events()
        self._emit_events(self._voltage)

    def reset_trips(self) -> None:
        """Clear `tripped`, unless what tripped is still past its limit."""
        self.tripped = self._relay.is_tripping()

    @property
    def clipped_samples(self) -> int:
        """How many counts have been at either rail, modulo 2^30."""
        return self._front.state[self._front.kernel.CLIPPED_SAMPLES]

    def _take_tick(self) -> None:
        self._frequency.update()
        if self._paper:
            self._paper.update(self.report)
        if self._voltage.update(self.report):
            self._emit_events(self._voltage)

    def _make_report(self) -> None:
        estimate, interrupted = self._frequency.estimate, self._voltage.interrupted()
        grade = self._frequency.measure()
        status = self._reporter.judge(estimate, self._voltage.cycle, grade, interrupted)
        if self._paper:
            status = self._paper.decide(status)
        self._reporter.publish(estimate, status)
        self._voltage.describe(self.report)
        if self._relay.update(interrupted):
            self.tripped = True
            self._emit_events(self._relay)
        if self._on_report:
            self._on_report(self.report)

    def _emit_events(self, stage: "Voltage | Relay") -> None:
        while stage.next_event(self.event):
            if self._on_event:
                self._on_event(self.event)


def _gains(volts_per_count: "Any", phases: int) -> "list[float]":
    many = isinstance(volts_per_count, (list, tuple))
    gains = list(volts_per_count) if many else [volts_per_count] * phases
    if len(gains) != phases:
        raise ValueError("volts_per_count must be one number, or one for each phase")
    for gain in gains:
        check_number("volts_per_count", gain, 1e-15, 1e15)
    if max(gains) > 4 * min(gains):
        raise ValueError("volts_per_count must not differ between phases by more than 4 times")
    return gains
