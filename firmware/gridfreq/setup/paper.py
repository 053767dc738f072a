"""Fits a paper's method behind the meter's front end, with the default method as its referee."""

from gridfreq.states import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.meter.referee import Referee
    from gridfreq.setup.design import Design

_TOLERANCE_HZ = 0.03  # A method further than this from the default one could pass 50 mHz of error.
_STEP_TEST_TOLERANCE_HZ = 5  # With `hold` off, a step's whole response is to be shown.


def signal_for(design: "Design") -> "dict[str, Any]":
    """What a method is set up for, behind this front end."""
    rate_hz = design.rate_hz / _hop_samples(design)
    return {"rate_hz": rate_hz, "nominal_hz": design.nominal_hz, "phases": design.phases}


def _hop_samples(design: "Design") -> int:
    """The arcsine forms need over four samples a cycle, and the relations suffer from many."""
    tick = design.tick_samples
    return max(hop for hop in range(1, max(tick // 3, 1) + 1) if tick % hop == 0)


class Paper:
    """`plan` is the method's, and also gives its samples a phase in each report."""

    def __init__(self, design: "Design", plan: "dict[str, Any]") -> None:
        self.plan, self._hop = plan, _hop_samples(design)
        tick, hop = design.tick_samples, self._hop
        self.plan["samples"] = design.report_ticks * tick // hop
        self._design, self._is_complex = design, self.plan["is_complex"]
        mean_delay = (design.report_ticks * tick - hop) / 2
        self.delay_samples = (
            design.band_delay_samples + hop * self.plan["delay_samples"] + mean_delay
        )

    def set_referee(self, referee: "Referee", hold: bool) -> None:
        design = self._design
        referee.hop_samples, referee.samples = (
            self._hop,
            floats(self.plan["samples"] * design.phases),
        )
        referee.report_rate_hz, referee.needs_rotation = 1 / design.report_s, self._is_complex
        referee.extra_delay_s = (self.delay_samples - design.delay_samples) / design.rate_hz
        referee.tolerance_hz = _TOLERANCE_HZ if hold else _STEP_TEST_TOLERANCE_HZ
