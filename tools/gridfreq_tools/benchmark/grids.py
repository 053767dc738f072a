"""Scores the meter on random grids and islands, and prints the worst of each figure.

Run `python -m gridfreq_tools.benchmark.grids`. It exits with 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfreq_tools.benchmark.table import check, print_table
from gridfreq_tools.measure import Readings, run_meter
from gridfreq_tools.signals import RandomGrid, RandomIsland, Scenario
from gridfreq_tools.signals.adc import DEFAULT_SAMPLES_A_CYCLE
from gridfreq_tools.signals.random_grids import ADC

PROFILES = ("fast", "precise")
TRIP_WINDOW_S = (0.48, 0.8)
_SCORED_FROM_S = 3.0
_FIRST_FRESH_SEED = 60_000  # The thresholds were tuned on seeds below this.


class GridScore(NamedTuple):
    """Shares of the reports, and worst errors."""

    with_value: float
    ok: float
    ok_error_hz: float
    one_second_error_hz: float  # from the nearer count, with jumps or without
    deviation_error_s: float
    events: int

    def misses(self, profile: str) -> list[str]:
        """The figures that are beyond their targets."""
        met = {
            "with_value": self.with_value >= 0.99,
            "ok": profile == "fast" or self.ok >= 0.9,
            "ok_error_hz": self.ok_error_hz <= 0.06,
            "one_second_error_hz": self.one_second_error_hz <= 0.01,
            "deviation_error_s": self.deviation_error_s <= 2e-4,
            "events": self.events == 0,
        }
        return [name for name, is_met in met.items() if not is_met]


def counts_of(scenario: Scenario, seed: int) -> NDArray[np.uint16]:
    return scenario.sample(DEFAULT_SAMPLES_A_CYCLE * scenario.nominal_hz, ADC, seed).counts


def measure(scenario: Scenario, counts: NDArray[np.uint16], profile: str = "fast") -> Readings:
    rate_hz = DEFAULT_SAMPLES_A_CYCLE * scenario.nominal_hz
    return run_meter(counts, rate_hz, nominal_hz=scenario.nominal_hz, profile=profile)


def score_grid(scenario: Scenario, readings: Readings) -> GridScore:
    """A missing one-second value or time deviation gives NaN, which meets no target."""
    scored = readings.time_s >= _SCORED_FROM_S
    time_s, ok = readings.time_s[scored], readings.status[scored] == "ok"
    one_second_hz, deviation_s = (
        np.array([getattr(report, name) for report in readings.reports], dtype=float)[scored]
        for name in ("frequency_1s_hz", "time_deviation_s")
    )
    error_hz = abs(readings.frequency_hz[scored] - scenario.true_frequency_hz(time_s))
    counts_hz = [
        scenario.true_cycles(time_s, jumps=jumps) - scenario.true_cycles(time_s - 1, jumps=jumps)
        for jumps in (True, False)
    ]
    true_deviation_s = scenario.true_cycles(time_s) / scenario.nominal_hz - time_s
    return GridScore(
        np.isfinite(error_hz).mean(),
        ok.mean(),
        error_hz[ok].max(initial=0),
        abs(one_second_hz - counts_hz).min(axis=0).max(),
        abs(deviation_s - true_deviation_s).max(),
        len(readings.events),
    )


def score_grids(seeds: Iterable[int]) -> dict[tuple[int, str], GridScore]:
    """By seed and profile."""
    scores = {}
    for seed in seeds:
        scenario = RandomGrid(seed).scenario()
        counts = counts_of(scenario, seed)
        for profile in PROFILES:
            scores[seed, profile] = score_grid(scenario, measure(scenario, counts, profile))
    return scores


def island_trips(seed: int) -> list[tuple[str, float]]:
    """Each trip's name, and its time after the ramp began."""
    scenario = RandomIsland(seed).scenario()
    events, ramp = measure(scenario, counts_of(scenario, seed)).events, scenario.parts[0]
    return [(event.name, event.time_s - ramp.start_s) for event in events if "trip" in event.name]


def is_right(seed: int, trips: list[tuple[str, float]]) -> bool:
    if not RandomIsland(seed).must_trip:
        return not trips
    earliest_s, latest_s = TRIP_WINDOW_S
    return [name for name, _ in trips] == ["trip_rocof"] and earliest_s <= trips[0][1] <= latest_s


def _print_grids(seeds: range) -> bool:
    scores, rows = score_grids(seeds), []
    for profile in PROFILES:
        table = np.array([scores[seed, profile] for seed in seeds])
        shares = [f"{np.mean(column):.1%} / {np.min(column):.1%}" for column in table.T[:2]]
        errors = [f"{1e3 * np.max(column):.3g}" for column in table.T[2:5]]
        rows.append([f"`{profile}`", *shares, *errors, f"{table[:, 5].sum():.0f}"])
    shares = ["With a value", "`ok`"]
    errors = ["`ok`, mHz", "One second, mHz", "Time deviation, ms"]
    title = "Shares of the reports (mean / worst grid), and worst errors"
    print_table(title, ("Profile", *shares, *errors, "Events"), rows)
    print()
    wrong = {key: misses for key, score in scores.items() if (misses := score.misses(key[1]))}
    for (seed, profile), misses in wrong.items():
        print(f"random-grid:seed={seed} in {profile} misses {', '.join(misses)}")
    return check(f"all {len(seeds)} grids meet every target", not wrong)


def _print_islands(seeds: range) -> bool:
    trips = {seed: island_trips(seed) for seed in seeds}
    wrong = [seed for seed in seeds if not is_right(seed, trips[seed])]
    for seed in wrong:
        print(f"random-island:seed={seed} is wrong: {trips[seed] or 'no trip'}")
    if times_s := [time_s for found in trips.values() for _, time_s in found]:
        print(f"Trips came {min(times_s):.2f} to {max(times_s):.2f} s after the ramp began.")
    return check(f"{len(seeds) - len(wrong)} of {len(seeds)} islands are right", not wrong)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=_FIRST_FRESH_SEED)
    parser.add_argument("--grids", type=int, default=300)
    parser.add_argument("--islands", type=int, default=400)
    args = parser.parse_args()
    if args.first_seed < 0 or min(args.grids, args.islands) < 1:
        parser.error("it takes a seed of 0 or more, and at least one grid and one island")
    grids_met = _print_grids(range(args.first_seed, args.first_seed + args.grids))
    islands_met = _print_islands(range(args.first_seed, args.first_seed + args.islands))
    return 0 if grids_met and islands_met else 1


if __name__ == "__main__":
    sys.exit(main())
