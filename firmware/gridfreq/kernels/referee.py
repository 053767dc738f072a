"""Scales the band-passed signal for a paper's method, and checks that method's result."""

from gridfreq.kernels.layout import (
    FREQUENCY_HZ,
    OK,
    ROCOF_HZ_S,
    STATUS,
    UNLOCKED,
)
from gridfreq.kernels.subset import Floats, Ints, const, sqrt

__all__ = ("EXTRA_DELAY_S", "REPORT_RATE_HZ", "SIZE", "TOLERANCE_HZ", "add", "decide", "scale")

REPORT_RATE_HZ = const(0)
EXTRA_DELAY_S = const(1)  # of the paper's method, beyond the default's
TOLERANCE_HZ = const(2)
_PEAK = const(3)  # that counts as one per unit
_SUM_HZ = const(4)  # of the offsets from _LAST_HZ, since the last report
_COUNT = const(5)
_LAST_HZ = const(6)
_EARLIER = const(7)  # the last two ticks' samples of each phase
SIZE = const(13)


def scale(state: Floats, report: Ints, filtered: Floats, per_unit: Floats) -> None:
    """Scale `per_unit` in place, so that its strongest phase has a peak near 1."""
    # Samples a quarter cycle apart give the peak, squared: y(k)^2 - y(k - d) y(k + d).
    square = 1.0
    for phase in range(len(filtered)):
        earlier = _EARLIER + 2 * phase
        square = max(square, state[earlier] * state[earlier] - state[earlier + 1] * filtered[phase])
        square = max(square, 0.5 * filtered[phase] * filtered[phase])
        state[earlier + 1] = state[earlier]
        state[earlier] = filtered[phase]
    # Any change of scale upsets the method, so it stays as it is while the signal does.
    peak = sqrt(square)
    steady = report[STATUS] == OK or report[STATUS] == UNLOCKED
    if abs(peak - state[_PEAK]) > (0.25 if steady else 0.02) * peak:
        state[_PEAK] = peak
    gain = 1.0 / state[_PEAK]
    for i in range(len(per_unit)):
        per_unit[i] *= gain


def add(state: Floats, frequencies_hz: Floats) -> None:
    for i in range(len(frequencies_hz)):
        state[_SUM_HZ] += frequencies_hz[i] - state[_LAST_HZ]
    state[_COUNT] += float(len(frequencies_hz))


def decide(state: Floats, estimate: Floats, status: int) -> int:
    """Replace the default method's estimate with the cycle's mean of the paper's, and give
    the status that is left."""
    change_hz = state[_SUM_HZ] / max(state[_COUNT], 1.0)
    state[_LAST_HZ] += change_hz
    state[_SUM_HZ], state[_COUNT] = 0.0, 0.0
    if status != OK:
        return status
    expected_hz = estimate[FREQUENCY_HZ] - estimate[ROCOF_HZ_S] * state[EXTRA_DELAY_S]
    estimate[FREQUENCY_HZ] = state[_LAST_HZ]
    estimate[ROCOF_HZ_S] = change_hz * state[REPORT_RATE_HZ]
    return OK if abs(state[_LAST_HZ] - expected_hz) <= state[TOLERANCE_HZ] else UNLOCKED
