"""Checks a published method's parameters, and plans an `Estimator`."""

from gridfreq import engine, methods, states
from gridfreq.parameters import Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def plan(
    method: str, params: "dict[str, Any]", rate_hz: float, nominal_hz: float, phases: int
) -> "dict[str, Any]":
    entry = methods.find(method, phases)
    parameters = Parameters(rate_hz, nominal_hz, int(phases), params)
    state, delay_samples = methods.first_state(entry, parameters)
    name = parameters.get("prefilter", None)
    parameters.refuse_unknown(method)
    prefilter, lag_samples = None, 0.0
    if name not in (None, "none"):
        from gridfreq.setup.prefilters import designed

        prefilter, lag_samples = designed(name, rate_hz, nominal_hz, int(phases))
    return {
        "kernel": entry.kernel,
        "phases": int(phases),
        "state": states.image(state),
        "prefilter": prefilter,
        "delay_samples": delay_samples + lag_samples,
    }


def behind_meter(method: str, params: "dict[str, Any]", **signal: "Any") -> "dict[str, Any]":
    """The plan with the meter's defaults in place of the paper's."""
    engine.portable(methods.find(method, signal["phases"]).kernel)  # Here the stack is shallow.
    chosen = methods.meter_params(method, **signal)
    chosen.update(params)
    is_complex = 1 not in methods.METHODS[method].phases
    return dict(plan(method, chosen, **signal), is_complex=is_complex)
