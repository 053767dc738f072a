"""Scales the band-passed signal for a paper's method, and checks that method's result."""

from gridfreq.kernels.layout import (
    FREQUENCY_HZ,
    OK,
    PHASE_ORDER,
    ROCOF_HZ_S,
    UNLOCKED,
    is_measured,
)
from gridfreq.kernels.subset import Floats, Ints, const, sqrt

__all__ = ("SIZE", "add", "decide", "scale")

_REPORT_RATE_HZ = const(0)
_EXTRA_DELAY_S = const(1)  # of the paper's method, beyond the default's
_TOLERANCE_HZ = const(2)
_IS_COMPLEX = const(3)  # 1 if the method needs a Clarke voltage that rotates
_PEAK = const(4)  # that counts as one per unit
_SUM_HZ = const(5)  # of the offsets from _LAST_HZ, since the last report
_COUNT = const(6)
_LAST_HZ = const(7)
_AGREED = const(8)  # reports in a row
_EARLIER = const(9)  # the last two ticks' samples of each phase
SIZE = const(15)

# A method that is still converging passes through the tolerance on its way.
_LOCK_REPORTS = const(3.0)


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
    if abs(peak - state[_PEAK]) > (0.25 if is_measured(report) else 0.02) * peak:
        state[_PEAK] = peak
    gain = 1.0 / state[_PEAK]
    for i in range(len(per_unit)):
        per_unit[i] *= gain


def add(state: Floats, frequencies_hz: Floats) -> None:
    for i in range(len(frequencies_hz)):
        state[_SUM_HZ] += frequencies_hz[i] - state[_LAST_HZ]
    state[_COUNT] += float(len(frequencies_hz))


def decide(state: Floats, report: Ints, estimate: Floats, status: int) -> int:
    """If the cycle's mean of the paper's method agrees with the default method's `estimate`, put
    it there. Give the status that is left."""
    change_hz = state[_SUM_HZ] / max(state[_COUNT], 1.0)
    state[_LAST_HZ] += change_hz
    state[_SUM_HZ], state[_COUNT] = 0.0, 0.0
    expected_hz = estimate[FREQUENCY_HZ] - estimate[ROCOF_HZ_S] * state[_EXTRA_DELAY_S]
    agrees = status == OK and abs(state[_LAST_HZ] - expected_hz) <= state[_TOLERANCE_HZ]
    if state[_IS_COMPLEX] > 0.0 and report[PHASE_ORDER] == 0:
        agrees = False  # It has stopped adapting, perhaps close by.
    state[_AGREED] = min(state[_AGREED] + 1.0, _LOCK_REPORTS) if agrees else 0.0
    if state[_AGREED] < _LOCK_REPORTS:
        return UNLOCKED if status == OK else status
    estimate[FREQUENCY_HZ] = state[_LAST_HZ]
    estimate[ROCOF_HZ_S] = change_hz * state[_REPORT_RATE_HZ]
    return OK
