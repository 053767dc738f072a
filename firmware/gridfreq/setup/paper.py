"""Fits a paper's method behind the meter's front end, with the default method as its referee."""

from gridfreq import methods
from gridfreq.setup import method as method_set_up
from gridfreq.states import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.meter.referee import Referee
    from gridfreq.setup.design import Design

_TOLERANCE_HZ = 0.03
_STEP_TEST_TOLERANCE_HZ = 5


class Paper:
    """`plan` is the method's, and also gives its samples a phase in each report."""

    def __init__(self, design: "Design", method: str, params: "dict[str, Any]") -> None:
        tick = design.tick_samples
        # The arcsine forms need over four samples a cycle, and the relations suffer from many.
        self._hop = hop = max(h for h in range(1, max(tick // 3, 1) + 1) if tick % h == 0)
        signal = design.rate_hz / hop, design.nominal_hz, design.phases
        chosen = methods.meter_params(method, *signal)
        chosen.update(params)
        self.plan = method_set_up.plan(method, chosen, *signal)
        self.plan["samples"] = design.report_ticks * tick // hop
        self._design, self._is_complex = design, 1 not in methods.METHODS[method].phases
        mean_delay = (design.report_ticks * tick - hop) / 2
        self.delay_samples = (
            design.band_delay_samples + hop * self.plan["delay_samples"] + mean_delay
        )

    def brief(self, referee: "Referee", hold: bool) -> None:
        design = self._design
        referee.hop_samples, referee.samples = (
            self._hop,
            floats(self.plan["samples"] * design.phases),
        )
        referee.report_rate_hz, referee.needs_rotation = 1 / design.report_s, self._is_complex
        referee.extra_delay_s = (self.delay_samples - design.delay_samples) / design.rate_hz
        referee.tolerance_hz = _TOLERANCE_HZ if hold else _STEP_TEST_TOLERANCE_HZ
