"""Checks the options of a `Meter`, and plans it."""

from gridfreq import states
from gridfreq.prepared import prepared
from gridfreq.setup.design import Design

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def plan(
    rate_hz: float,
    nominal_hz: float,
    phases: int,
    bits: int,
    method: str,
    profile: str,
    hold: bool,
    skew_s: float,
    volts_per_count: "Any",
    nominal_v: "float | None",
    protection: "str | dict[str, Any] | None",
    **params: "Any",
) -> "dict[str, Any]":
    design, paper = Design(rate_hz, nominal_hz, phases, profile), None
    if method != "quarter-cycle":
        from gridfreq.setup.paper import Paper, signal_for

        arguments = dict(signal_for(design), method=method, params=params)
        paper = Paper(design, prepared("method.behind_meter", arguments, False))
    elif params:
        raise ValueError("no setting is named %s, and %s has no parameters" % (min(params), method))
    from gridfreq.setup.stages import pipeline  # Only now, in the RAM that the method's set-up had.

    state = pipeline(design, paper, bits, skew_s, volts_per_count, nominal_v, hold, protection)
    return {
        "state": states.image(state),
        "paper": paper and paper.plan,
        "tick_samples": design.tick_samples,
        "report_samples": design.report_ticks * design.tick_samples,
        "delay_samples": (paper or design).delay_samples,
        "window_s": -(-design.window_ticks // design.report_ticks) * design.report_s,
    }
