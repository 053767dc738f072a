"""The published methods: each one's kernel, its parameters, and its settings behind the meter.

A set-up function checks the parameters, whose defaults are the paper's, and gives a Plan in the
order of the layout at the top of its kernel.
"""

from collections import namedtuple
from math import pi, sin, sqrt

from gridfreq.checks import check_choice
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
    mu = p.step("mu", 0.01, 2, "whatever the amplitude")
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
    mu = p.step("mu", 0.001, 1, "whatever the amplitude")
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


def _wlms3_for_meter(n: float, phases: int) -> "dict[str, Any]":
    window = round(n / 2)
    return {"window": window, "mu": 4 / (n * phases * window), "linearised": False}


def _wlms4_for_meter(n: float, phases: int) -> "dict[str, Any]":
    window = round(n / 2)
    return {"window": window, "mu": 2 / (n * phases * window * _versine(2 * pi / n))}


# Behind the meter, with n samples a cycle, an adaptive method gets a time constant of half a
# cycle. ACLMS gets a third, because unbalance slows it. The front end has taken the noise out.
METHODS = {
    "clms": Method("clms", (3,), _clms, lambda n, _: {"mu": 2 / _POWER / n}),
    "lmp": Method("lmp", (3,), _lmp, lambda n, _: {"mu": 2 / n, "normalised": True}),
    "lmmp": Method("lmmp", (3,), _lmmp, lambda n, _: {"mu": 2 / _POWER / n, "mu_magnitude": 2 / n}),
    "aclms": Method("aclms", (3,), _aclms, lambda n, _: {"mu": 3 / _POWER / n}),
    "acnlms": Method("acnlms", (3,), _acnlms, lambda n, _: {"mu": 2 / n}),
    "vss-aclms": Method(
        "vss_aclms", (3,), _vss_aclms, lambda n, _: {"mu_min": 2 / n, "mu_max": 3 / n}
    ),
    "wl-wiener": Method("wl_wiener", (3,), _wl_wiener, lambda n, _: {}),
    "three-sample": Method("wiener", (1, 3), _three_sample, lambda n, _: {}),
    "four-sample": Method("wiener", (1, 3), _four_sample, lambda n, _: {}),
    "wiener3": Method("wiener", (1, 3), _wiener3, lambda n, _: {"window": round(n)}),
    "wiener4": Method("wiener", (1, 3), _wiener4, lambda n, _: {"window": round(n)}),
    "wlms3": Method("wlms", (1, 3), _wlms3, _wlms3_for_meter),
    "wlms4": Method("wlms", (1, 3), _wlms4, _wlms4_for_meter),
    "ekf": Method("ekf", (1, 3), _ekf, lambda n, _: {"drift_hz": 3, "phasor_drift": 0.2}),
    "rdft": Method("rdft", (1, 3), _rdft, lambda n, _: {}),
    "zero-crossing": Method(
        "zero_crossing", (1, 3), _zero_crossing, lambda n, _: {"sine_interpolation": True}
    ),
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


def meter_params(method: str, rate_hz: float, nominal_hz: float, phases: int) -> "dict[str, Any]":
    """Parameters that suit the meter's band-passed per-unit stream of `rate_hz`."""
    return find(method, phases).for_meter(rate_hz / nominal_hz, phases)
