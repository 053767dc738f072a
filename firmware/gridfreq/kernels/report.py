"""Gives each estimate its status, and writes it into the report."""

from gridfreq.kernels.estimation import microhertz
from gridfreq.kernels.layout import (
    BAND_POWER,
    BLEMISH,
    CLEAN_SAMPLES,
    DISTURBED,
    FIT_SIZE,
    FREQUENCY_HZ,
    FREQUENCY_UHZ,
    HOLD,
    LEAST_SIGNAL_RMS,
    NO_SIGNAL,
    OK,
    OUT_OF_RANGE,
    RMS,
    ROCOF_HZ_S,
    ROCOF_UHZ_S,
    ROUGH,
    SETTLING,
    STATUS,
    STEADY,
    TEN_SECOND_UHZ,
    largest,
    stamp,
)
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.subset import Floats, Ints, const

_WINDOW_SAMPLES = const(0)
_HOLD_REPORTS = const(1)  # the longest hold
_CARRIES = const(2)  # 0 to give the live estimate as ok in place of a hold, for step tests
_INTERVAL_REPORTS = const(3)  # in 10 s
_LEAST_SHARE_PPM = const(4)  # of the power that passes the band-pass, for a signal within its range
_HELD = const(5)
_COUNTED = const(6)  # reports of the interval under way
_MEAN_UHZ = const(7)  # their sum is _MEAN_UHZ * _INTERVAL_REPORTS + _REMAINDER_UHZ, exactly
_REMAINDER_UHZ = const(8)
REPORTER_SIZE = const(9)

_LOWEST_HZ = const(39.5)
_HIGHEST_HZ = const(70.5)
_STEEPEST_HZ_S = const(1000.0)  # in uHz/s, still a small integer


def judge(
    state: Ints,
    front: Ints,
    report: Ints,
    estimate: Floats,
    cycle: Floats,
    grade: int,
    interrupted: int,
) -> int:
    """Give the status that the estimate has earned."""
    held = state[_HELD]
    state[_HELD] = 0
    if front[CLEAN_SAMPLES] < state[_WINDOW_SAMPLES]:
        return max(front[BLEMISH], SETTLING)
    if largest(cycle, RMS) < LEAST_SIGNAL_RMS or (interrupted == 1 and grade != STEADY):
        return NO_SIGNAL

    power = 0.0
    for first in range(0, len(cycle), FIT_SIZE):
        power += cycle[first + RMS] * cycle[first + RMS]
    in_band = estimate[BAND_POWER] >= float(state[_LEAST_SHARE_PPM]) * 1e-6 * power
    in_range = in_band and _LOWEST_HZ <= estimate[FREQUENCY_HZ] <= _HIGHEST_HZ
    if grade == STEADY:
        return OK if in_range else OUT_OF_RANGE
    if report[STATUS] <= HOLD and held < state[_HOLD_REPORTS]:
        state[_HELD] = held + 1
        return HOLD if state[_CARRIES] == 1 else OK if in_range else DISTURBED
    if grade == ROUGH:
        return DISTURBED if in_range else OUT_OF_RANGE
    return DISTURBED if in_band else NO_SIGNAL


def publish(state: Ints, front: Ints, report: Ints, estimate: Floats, status: int) -> None:
    stamp(report, front, 0)
    report[STATUS] = status
    if status != HOLD:
        report[FREQUENCY_UHZ] = microhertz(estimate[FREQUENCY_HZ])
        report[ROCOF_UHZ_S] = int(
            clamp(estimate[ROCOF_HZ_S], -_STEEPEST_HZ_S, _STEEPEST_HZ_S) * 1e6
        )
    _count_ten_seconds(state, report)


def _count_ten_seconds(state: Ints, report: Ints) -> None:
    # Cycles over their duration, as IEC 61000-4-30 defines it, is the mean of the frequency.
    interval = state[_INTERVAL_REPORTS]
    if report[STATUS] <= HOLD:
        state[_COUNTED] += 1
        state[_MEAN_UHZ] += report[FREQUENCY_UHZ] // interval
        state[_REMAINDER_UHZ] += report[FREQUENCY_UHZ] % interval
        if state[_COUNTED] < interval:
            return
        report[TEN_SECOND_UHZ] = state[_MEAN_UHZ] + state[_REMAINDER_UHZ] // interval
    else:
        report[TEN_SECOND_UHZ] = 0
    state[_COUNTED], state[_MEAN_UHZ], state[_REMAINDER_UHZ] = 0, 0, 0
