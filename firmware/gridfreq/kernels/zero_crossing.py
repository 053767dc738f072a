"""Interpolated zero crossings: the estimate is the last period to end, on any phase.

A rising crossing counts once the voltage has been below -hysteresis. It lies before v(k) by

    v(k) / (v(k) - v(k-1))                                  samples, on a straight line
    atan2(v(k) sin t, v(k) cos t - v(k-1)) / t              on a sine that turns t a sample

state:    1 the estimate; 2 hysteresis; 3 the nominal t, or 0 for a straight line; 4-6 each
          phase's v(k-1); 7-9 how far its last crossing lay before a sample
counters: 1-3 whether each phase is armed; 4-6 samples since its last crossing, 0 before any
"""

from gridfreq.kernels.estimation import HZ_PER_RADIAN, PHASES, admit, angle, microhertz
from gridfreq.kernels.maths import HALF_PI, TWO_PI, clamp, cos
from gridfreq.kernels.subset import Floats, Ints, const

__all__ = ("SIZE", "feed")

ESTIMATE_HZ = const(1)
HYSTERESIS = const(2)
NOMINAL_TURN = const(3)
LAST_SAMPLE = const(4)
LAST_FRACTION = const(7)
SIZE = const(10)

ARMED = const(1)
ELAPSED = const(4)
LONGEST = const(1 << 24)


def _fraction(state: Floats, before: float, after: float) -> float:
    nominal = state[NOMINAL_TURN]
    if nominal == 0.0:
        return after / (after - before)
    turn = clamp(state[ESTIMATE_HZ] / state[HZ_PER_RADIAN], 0.5 * nominal, 1.5 * nominal)
    return angle(after * cos(turn) - before, after * cos(HALF_PI - turn)) / turn


def _take(state: Floats, counters: Ints, phase: int, sample: float) -> None:
    elapsed = counters[ELAPSED + phase]
    if sample < -state[HYSTERESIS]:
        counters[ARMED + phase] = 1
    elif sample >= 0.0 and counters[ARMED + phase] == 1:
        fraction = _fraction(state, min(state[LAST_SAMPLE + phase], -1e-18), sample)
        if elapsed > 0:
            period = float(elapsed) + (state[LAST_FRACTION + phase] - fraction)
            state[ESTIMATE_HZ] = TWO_PI * state[HZ_PER_RADIAN] / max(period, 1.0)
        state[LAST_FRACTION + phase] = fraction
        counters[ARMED + phase], counters[ELAPSED + phase] = 0, 1
        elapsed = 0
    if elapsed > 0:
        counters[ELAPSED + phase] = min(elapsed + 1, LONGEST)
    state[LAST_SAMPLE + phase] = sample


def feed(state: Floats, counters: Ints, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // counters[PHASES]):
        for phase in range(counters[PHASES]):
            _take(state, counters, phase, admit(samples[k * counters[PHASES] + phase]))
        if k < len(estimates_hz):
            estimates_hz[k] = state[ESTIMATE_HZ]
    return microhertz(state[ESTIMATE_HZ])
