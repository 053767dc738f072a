"""The default method: the three-sample relation at a stride d of a quarter cycle.

Any sinusoid obeys y(k - d) + y(k + d) = 2 cos(w d T) y(k), on each phase, after any linear filter,
whatever the unbalance. Each tick, a normalised windowed LMS with step 1 solves it:

    cos(w d T) = sum of y(k) (y(k - d) + y(k + d)) / (2 * sum of y(k)^2)

The sums run over the phases and over three ticks weighted 1, 2, 1, which cancels the ripple of an
unbalanced signal. At this stride the cosine is near zero, where it is most sensitive to frequency,
noise does not bias it, and float32 has digits to spare. A report is a weighted mean of these.
"""

from gridfreq.kernels.layout import BAND_POWER, FREQUENCY_HZ, ROCOF_HZ_S
from gridfreq.kernels.maths import TWO_PI, asin
from gridfreq.kernels.subset import Floats, const

_TICK_RATE_HZ = const(0)
_POWER_SCALE = const(1)  # undoes the band-pass's gain at nominal, squared
_MIDDLE = const(2)  # y(k), one a phase
_OLDEST = const(5)  # y(k - d), one a phase
_CROSS = const(8)  # the numerator's last two terms
_POWER = const(10)  # the denominator's
METHOD_SIZE = const(12)


def track_frequency(state: Floats, offsets_hz: Floats, filtered: Floats) -> None:
    """Take one band-passed sample a phase, and push the frequency onto `offsets_hz`."""
    cross = 0.0
    power = 0.0
    for phase in range(len(filtered)):
        middle = state[_MIDDLE + phase]
        cross += middle * (filtered[phase] + state[_OLDEST + phase])
        power += middle * middle
        state[_OLDEST + phase] = middle
        state[_MIDDLE + phase] = filtered[phase]
    cross = _windowed(state, _CROSS, cross)
    power = _windowed(state, _POWER, power)

    for age in range(len(offsets_hz) - 1, 0, -1):
        offsets_hz[age] = offsets_hz[age - 1]
    # An offset from a quarter of the tick rate keeps the digits that 50 Hz would take up.
    cosine = 0.5 * cross / max(power, 1.0)
    offsets_hz[0] = -asin(cosine) * state[_TICK_RATE_HZ] * (1.0 / TWO_PI)


def _windowed(state: Floats, terms: int, newest: float) -> float:
    total = newest + 2.0 * state[terms] + state[terms + 1]
    state[terms + 1] = state[terms]
    state[terms] = newest
    return total


def estimate_frequency(state: Floats, offsets_hz: Floats, weights: Floats, out: Floats) -> None:
    """Give the weighted mean, and its change over half a cycle, which cancels ripple at 2 f."""
    now_hz = 0.0
    before_hz = 0.0
    for age in range(len(weights)):
        now_hz += weights[age] * offsets_hz[age]
        before_hz += weights[age] * offsets_hz[age + 2]
    out[FREQUENCY_HZ] = 0.25 * state[_TICK_RATE_HZ] + now_hz
    out[ROCOF_HZ_S] = 0.5 * state[_TICK_RATE_HZ] * (now_hz - before_hz)
    out[BAND_POWER] = 0.5 * (state[_POWER] + state[_POWER + 1]) * state[_POWER_SCALE]
