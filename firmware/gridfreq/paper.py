"""Runs a paper's method behind the meter's front end, with the default method as its referee."""

from gridfreq import methods
from gridfreq.buffers import floats
from gridfreq.estimator import Estimator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.meter.referee import Referee

_TOLERANCE_HZ = 0.03
_STEP_TEST_TOLERANCE_HZ = 5


class PaperMethod:
    def __init__(self, design: "Any", method: str, params: "dict[str, Any]", engine: str) -> None:
        tick = design.tick_samples
        # The arcsine forms need over four samples a cycle, and the relations suffer from many.
        self._hop = hop = max(h for h in range(1, max(tick // 3, 1) + 1) if tick % h == 0)
        rate_hz, nominal_hz, phases = design.rate_hz / hop, design.nominal_hz, design.phases
        settings = methods.meter_params(method, rate_hz, nominal_hz, phases)
        settings.update(params)
        self.estimator = Estimator(
            method, rate_hz, nominal_hz=nominal_hz, phases=phases, engine=engine, **settings
        )
        self._design, self._is_complex = design, 1 not in methods.METHODS[method].phases
        self._frequencies_hz = floats(design.report_ticks * tick // hop)
        self._samples = floats(len(self._frequencies_hz) * phases)
        mean_delay = (design.report_ticks * tick - hop) / 2
        self.delay_samples = (
            design.band_delay_samples + hop * self.estimator.delay_samples + mean_delay
        )

    def brief(self, referee: "Referee", hold: bool) -> None:
        design = self._design
        referee.hop_samples, referee.samples = self._hop, floats(len(self._samples))
        referee.report_rate_hz, referee.needs_rotation = 1 / design.report_s, self._is_complex
        referee.extra_delay_s = (self.delay_samples - design.delay_samples) / design.rate_hz
        referee.tolerance_hz = _TOLERANCE_HZ if hold else _STEP_TEST_TOLERANCE_HZ

    def run(self, kernel: "Any", pipeline: "Any") -> None:
        """Measure the cycle that the referee has gathered."""
        kernel.method_samples(pipeline, self._samples)
        self.estimator.track(self._samples, self._frequencies_hz)
        kernel.method_result(pipeline, self._frequencies_hz)
