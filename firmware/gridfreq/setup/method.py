"""Checks a published method's parameters, and plans an `Estimator`."""

from gridfreq import methods, states
from gridfreq.parameters import Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def plan(
    method: str, params: "dict[str, Any]", rate_hz: float, nominal_hz: float, phases: int
) -> "dict[str, Any]":
    entry = methods.find(method, phases)
    parameters = Parameters(rate_hz, nominal_hz, int(phases), params)
    try:
        state, delay_samples = methods.first_state(entry, parameters)
        image = states.image(state)
    except MemoryError:
        raise ValueError("there is no room for so long a window; shorten it")
    name = parameters.get("prefilter", None)
    parameters.refuse_unknown(method)
    prefilter, lag_samples = None, 0.0
    if name not in (None, "none"):
        from gridfreq.setup.prefilters import designed

        prefilter, lag_samples = designed(name, rate_hz, nominal_hz, int(phases))
    return {
        "kernel": entry.kernel,
        "phases": int(phases),
        "state": image,
        "prefilter": prefilter,
        "delay_samples": delay_samples + lag_samples,
    }
