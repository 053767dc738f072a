"""The meter: ADC counts in, checked reports and events out."""

from gridfreq import engine as engines
from gridfreq.buffers import TidyHeap, floats, ints
from gridfreq.buffers import counts as new_counts
from gridfreq.prepared import first_state, prepared
from gridfreq.records import Event, Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gridfreq.kernels.subset import Counts, Floats
    from gridfreq.paper import PaperMethod

    Protection = tuple[Floats, bool]  # The relay's memory, and whether it has tripped

DEFAULT_METHOD = "quarter-cycle"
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
        params.update(rate_hz=rate_hz, nominal_hz=nominal_hz, phases=phases, bits=bits)
        params.update(method=method, profile=profile, hold=hold, skew_s=skew_s)
        params.update(volts_per_count=volts_per_count, nominal_v=nominal_v, protection=protection)
        self._stop, self.on_report, self.on_event = ints(1), on_report, on_event
        self._paper: "PaperMethod | None" = None
        with TidyHeap():
            # The kernel goes first, while there is a free block for it.
            self._kernel, self.engine_note = engines.load_noting("meter", engine)
            plan = prepared("meter.plan", params)
            if plan["paper"]:
                from gridfreq.paper import PaperMethod

                self._paper = PaperMethod(plan["paper"], engine)
                self.engine_note = self.engine_note or self._paper.engine_note
        self.engine = "portable" if self.engine_note else "native"
        self._options, self._phases, self.window_s = params, int(phases), plan["window_s"]
        self.tick_samples, self.report_samples = plan["tick_samples"], plan["report_samples"]
        self.report, self.event = Report(rate_hz, plan["delay_samples"]), Event(rate_hz)
        self._state, self.tripped = first_state(plan["state"], self._kernel), False

    def reset(self) -> None:
        """Forget every sample, restart the clock, and clear the trips."""
        self.resetter()()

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
        self.restore(previous.protection())

    def finish(self) -> None:
        """End any sag, swell or interruption still under way, as at the end of a recording."""
        self._kernel.finish(self._state)
        self.feed(_NO_COUNTS)

    def reset_trips(self) -> None:
        """Clear `tripped`, unless what tripped is still past its limit."""
        self.tripped = self._kernel.is_tripped(self._state) != 0

    @property
    def armed(self) -> bool:
        """Whether mains has been measured. Until it has, nothing trips."""
        return self._kernel.is_armed(self._state) != 0

    @property
    def clipped_samples(self) -> int:
        """How many counts have been at either rail, modulo 2^30."""
        return self._kernel.clipped_samples(self._state)

    # The rest is for the board's own program, and may change.

    def resetter(self) -> "Callable[[], None]":
        """A `reset` that has its plan already, and so needs almost no RAM."""
        image = prepared("meter.plan", self._options)["state"]

        def reset() -> None:
            if engines.name_of(self._kernel) == "portable":
                self._state = None  # Its floats lie all over the heap, and leave no room.
            with TidyHeap():
                self._state = first_state(image, self._kernel, self._state)
            if self._paper:
                self._paper.reset()
            self.report.clear()
            self.tripped = False

        return reset

    def protection(self) -> "Protection":
        """What `restore` needs to carry on this meter's protection in another, or after `reset`."""
        memory = floats(self._kernel.RELAY_FLOATS)
        self._kernel.save_relay(self._state, memory)
        return memory, self.tripped

    def restore(self, protection: "Protection") -> None:
        self._kernel.restore_relay(self._state, protection[0])
        self.tripped = protection[1]

    def _emit_event(self) -> None:
        event = self.event
        self._kernel.write_event(self._state, event.ints, event.floats, event.extra)
        if event.name.startswith("trip"):
            self.tripped = True
        if self.on_event:
            self.on_event(event)
