"""The frequency of each recent step of about a cycle, and what can be read from those.

Frequencies are offsets from nominal, which keeps their digits. Ages are in steps.
"""

from gridfreq.kernels.maths import clamp
from gridfreq.kernels.subset import Floats, State, const

SETTLED_AGE = const(18)  # No step this old changes again.


class Steps(State):
    nominal_hz: float
    step_s: float
    raw_hz: Floats  # newest first
    clean_hz: Floats  # the same without phase jumps
    gained_hz: Floats  # their sums: gained_hz[age] is that of all the newer ones
    known: int  # how many of the newest may be counted
    doubted: int  # how many of the newest may hold a jump
    shock_age: int  # of the last jump, or step in frequency
    jump_age: int  # of the last jump that was taken out, however small
    roughness_hz: float  # the usual bend, or second difference
    swing_hz: float  # the usual change over two steps


class Trend(State):
    """A line through some steps."""

    middle_hz: float
    middle_age: float
    hz_a_step: float


def mean(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / float(len(values))


def smoothing(s: Steps) -> int:
    """Over how many steps a mean is good to about 10 mHz, as far as there is time for."""
    return min(1 + int(s.roughness_hz * 50.0), 10)


def recent_hz(s: Steps) -> float:
    steps = max(min(min(smoothing(s), 8), s.known), 1)
    return s.gained_hz[steps] / float(steps)


def median_hz(s: Steps) -> float:
    """Of the five newest raw steps, of which a jump spoils two."""
    for candidate in s.raw_hz[:5]:
        balance, ties = 0, 0
        for other in s.raw_hz[:5]:
            balance += int(other > candidate) - int(other < candidate)
            ties += int(other == candidate)
        if abs(balance) < ties:
            return candidate
    return s.raw_hz[0]


def gained_since(s: Steps, age: float) -> float:
    """The sum of the steps newer than an age, which need not be whole."""
    whole = int(clamp(age, 0.0, float(len(s.clean_hz) - 1)))
    return s.gained_hz[whole] + (age - float(whole)) * s.clean_hz[whole]


def fit_trend(steps_hz: Floats, trend: Trend) -> None:
    """The weights are those of a least-squares fit to the angles, in which the noise is white."""
    total_hz, moment_hz, weights, spread = 0.0, 0.0, 0, 0
    steps = len(steps_hz)
    for age in range(steps):
        step_hz = steps_hz[age]
        weight, lever = (age + 1) * (steps - age), steps - 1 - 2 * age
        total_hz += float(weight) * step_hz
        moment_hz += float(weight * lever) * step_hz
        weights += weight
        spread += weight * lever * lever
    trend.middle_hz, trend.middle_age = total_hz / float(weights), 0.5 * float(steps)
    trend.hz_a_step = 2.0 * moment_hz / float(max(spread, 1))
