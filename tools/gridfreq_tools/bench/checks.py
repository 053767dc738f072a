"""The bench's plan, and its verdict on what a board reported for each wave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gridfreq_tools.bench.generator import Wave
from gridfreq_tools.bench.trace import Trace

RAMP_SPAN_HZ = 2.0  # Judged this far each side of nominal
RAMP_LEAD_S = 1.0  # The sweep is longer by this at each end, for the meter to get over the return.


@dataclass(frozen=True)
class Limits:
    steady_hz: float
    steady_hz_s: float
    ramp_hz: float
    ramp_hz_s: float
    linearity: float = 0.05


@dataclass(frozen=True)
class Outcome:
    """One wave's result. The arrays have an item for each report that was judged."""

    wave: Wave
    trace: Trace
    true_hz: NDArray[np.float64]
    limit_hz: float
    failures: list[str]

    @property
    def error_hz(self) -> NDArray[np.float64]:
        return self.trace.frequency_hz - self.true_hz

    @property
    def mean_hz(self) -> float:
        known = self.error_hz[np.isfinite(self.error_hz)]
        return float(known.mean()) if len(known) else np.nan

    @property
    def worst_hz(self) -> float:
        return _worst(self.error_hz)

    @property
    def worst_hz_s(self) -> float:
        return _worst(self.trace.rocof_hz_s - self.wave.slope_hz_s)

    @property
    def rms_v(self) -> float:
        return float(np.median(self.trace.rms_v[:, 0])) if len(self.true_hz) else np.nan


def plan(
    nominal_hz: float,
    frequencies_hz: Sequence[float],
    amplitudes_vpp: Sequence[float],
    offset_v: float,
    ramp_hz_s: float | None,
) -> list[Wave]:
    """Every frequency at the first amplitude, the other amplitudes at nominal, then the ramp."""
    waves = [Wave(hz, amplitudes_vpp[0], offset_v) for hz in frequencies_hz]
    waves += [Wave(nominal_hz, vpp, offset_v) for vpp in amplitudes_vpp[1:]]
    if ramp_hz_s:
        reach_hz = RAMP_SPAN_HZ + ramp_hz_s * RAMP_LEAD_S
        low_hz, high_hz = nominal_hz - reach_hz, nominal_hz + reach_hz
        waves.append(Wave(low_hz, amplitudes_vpp[0], offset_v, high_hz, 2 * reach_hz / ramp_hz_s))
    return waves


def watch_s(wave: Wave, dwell_s: float) -> float:
    """How long to watch a wave. Twice a sweep's time holds one whole sweep, wherever it starts."""
    return dwell_s if wave.stop_hz is None else 2 * wave.sweep_s - RAMP_LEAD_S


def judge_steady(
    wave: Wave, trace: Trace, dwell_s: float, limits: Limits, first: Outcome | None
) -> Outcome:
    """The voltage is judged against the `first` step's, as the board may be scaled for mains."""
    true_hz = np.full_like(trace.time_s, wave.frequency_hz)
    outcome = Outcome(wave, trace, true_hz, limits.steady_hz, trace.flaws(dwell_s))
    if first and first.rms_v > 0:
        error = outcome.rms_v / first.rms_v * first.wave.amplitude_vpp / wave.amplitude_vpp - 1
        if abs(error) > limits.linearity:
            outcome.failures.append(f"voltage {error:+.1%} out of proportion")
    return _held_to(outcome, limits.steady_hz_s)


def judge_ramp(wave: Wave, trace: Trace, limits: Limits) -> Outcome:
    """Commands are not timed, so the sweep's start is fitted. Its slope is not."""
    start_s = _sweep_start_s(wave, trace)
    judged = trace.between(start_s + RAMP_LEAD_S, start_s + wave.sweep_s - RAMP_LEAD_S)
    true_hz = wave.frequency_hz + wave.slope_hz_s * (judged.time_s - start_s)
    flaws = judged.flaws(wave.sweep_s - 2 * RAMP_LEAD_S)
    failures = ["no whole sweep was seen"] if np.isnan(start_s) else flaws
    return _held_to(Outcome(wave, judged, true_hz, limits.ramp_hz, failures), limits.ramp_hz_s)


def _sweep_start_s(wave: Wave, trace: Trace) -> float:
    """When the first sweep that `trace` holds throughout began, or NaN."""
    into_s = (trace.frequency_hz - wave.frequency_hz) / wave.slope_hz_s
    starts_s = trace.time_s - into_s  # What each report implies
    usable = (
        (abs(into_s - wave.sweep_s / 2) < wave.sweep_s / 2 - RAMP_LEAD_S)
        & (starts_s + RAMP_LEAD_S >= trace.time_s[0])
        & (starts_s + wave.sweep_s - RAMP_LEAD_S <= trace.time_s[-1])
    )
    if not usable.any():
        return np.nan
    # The middle item belongs to a real sweep even when there are two, or strays at the return.
    middle_s = np.sort(starts_s[usable])[usable.sum() // 2]
    return float(np.median(starts_s[usable & (abs(starts_s - middle_s) < wave.sweep_s / 2)]))


def _held_to(outcome: Outcome, limit_hz_s: float) -> Outcome:
    failures = list(outcome.failures)
    if outcome.worst_hz > outcome.limit_hz:
        failures.append(f"frequency error over {outcome.limit_hz * 1e3:g} mHz")
    if outcome.worst_hz_s > limit_hz_s:
        failures.append(f"ROCOF error over {limit_hz_s:g} Hz/s")
    return replace(outcome, failures=failures)


def _worst(errors: NDArray[np.float64]) -> float:
    return float(np.fmax.reduce(abs(errors), initial=np.nan))
