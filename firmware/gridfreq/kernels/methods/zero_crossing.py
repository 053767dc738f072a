"""Interpolated zero crossings: the estimate is the last period to end, on any phase.

A rising crossing counts once the voltage has been below -hysteresis. It lies before v(k) by

    v(k) / (v(k) - v(k-1))                                  samples, on a straight line
    atan2(v(k) sin t, v(k) cos t - v(k-1)) / t              on a sine that turns t a sample
"""

from gridfreq.kernels.estimation import admit, angle, microhertz
from gridfreq.kernels.maths import HALF_PI, TWO_PI, clamp, cos
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State, const

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)

_LONGEST = const(1 << 24)


class Crossing(State):
    is_armed: bool
    elapsed: int  # samples since the last crossing, or 0 before any
    fraction: float  # how far that lay before a sample
    last_sample: float


class ZeroCrossing(State):
    hz_per_radian: float
    estimate_hz: float
    hysteresis: float
    nominal_turn: float  # or 0 for a straight line
    phases: list[Crossing]


def set_up(s: ZeroCrossing, p: "Parameters") -> float:
    s.hz_per_radian, s.estimate_hz = p.hz_per_radian, p.initial_hz
    s.hysteresis = p.number("hysteresis", 0.05, 0, 1e6)
    s.nominal_turn = p.nominal_turn if p.flag("sine_interpolation", p.either(False, True)) else 0.0
    # The middle of a period, which on average ended half the time between crossings ago.
    return p.cycle_samples * (1 + 1 / p.phases) / 2


def _fraction(s: ZeroCrossing, before: float, after: float) -> float:
    if s.nominal_turn == 0.0:
        return after / (after - before)
    turn = clamp(s.estimate_hz / s.hz_per_radian, 0.5 * s.nominal_turn, 1.5 * s.nominal_turn)
    return angle(after * cos(turn) - before, after * cos(HALF_PI - turn)) / turn


def _take(s: ZeroCrossing, phase: Crossing, sample: float) -> None:
    if sample < -s.hysteresis:
        phase.is_armed = True
    elif sample >= 0.0 and phase.is_armed:
        fraction = _fraction(s, min(phase.last_sample, -1e-18), sample)
        if phase.elapsed > 0:
            period = float(phase.elapsed) + (phase.fraction - fraction)
            s.estimate_hz = TWO_PI * s.hz_per_radian / max(period, 1.0)
        phase.is_armed, phase.elapsed, phase.fraction, phase.last_sample = (
            False,
            1,
            fraction,
            sample,
        )
        return
    if phase.elapsed > 0:
        phase.elapsed = min(phase.elapsed + 1, _LONGEST)
    phase.last_sample = sample


def feed(s: ZeroCrossing, samples: Floats, estimates_hz: Floats) -> int:
    at = 0
    for k in range(len(samples) // len(s.phases)):
        for phase in s.phases:
            _take(s, phase, admit(samples[at]))
            at += 1
        if k < len(estimates_hz):
            estimates_hz[k] = s.estimate_hz
    return microhertz(s.estimate_hz)
