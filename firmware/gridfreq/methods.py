"""The published methods. Each one's state, parameters and equations are in its kernel's file."""

from collections import namedtuple

from gridfreq import engine, states
from gridfreq.checks import check_choice
from gridfreq.parameters import Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# `state` and `set_up` name a class and a function of the kernel.
Method = namedtuple("Method", ("kernel", "phases", "state", "set_up"))

METHODS = {
    "clms": Method("clms", (3,), "Clms", "set_up"),
    "lmp": Method("lmp", (3,), "Lmp", "set_up"),
    "lmmp": Method("lmmp", (3,), "Lmmp", "set_up"),
    "aclms": Method("aclms", (3,), "Aclms", "set_up"),
    "acnlms": Method("acnlms", (3,), "Acnlms", "set_up"),
    "vss-aclms": Method("vss_aclms", (3,), "VssAclms", "set_up"),
    "wl-wiener": Method("wl_wiener", (3,), "WlWiener", "set_up"),
    "three-sample": Method("wiener", (1, 3), "Relation", "set_up_three_sample"),
    "four-sample": Method("wiener", (1, 3), "Relation", "set_up_four_sample"),
    "wiener3": Method("wiener", (1, 3), "Relation", "set_up_wiener3"),
    "wiener4": Method("wiener", (1, 3), "Relation", "set_up_wiener4"),
    "wlms3": Method("wlms", (1, 3), "Wlms", "set_up_wlms3"),
    "wlms4": Method("wlms", (1, 3), "Wlms", "set_up_wlms4"),
    "ekf": Method("ekf", (1, 3), "Ekf", "set_up"),
    "rdft": Method("rdft", (1, 3), "Rdft", "set_up"),
    "zero-crossing": Method("zero_crossing", (1, 3), "ZeroCrossing", "set_up"),
}


def find(method: str, phases: int) -> Method:
    """Look a method up, refusing one that cannot measure this many phases."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            "unknown method %r; the published ones are %s" % (method, ", ".join(sorted(METHODS)))
        )
    check_choice("phases", phases, (1, 3))
    if phases not in METHODS[method].phases:
        raise ValueError(
            "%s needs three phases to form a complex voltage; on one, use wlms3 or wlms4" % method
        )
    return METHODS[method]


def first_state(method: Method, parameters: Parameters) -> "tuple[Any, float]":
    """Check the parameters. Give the method's state before any sample, and its delay in samples."""
    state = states.blank(method.state, phases=parameters.phases)
    return state, getattr(engine.portable(method.kernel), method.set_up)(state, parameters)


def meter_params(method: str, rate_hz: float, nominal_hz: float, phases: int) -> "dict[str, Any]":
    """Parameters that suit the meter's band-passed per-unit stream of `rate_hz`."""
    parameters = Parameters(rate_hz, nominal_hz, phases, {}, behind_meter=True)
    first_state(find(method, phases), parameters)
    return parameters.taken
