"""Runs a paper's method behind the front end, with the default method as its referee."""

from gridfreq import engine as engines
from gridfreq import methods
from gridfreq.buffers import floats
from gridfreq.design import Design
from gridfreq.estimator import Estimator
from gridfreq.records import Report
from gridfreq.stages.frequency import Frequency
from gridfreq.stages.frontend import FrontEnd

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TOLERANCE_HZ = 0.03


class PaperMethod:
    def __init__(
        self,
        design: Design,
        front: FrontEnd,
        referee: Frequency,
        method: str,
        params: "dict[str, Any]",
        checked: bool,
        engine: str,
    ) -> None:
        self._front, self._referee = front, referee
        tick = design.tick_samples
        # The arcsine forms need over four samples a cycle, and the relations suffer from many.
        self._hop = hop = max(h for h in range(1, max(tick // 3, 1) + 1) if tick % h == 0)
        rate_hz, nominal_hz, phases = design.rate_hz / hop, design.nominal_hz, design.phases
        settings = methods.meter_params(method, rate_hz, nominal_hz, phases)
        settings.update(params)
        self._estimator = Estimator(
            method, rate_hz, nominal_hz=nominal_hz, phases=phases, engine=engine, **settings
        )
        self.engine = self._estimator.engine
        self._per_unit = floats(tick // hop * phases)
        self._frequencies_hz = floats(tick // hop)
        mean_delay = (design.report_ticks * tick - hop) / 2
        self.delay_samples = (
            design.band_delay_samples + hop * self._estimator.delay_samples + mean_delay
        )

        self._kernel = kernel = engines.load("referee", engine)
        self._state = floats(kernel.SIZE)
        self._state[kernel.REPORT_RATE_HZ] = 1 / design.report_s
        extra_samples = self.delay_samples - design.delay_samples
        self._state[kernel.EXTRA_DELAY_S] = extra_samples / design.rate_hz
        self._state[kernel.TOLERANCE_HZ] = _TOLERANCE_HZ if checked else 1e9

    def update(self, report: Report) -> None:
        self._front.band_pass(self._hop, self._per_unit)
        self._kernel.scale(self._state, report.ints, self._referee.filtered, self._per_unit)
        self._estimator.track(self._per_unit, self._frequencies_hz)
        self._kernel.add(self._state, self._frequencies_hz)

    def decide(self, status: int) -> int:
        return self._kernel.decide(self._state, self._referee.estimate, status)
