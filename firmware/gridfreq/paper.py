"""Runs a paper's method behind the meter's front end, with the default method as its referee."""

from gridfreq import engine as engines
from gridfreq import methods
from gridfreq.buffers import floats
from gridfreq.estimator import Estimator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.design import Design
    from gridfreq.kernels.subset import Floats, Ints

_TOLERANCE_HZ = 0.03
_STEP_TEST_TOLERANCE_HZ = 5


class PaperMethod:
    def __init__(
        self, design: "Design", method: str, params: "dict[str, Any]", hold: bool, engine: str
    ) -> None:
        tick = design.tick_samples
        # The arcsine forms need over four samples a cycle, and the relations suffer from many.
        self.hop_samples = hop = max(h for h in range(1, max(tick // 3, 1) + 1) if tick % h == 0)
        rate_hz, nominal_hz, phases = design.rate_hz / hop, design.nominal_hz, design.phases
        settings = methods.meter_params(method, rate_hz, nominal_hz, phases)
        settings.update(params)
        self._estimator = Estimator(
            method, rate_hz, nominal_hz=nominal_hz, phases=phases, engine=engine, **settings
        )
        self.engine = self._estimator.engine
        self.samples = floats(tick // hop * phases)
        self._frequencies_hz = floats(tick // hop)

        mean_delay = (design.report_ticks * tick - hop) / 2
        self.delay_samples = (
            design.band_delay_samples + hop * self._estimator.delay_samples + mean_delay
        )
        extra_delay_s = (self.delay_samples - design.delay_samples) / design.rate_hz
        tolerance_hz = _TOLERANCE_HZ if hold else _STEP_TEST_TOLERANCE_HZ
        is_complex = 1 not in methods.METHODS[method].phases
        self._kernel = engines.load("referee", engine)
        self._state = floats(
            self._kernel.SIZE, 1 / design.report_s, extra_delay_s, tolerance_hz, is_complex
        )

    def take_tick(self, report: "Ints", filtered: "Floats") -> None:
        """Run the method on `samples`, the band-passed tick that ends in `filtered`."""
        self._kernel.scale(self._state, report, filtered, self.samples)
        self._estimator.track(self.samples, self._frequencies_hz)
        self._kernel.add(self._state, self._frequencies_hz)

    def decide(self, report: "Ints", estimate: "Floats", status: int) -> int:
        return self._kernel.decide(self._state, report, estimate, status)
