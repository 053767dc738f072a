"""The tables of a comparison and of a sweep."""

import math

from gridfreq_tools import tables
from gridfreq_tools.compare.scoring import Score
from gridfreq_tools.compare.sweeps import Sweep, decibels


def print_scores(scores: dict[str, Score], as_csv: bool) -> None:
    if as_csv:
        rows = [(name, *map(_cell, score)) for name, score in scores.items()]
        tables.print_csv([("method", *Score._fields), *rows])
        return
    header = ("method", "bias (mHz)", "RMS (mHz)", "worst (mHz)", "settling (ms)", "no value")
    lines = [
        (
            name,
            *("-" if math.isnan(hz) else tables.figures(1e3 * hz) for hz in score[:3]),
            "never" if math.isinf(score.settling_s) else f"{1e3 * score.settling_s:.0f}",
            f"{score.missing:.1%}",
        )
        for name, score in scores.items()
    ]
    print(tables.aligned([header, *lines], numeric=range(1, len(header))))


def print_sweep(sweep: Sweep, as_csv: bool) -> None:
    (_print_sweep_csv if as_csv else _print_sweep_table)(sweep)


def _print_sweep_csv(sweep: Sweep) -> None:
    names = ("bias_hz", "variance_hz2", "mse_hz2", "missing")
    rows = [
        (value, str(candidate))
        + tuple(_cell(getattr(sweep.statistics, name)[row, column]) for name in names)
        + (_cell(sweep.bound_hz2[row]),)
        for row, value in enumerate(sweep.values)
        for column, candidate in enumerate(sweep.candidates)
    ]
    tables.print_csv([(sweep.parameter, "method", *names, "bound_hz2"), *rows])


def _print_sweep_table(sweep: Sweep) -> None:
    header = (sweep.parameter, *map(str, sweep.candidates), f"bound for {sweep.bound_window_s:g} s")
    statistics = sweep.statistics
    rows = [
        (f"{value:g}", *map(_mse_cell, mses_db, missing), f"{bound_db:.1f}")
        for value, mses_db, missing, bound_db in zip(
            sweep.values,
            statistics.mse_db,
            statistics.missing,
            decibels(sweep.bound_hz2),
            strict=True,
        )
    ]
    print("Mean square error in dB re 1 Hz^2, beside the Cramer-Rao bound")
    print(tables.aligned([header, *rows], numeric=range(len(header))))


def _mse_cell(mse_db: float, missing: float) -> str:
    if missing == 1:
        return "no value"
    return f"({missing:.1%} no value) " * bool(missing) + f"{mse_db:.1f}"


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.6g}"
