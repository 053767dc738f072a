"""The published methods: each one's kernel, its parameters, and its settings behind the meter.

A set-up function checks the parameters, whose defaults are the paper's, and gives a Plan in the
order of the layout at the top of its kernel.
"""

from collections import namedtuple
from math import sin, sqrt

from gridfreq.parameters import Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# state and counters: their first values, from index 1. window_floats: state needed beyond SIZE.
Plan = namedtuple("Plan", ("state", "counters", "window_floats", "delay_samples"))
# for_meter(samples a cycle, phases) gives the parameters that suit the meter's front end.
Method = namedtuple("Method", ("kernel", "phases", "set_up", "for_meter"))

_POWER = 1.5  # |v|^2 of a balanced per-unit Clarke voltage
_CLARKE = (0.0,) * 6


def _lms_delay(share: float) -> float:
    """The lag behind a ramp of a weight that makes up this share of its error each sample."""
    return 1 / share - 1


def _versine(turn: float) -> float:
    return 2 * sin(turn / 2) ** 2


def _lanes(count: int, window: int) -> int:
    return count * (window + 3)


def _strictly_linear(p: Parameters, mu: float, second: float, share: float) -> Plan:
    w = (-_versine(p.initial_turn), 0, sin(p.initial_turn), 0)
    return Plan(_CLARKE + w + (mu, second), (), 0, 0.5 + _lms_delay(share))


def _clms(p: Parameters) -> Plan:
    mu = p.step("mu", 0.01, 2 / _POWER, "2 / |v|^2")
    return _strictly_linear(p, mu, 0, mu * _POWER)


def _lmp(p: Parameters) -> Plan:
    mu = p.step("mu", 0.01, 2, "2")
    return _strictly_linear(p, mu, p.flag("normalised", False), mu)


def _lmmp(p: Parameters) -> Plan:
    mu = p.step("mu", 0.01, 2 / _POWER, "2 / |v|^2")
    mu_magnitude = p.step("mu_magnitude", mu / 2, 2 / _POWER, "2 / |v|^2")
    return _strictly_linear(p, mu, mu_magnitude, mu * _POWER)


def _rotation(p: Parameters) -> "tuple[float, ...]":
    versine, sine = _versine(p.initial_turn), sin(p.initial_turn)
    return _CLARKE + (-versine, -sine, sine, -versine)


def _widely_linear(p: Parameters, settings: "tuple[float, ...]", share: float) -> Plan:
    return Plan(_rotation(p) + (0,) * 6 + settings, (), 0, _lms_delay(share) + 0.5)


def _aclms(p: Parameters) -> Plan:
    mu = p.step("mu", 0.01, 1 / _POWER, "1 / |v|^2")
    return _widely_linear(p, (2 * mu,), mu * _POWER)


def _acnlms(p: Parameters) -> Plan:
    mu = p.step("mu", 0.001, 1, "1")
    return _widely_linear(p, (2 * mu,), mu)


def _vss_aclms(p: Parameters) -> Plan:
    mu_max = p.step("mu_max", 0.01, 1 / _POWER, "1 / |v|^2")
    mu_min = p.step("mu_min", mu_max / 10, 1 / _POWER, "1 / |v|^2")
    if mu_min > mu_max:
        raise ValueError("mu_min must be at most mu_max, %g, not %g" % (mu_max, mu_min))
    alpha, beta = p.number("alpha", 0.97, 0, 1), p.number("beta", 0.99, 0, 1)
    gamma = p.number("gamma", 0.08, 0, 1e12)
    settings = (mu_min, mu_max, alpha, beta, gamma, mu_max, mu_max)
    return _widely_linear(p, settings, mu_min * _POWER)


def _wl_wiener(p: Parameters) -> Plan:
    window = p.window(round(p.cycle_samples), 2)
    return Plan(_rotation(p), (window, 0, window), _lanes(7, window), window / 2)


def _relation(
    p: Parameters, span: int, window: int, linearised: bool = False, mu: float = 0, lag: float = 0
) -> Plan:
    c = 2 * _versine(p.initial_turn)
    slope_hz = intercept_hz = 0.0
    if linearised:
        slope_hz = p.nominal_hz / (2 * p.nominal_turn * sin(p.nominal_turn))
        intercept_hz = p.nominal_hz - slope_hz * 2 * _versine(p.nominal_turn)
        c = (p.initial_hz - intercept_hz) / slope_hz
    delay_samples = (span - 1) / 2 + (window - 1) / 2 + lag
    return Plan(
        (c, 0, slope_hz, intercept_hz, mu), (window, 0, span), _lanes(2, window), delay_samples
    )


def _three_sample(p: Parameters) -> Plan:
    return _relation(p, 3, 1)


def _four_sample(p: Parameters) -> Plan:
    return _relation(p, 4, 1)


def _wiener3(p: Parameters) -> Plan:
    return _relation(p, 3, p.window(7), p.flag("linearised", False))


def _wiener4(p: Parameters) -> Plan:
    return _relation(p, 4, p.window(6))


def _wlms3(p: Parameters) -> Plan:
    window = p.window(7)
    energy = p.phases * window / 2
    mu = p.step("mu", 0.02 / p.phases, 2 / energy, "2 / (phases window variance)")
    return _relation(p, 3, window, p.flag("linearised", True), mu, _lms_delay(mu * energy))


def _wlms4(p: Parameters) -> Plan:
    window = p.window(6)
    energy = p.phases * window * _versine(p.nominal_turn)
    mu = p.step("mu", 0.02 / p.phases, 2 / energy, "2 / |v(k-1) - v(k-2)|^2 over the window")
    return _relation(p, 4, window, False, mu, _lms_delay(mu * energy))


def _ekf(p: Parameters) -> Plan:
    turn_per_hz = p.nominal_turn / p.nominal_hz
    r = p.number("noise", 0.01, 1e-4, 1) ** 2
    q_phasor = p.number("phasor_drift", 0.01, 1e-4, 10) ** 2 / p.rate_hz
    q_turn = (p.number("drift_hz", 0.1, 1e-4, 100) * turn_per_hz) ** 2 / p.rate_hz
    settings = (r, q_phasor, q_turn, p.nominal_turn, (5 * turn_per_hz) ** 2)
    # Once locked it is a second-order loop on a phase measured with variance 2 r.
    frequency_gain = sqrt(q_turn / (2 * r))
    phase_gain = sqrt(2 * frequency_gain + q_phasor / (2 * r))
    each_phase = (p.initial_turn,) + (0,) * 9
    return Plan(settings + each_phase * 3, (), 0, phase_gain / frequency_gain)


def _rdft(p: Parameters) -> Plan:
    window, lag = p.window(round(p.cycle_samples), 2), round(p.cycle_samples / 2)
    parts = 1 << 29
    carrier_step = round(parts / p.cycle_samples)
    return Plan(
        (p.initial_hz, p.rate_hz * (carrier_step / parts)),
        (window, 0, window + lag - 1, lag, carrier_step),
        2 * p.phases * lag + _lanes(2 * p.phases, window),
        (window - 1 + lag) / 2,
    )


def _zero_crossing(p: Parameters) -> Plan:
    hysteresis = p.number("hysteresis", 0.05, 0, 1e6)
    turn = p.nominal_turn if p.flag("sine_interpolation", False) else 0
    # The middle of a period, which on average ended half the time between crossings ago.
    return Plan((p.initial_hz, hysteresis, turn), (), 0, p.cycle_samples * (1 + 1 / p.phases) / 2)


# Behind the meter every method gets a memory of about one cycle.


def _step(cycle: float, phases: int) -> "dict[str, Any]":
    return {"mu": 1 / (_POWER * cycle)}


def _unit_step(cycle: float, phases: int) -> "dict[str, Any]":
    return {"mu": 1 / cycle}


def _lmp_step(cycle: float, phases: int) -> "dict[str, Any]":
    return {"mu": 1 / cycle, "normalised": True}


def _lmmp_steps(cycle: float, phases: int) -> "dict[str, Any]":
    return {"mu": 1 / (_POWER * cycle), "mu_magnitude": 1.5 / (_POWER * cycle)}


def _step_range(cycle: float, phases: int) -> "dict[str, Any]":
    return {"mu_min": 1 / (_POWER * cycle), "mu_max": 3 / (_POWER * cycle)}


def _two_cycles(cycle: float, phases: int) -> "dict[str, Any]":
    return {"window": round(2 * cycle)}


def _wlms3_step(cycle: float, phases: int) -> "dict[str, Any]":
    window = round(cycle)
    return {"window": window, "mu": 2 / (phases * window * cycle), "linearised": False}


def _wlms4_step(cycle: float, phases: int) -> "dict[str, Any]":
    window = round(cycle)
    return {"window": window, "mu": 1 / (phases * window * cycle * _versine(6.283 / cycle))}


def _agile(cycle: float, phases: int) -> "dict[str, Any]":
    return {"drift_hz": 1.0}


def _on_a_sine(cycle: float, phases: int) -> "dict[str, Any]":
    return {"sine_interpolation": True}


def _as_published(cycle: float, phases: int) -> "dict[str, Any]":
    return {}


METHODS = {
    "clms": Method("clms", (3,), _clms, _step),
    "lmp": Method("lmp", (3,), _lmp, _lmp_step),
    "lmmp": Method("lmmp", (3,), _lmmp, _lmmp_steps),
    "aclms": Method("aclms", (3,), _aclms, _step),
    "acnlms": Method("acnlms", (3,), _acnlms, _unit_step),
    "vss-aclms": Method("vss_aclms", (3,), _vss_aclms, _step_range),
    "wl-wiener": Method("wl_wiener", (3,), _wl_wiener, _two_cycles),
    "three-sample": Method("wiener", (1, 3), _three_sample, _as_published),
    "four-sample": Method("wiener", (1, 3), _four_sample, _as_published),
    "wiener3": Method("wiener", (1, 3), _wiener3, _two_cycles),
    "wiener4": Method("wiener", (1, 3), _wiener4, _two_cycles),
    "wlms3": Method("wlms", (1, 3), _wlms3, _wlms3_step),
    "wlms4": Method("wlms", (1, 3), _wlms4, _wlms4_step),
    "ekf": Method("ekf", (1, 3), _ekf, _agile),
    "rdft": Method("rdft", (1, 3), _rdft, _as_published),
    "zero-crossing": Method("zero_crossing", (1, 3), _zero_crossing, _on_a_sine),
}


def find(method: str, phases: int) -> Method:
    """Look a method up, refusing one that cannot measure this many phases."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            "unknown method %r; the published ones are %s" % (method, ", ".join(sorted(METHODS)))
        )
    if phases not in (1, 3):
        raise ValueError("phases must be 1 or 3, not %r" % (phases,))
    if phases not in METHODS[method].phases:
        raise ValueError(
            "%s needs three phases to form a complex voltage; on one, use wlms3 or wlms4" % method
        )
    return METHODS[method]


def meter_params(method: str, rate_hz: float, nominal_hz: float, phases: int) -> "dict[str, Any]":
    """Parameters that suit the meter's band-passed per-unit stream of `rate_hz`."""
    return find(method, phases).for_meter(rate_hz / nominal_hz, phases)
