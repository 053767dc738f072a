"""Errors over many noisy trials, as one parameter varies."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridfreq_tools.compare.bound import scenario_bound_hz2
from gridfreq_tools.compare.candidate import Candidate
from gridfreq_tools.progress import progress
from gridfreq_tools.signals import Adc, Noise, Scenario
from gridfreq_tools.signals.part import MAX_TIME_S, Array
from gridfreq_tools.signals.settings import check_number


class Statistics(NamedTuple):
    """Errors pooled over trials and time. Each array has an item for each candidate."""

    bias_hz: Array
    mean_absolute_hz: Array
    mse_hz2: Array
    missing: Array

    @property
    def variance_hz2(self) -> Array:
        return np.maximum(self.mse_hz2 - self.bias_hz**2, 0.0)

    @property
    def mse_db(self) -> Array:
        return decibels(self.mse_hz2)


class Sweep(NamedTuple):
    """The arrays of `statistics` are shaped (values, candidates)."""

    parameter: str
    values: Sequence[float]
    candidates: Sequence[Candidate]
    statistics: Statistics
    bound_hz2: Array
    bound_window_s: float


def decibels(power: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def run_trials(
    candidates: Sequence[Candidate],
    scenario: Scenario,
    rate_hz: float,
    *,
    trials: int,
    skip_s: float,
    adc: Adc | None = None,
    seed: int = 0,
    advance: Callable[[float], None] = lambda _: None,
) -> Statistics:
    """Give every candidate the same signals, with new noise for each trial."""
    sums = np.zeros((len(candidates), 5))
    for trial_seed in np.random.default_rng(seed).integers(2**62, size=trials):
        signal = scenario.sample(rate_hz, adc, int(trial_seed))
        for row, candidate in zip(sums, candidates, strict=True):
            trace = candidate.run(signal)
            scored = trace.issued_s >= skip_s
            errors_hz = trace.frequency_hz[scored] - signal.truth_at(trace.time_s[scored])[0]
            given = errors_hz[np.isfinite(errors_hz)]
            row += given.sum(), np.abs(given).sum(), np.sum(given**2), len(given), len(errors_hz)
        advance(1)
    total, absolute, squared, count, due = sums.T
    with np.errstate(invalid="ignore"):
        missing = 1 - count / np.maximum(due, 1)
        return Statistics(total / count, absolute / count, squared / count, missing)


def sweep(
    candidates: Sequence[Candidate],
    scenario: Scenario,
    rate_hz: float,
    parameter: str,
    values: Sequence[float],
    *,
    trials: int,
    skip_s: float,
    adc: Adc | None = None,
    seed: int = 0,
    bound_window_s: float | None = None,
) -> Sweep:
    """Vary "snr_db", "rate_hz", or a setting of the candidates such as "mu" or "window".

    The bound is for `bound_window_s` of signal: by default, all that precedes the scoring.
    """
    window_s = bound_window_s or skip_s
    check_number("the bound's window", window_s, 0, MAX_TIME_S)
    cases = [_case(candidates, scenario, rate_hz, parameter, value) for value in values]
    with progress(f"sweeping {parameter}", trials * len(cases)) as advance:
        rows = [
            run_trials(*case, trials=trials, skip_s=skip_s, adc=adc, seed=seed, advance=advance)
            for case in cases
        ]
    bound_hz2 = np.array([scenario_bound_hz2(*case[1:], adc, window_s) for case in cases])
    statistics = Statistics(*np.swapaxes(rows, 0, 1))
    return Sweep(parameter, values, candidates, statistics, bound_hz2, window_s)


def _case(
    candidates: Sequence[Candidate],
    scenario: Scenario,
    rate_hz: float,
    parameter: str,
    value: float,
) -> tuple[Sequence[Candidate], Scenario, float]:
    if parameter == "rate_hz":
        return candidates, scenario, value
    if parameter == "snr_db":
        quiet = [part for part in scenario.parts if not isinstance(part, Noise)]
        return candidates, Scenario(*quiet, Noise(value), **scenario.settings), rate_hz
    return [candidate.but(**{parameter: value}) for candidate in candidates], scenario, rate_hz
