"""A board's clock error and gain, from its reports of a known signal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfreq_tools.bench.trace import Trace

BATCHES = 10
STUDENT_T = 2.262  # For 95% with nine degrees of freedom
MOST_CLOCK_ERROR_PPM = 500.0  # A crystal is within about 50.
MOST_CLOCK_DOUBT_PPM = 2.0
MOST_GAIN_DOUBT = 0.002
LEAST_RMS_COUNTS = 50.0
MOST_PHASE_MISMATCH = 1.5
OTHER_SCALE = 2.0


class Refused(Exception):
    """The measurement is not fit to be stored."""


class Measured(NamedTuple):
    value: float
    doubt: float  # Half the 95% confidence interval


def require_clean(trace: Trace, duration_s: float) -> None:
    if flaws := trace.flaws(duration_s):
        raise Refused(f"the signal was not steady ({', '.join(flaws)}): check the wiring and level")


def clock_ppm(trace: Trace, true_hz: float, stored_ppm: float) -> Measured:
    """The whole error, as the reports have `stored_ppm` in them. A fast clock reads low."""
    read_hz = _mean(trace.frequency_hz)
    ppm = ((1 + stored_ppm * 1e-6) * true_hz / read_hz.value - 1) * 1e6
    doubt_ppm = read_hz.doubt / read_hz.value * 1e6
    if abs(ppm) > MOST_CLOCK_ERROR_PPM:
        raise Refused(
            f"the board reads {read_hz.value:.5f} Hz, which would make its clock {ppm:+.0f} ppm "
            f"off, and no crystal is over {MOST_CLOCK_ERROR_PPM:.0f}: check --frequency"
        )
    if doubt_ppm > MOST_CLOCK_DOUBT_PPM:
        raise Refused(
            f"the frequency is too unsteady (±{doubt_ppm:.1f} ppm, and {MOST_CLOCK_DOUBT_PPM:g} is "
            "allowed): use a generator rather than the mains, or a longer --duration"
        )
    return Measured(ppm, doubt_ppm)


def gains(trace: Trace, true_v: float, stored: Sequence[float], phases: str) -> dict[str, Measured]:
    """Volts a count for each of `phases`, whatever gains were `stored` before."""
    counts = {}
    for phase in phases:
        index = "abc".index(phase)
        rms = counts[phase] = _mean(trace.rms_v[:, index] / stored[index])
        if rms.value < LEAST_RMS_COUNTS:
            raise Refused(
                f"phase {phase} has only {rms.value:.0f} counts RMS, and needs "
                f"{LEAST_RMS_COUNTS:.0f}: check its wiring, or leave it out with --phases"
            )
        if rms.doubt > MOST_GAIN_DOUBT * rms.value:
            raise Refused(
                f"the voltage of phase {phase} is too unsteady (±{rms.doubt / rms.value:.2%}, and "
                f"{MOST_GAIN_DOUBT:.1%} is allowed): use a steadier source or a longer --duration"
            )
    if max(counts.values()).value > MOST_PHASE_MISMATCH * min(counts.values()).value:
        seen = ", ".join(f"{phase} {rms.value:.0f}" for phase, rms in counts.items())
        raise Refused(
            f"the phases differ too much to carry one voltage (counts RMS: {seen}): check the "
            "wiring, or calibrate one at a time with --phases"
        )
    return {
        phase: Measured(true_v / rms.value, true_v * rms.doubt / rms.value**2)
        for phase, rms in counts.items()
    }


def merged(measured: dict[str, Measured], stored: Sequence[float]) -> list[float]:
    """The gains to store. A phase not measured keeps its own, unless that is of another scale.

    The meter cannot work with one phase in mains volts and the next in volts at the pin.
    """
    new = {phase: float(f"{gain.value:.6g}") for phase, gain in measured.items()}
    like = next(iter(new.values()))
    return [
        new.get(phase, old if 1 / OTHER_SCALE < old / like < OTHER_SCALE else like)
        for phase, old in zip("abc", stored, strict=False)
    ]


def _mean(values: NDArray[np.float64]) -> Measured:
    # Neighbouring reports share samples, so the doubt comes from the means of long batches.
    means = [batch.mean() for batch in np.array_split(values, BATCHES)]
    return Measured(float(values.mean()), float(STUDENT_T * np.std(means, ddof=1) / BATCHES**0.5))
