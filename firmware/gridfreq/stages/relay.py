"""The protection trips."""

from math import ceil

from gridfreq import engine as engines
from gridfreq.buffers import floats, ints
from gridfreq.design import Design
from gridfreq.protection import KEYS
from gridfreq.records import Event, Report


class Relay:
    def __init__(
        self, design: Design, settings: "dict[str, float]", report: Report, engine: str
    ) -> None:
        self._report = report.ints
        self._kernel = kernel = engines.load("relay", engine)
        self._state = floats(kernel.SIZE)
        self._marks = ints(kernel.INTS_SIZE)
        self._state[kernel.REPORT_S] = design.report_s
        self._marks[kernel.LATENCY] = round(report.delay_samples / design.rate_hz / design.report_s)
        self._marks[kernel.WINDOW] = design.window_ticks // design.report_ticks + 1
        # Loss of mains has no limit but its delay, which so also turns it off.
        values = [settings[key] for key in KEYS + KEYS[-1:]]
        for stage in range(len(values) // 2):
            self._state[kernel.LIMITS + stage] = values[2 * stage]
            self._marks[kernel.DELAYS + stage] = ceil(values[2 * stage + 1] / design.report_s - 0.1)

    def update(self, interrupted: int) -> int:
        """Take a report. Give 0 if no trip waits."""
        return self._kernel.update(self._state, self._marks, self._report, interrupted)

    def next_event(self, event: Event) -> int:
        return self._kernel.next_event(
            self._state, self._marks, self._report, event.ints, event.floats
        )

    def is_tripping(self) -> bool:
        return self._kernel.is_tripping(self._marks) != 0
