"""Decides each report's status, holds, and writes the report."""

from gridfreq import engine as engines
from gridfreq.buffers import ints
from gridfreq.design import Design
from gridfreq.records import Report
from gridfreq.stages.frontend import FrontEnd

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.kernels.subset import Floats


class Reporter:
    def __init__(
        self, design: Design, front: FrontEnd, report: Report, hold: bool, engine: str
    ) -> None:
        self._front, self._report = front.state, report.ints
        self._kernel = kernel = engines.load("report", engine)
        self._state = state = ints(kernel.SIZE)
        state[kernel.WINDOW_SAMPLES] = design.window_ticks * design.tick_samples
        # Long enough for both edges of a sag that is shorter than the window.
        state[kernel.HOLD_REPORTS] = 2 * design.window_ticks // design.report_ticks + 2
        state[kernel.CARRIES] = hold
        state[kernel.INTERVAL_REPORTS] = round(10 / design.report_s)
        state[kernel.LEAST_SHARE_PPM] = round(design.least_band_share * 1e6)

    def judge(self, estimate: "Floats", cycle: "Floats", grade: int, interrupted: int) -> int:
        return self._kernel.judge(
            self._state, self._front, self._report, estimate, cycle, grade, interrupted
        )

    def publish(self, estimate: "Floats", status: int) -> None:
        self._kernel.publish(self._state, self._front, self._report, estimate, status)
