"""An extended Kalman filter on each phase, whose state is a phasor and its turn in one sample.

    x + j y <- (x + j y) exp(j t)       t <- t       v = x + noise

    P <- F P F' + diag(q_phasor, q_phasor, q_turn)
    F = | cos t   -sin t   -y |         with x and y already turned
        | sin t    cos t    x |
        |   0        0      1 |

    K = P[:, 0] / (Pxx + r)        (x, y, t) += K (v - x)        P -= K P[0, :]

The estimate is the mean of t / (2 pi T) over the phases, weighted by x^2 + y^2. So that the
filter can always lock again, v is clipped, t is kept within half of nominal, and Ptt is capped.
"""

from gridfreq.kernels.estimation import (
    SILENT_POWER,
    Carried,
    accumulate,
    admit,
    confine,
    microhertz,
    sine,
)
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State, const, sqrt

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)

_CLIP = const(4.0)


class Kalman(State):
    t: Carried
    x: float
    y: float
    pxx: float
    pxy: float
    pyy: float
    pxt: float
    pyt: float
    ptt: float


class Ekf(State):
    hz_per_radian: float
    r: float
    q_phasor: float
    q_turn: float
    nominal_turn: float
    first_ptt: float  # and its cap
    phases: list[Kalman]


def set_up(s: Ekf, p: "Parameters") -> float:
    turn_per_hz = p.nominal_turn / p.nominal_hz
    r = p.number("noise", 0.01, 1e-4, 1) ** 2
    q_phasor = p.number("phasor_drift", p.either(0.01, 0.2), 1e-4, 10) ** 2 / p.rate_hz
    q_turn = (p.number("drift_hz", p.either(0.1, 3), 1e-4, 100) * turn_per_hz) ** 2 / p.rate_hz
    s.hz_per_radian, s.r, s.q_phasor, s.q_turn = p.hz_per_radian, r, q_phasor, q_turn
    s.nominal_turn, s.first_ptt = p.nominal_turn, (5 * turn_per_hz) ** 2
    for phase in s.phases:
        phase.t.value = p.initial_turn
    # Once locked it is a second-order loop on a phase measured with variance 2 r.
    frequency_gain = sqrt(q_turn / (2 * r))
    return sqrt(2 * frequency_gain + q_phasor / (2 * r)) / frequency_gain


def _predict(s: Ekf, f: Kalman) -> None:
    half = sine(0.5 * f.t.value)
    versine, sin = 2.0 * half * half, 2.0 * half * sqrt(1.0 - half * half)
    x, y = f.x - (versine * f.x + sin * f.y), f.y - (versine * f.y - sin * f.x)
    f.x, f.y = confine(x, 100.0), confine(y, 100.0)

    # The phasor's own covariance turns by twice the angle about its mean.
    cos = 1.0 - versine
    shift = sin * (sin * (f.pxx - f.pyy) + 2.0 * cos * f.pxy)
    pxy = f.pxy + sin * (cos * (f.pxx - f.pyy) - 2.0 * sin * f.pxy)
    xt, yt = cos * f.pxt - sin * f.pyt, sin * f.pxt + cos * f.pyt
    pxt, pyt = xt - y * f.ptt, yt + x * f.ptt
    f.pxx = f.pxx - shift - y * (xt + pxt) + s.q_phasor
    f.pyy = f.pyy + shift + x * (yt + pyt) + s.q_phasor
    f.pxy = confine(pxy + x * xt - y * pyt, 1e6)
    f.pxt, f.pyt = confine(pxt, 1e6), confine(pyt, 1e6)
    if f.ptt < s.first_ptt:
        f.ptt += s.q_turn


def _correct(s: Ekf, f: Kalman, sample: float) -> None:
    inverse = 1.0 / (f.pxx + s.r)
    gain_x, gain_y, gain_t = f.pxx * inverse, f.pxy * inverse, f.pxt * inverse
    innovation = sample - f.x
    f.x += gain_x * innovation
    f.y += gain_y * innovation
    accumulate(f.t, gain_t * innovation)
    f.t.value = clamp(f.t.value, 0.5 * s.nominal_turn, 1.5 * s.nominal_turn)

    f.pyy -= gain_y * f.pxy
    f.pyt -= gain_y * f.pxt
    f.ptt -= gain_t * f.pxt
    f.pxx, f.pxy, f.pxt = gain_x * s.r, gain_y * s.r, gain_t * s.r


def _filter(s: Ekf, f: Kalman, sample: float) -> None:
    if f.ptt > 0.0:
        _predict(s, f)
    # At the start, and if rounding has left P no longer a covariance.
    if not (0.0 < f.pxx < 1e6 and 0.0 < f.pyy < 1e6 and f.ptt > 0.0):
        f.pxx, f.pyy, f.ptt = 1.0, 1.0, s.first_ptt
        f.pxy, f.pxt, f.pyt = 0.0, 0.0, 0.0
    _correct(s, f, clamp(admit(sample), -_CLIP, _CLIP))


def _frequency_hz(s: Ekf) -> float:
    weights, turns = 0.0, 0.0
    for f in s.phases:
        weight = f.x * f.x + f.y * f.y + SILENT_POWER
        weights += weight
        turns += weight * f.t.value
    return s.hz_per_radian * turns / weights


def feed(s: Ekf, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // len(s.phases)):
        for f, sample in zip(s.phases, samples[k * len(s.phases) : (k + 1) * len(s.phases)]):
            _filter(s, f, sample)
        if k < len(estimates_hz):
            estimates_hz[k] = _frequency_hz(s)
    return microhertz(_frequency_hz(s))
