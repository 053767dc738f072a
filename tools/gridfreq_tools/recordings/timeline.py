"""When each row was sampled: from --rate, the declared rates or the stamps, whichever is best."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridfreq_tools.errors import InputError
from gridfreq_tools.recordings.source import Array, Chunk, Notes
from gridfreq_tools.recordings.stamps import Run, StampFit

MIN_RATE_HZ = 400
MAX_RATE_HZ = 10_000_000
MAX_DURATION_S = 366 * 86400

# A recorder that tracks the grid's frequency dips a little below its nominal rate.
_SLOWEST_HZ = 0.95 * MIN_RATE_HZ
_WORTH_MENTIONING = 1e-5  # 0.5 mHz at 50 Hz
_COARSE = 1e-4
_BELIEVABLE = 0.05


@dataclass
class Timeline:
    """The runs that hold waveform, timed from the file's first sample."""

    runs: list[Run]
    basis: str
    # Set where the samples really are unevenly spaced. Each is then at its stamp less this.
    origin_s: float | None = None

    @property
    def rates_hz(self) -> Array:
        return np.concatenate([run.rates_hz for run in self.runs])

    @property
    def usual_rate_hz(self) -> float:
        """The rate that holds for longest."""
        durations_s = np.concatenate([np.diff(run.times_s) for run in self.runs])
        return float(self.rates_hz[durations_s.argmax()])


class TimeSurvey:
    """Watches a file's chunks go by, and then gives its timeline."""

    def __init__(self, rates: list[tuple[float, int]], rate_hz: float | None, notes: Notes) -> None:
        self._rates = [(rate_hz, 0)] if rate_hz else rates
        self._given, self._notes = bool(rate_hz), notes
        self._fit: StampFit | None = None
        self._origin_s: float | None = None
        self._rows = 0
        if self._rates:
            _check_rates(np.array([rate for rate, _ in self._rates]), self._given)

    def add(self, chunk: Chunk) -> None:
        if chunk.stamps_s is None and not self._rates:
            raise InputError("it has no time column and states no sample rate: give --rate")
        if chunk.stamps_s is not None and not self._given:
            if not self._fit:
                uneven = not self._rates and _is_uneven(chunk.stamps_s, chunk.values)
                self._origin_s = chunk.stamps_s[0] if uneven else None
                self._fit = StampFit(1 / _SLOWEST_HZ if uneven else None)
            self._fit.add(chunk.stamps_s)
        self._rows += len(chunk.values)

    def timeline(self) -> Timeline:
        if self._rows < 3:
            raise InputError(f"it holds only {self._rows} samples")
        runs, basis = self._choose(self._fit.runs() if self._fit else [])
        first = runs[0]
        origin_s = self._origin_s or first.times_s[0] - first.rows[0] / first.rates_hz[0]
        runs = [Run(run.rows, run.times_s - origin_s) for run in runs]
        _check_rates(Timeline(runs, basis).rates_hz, self._given)
        if not runs[-1].times_s[-1] <= MAX_DURATION_S:
            raise InputError(
                f"it spans {runs[-1].times_s[-1]:.3g} s, and the limit is a year:"
                " if its time stamps are wrong, give --rate"
            )
        if len(runs) > 1:
            gaps_s = [b.times_s[0] - a.times_s[-1] for a, b in pairwise(runs)]
            self._notes.add(
                f"gaps in the time stamps: {len(gaps_s)}, {sum(gaps_s):.6g} s in all,"
                f" the first at {runs[0].times_s[-1]:.6g} s (--rate ignores the stamps)"
            )
        waveform = self._without_envelopes(runs)
        return Timeline(waveform, basis, None if self._origin_s is None else origin_s)

    def _choose(self, stamped: list[Run]) -> tuple[list[Run], str]:
        backwards_row = self._fit.backwards_row if self._fit else None
        if not self._rates:
            if stamped:
                uneven = self._origin_s is not None
                self._warn_if_coarse(stamped, uneven)
                return stamped, "on average, by uneven time stamps" if uneven else "by time stamps"
            fault = f"go back at sample {backwards_row + 1}" if backwards_row else "do not advance"
            raise InputError(f"its time stamps {fault}: mend them, or give --rate to ignore them")
        if backwards_row:
            self._notes.add(f"the time stamps go back at sample {backwards_row + 1}: ignored")
        share = self._disagreement(stamped)
        if share and self._stamps_are_better(share):
            return stamped, "by time stamps"
        stamp_scale = 1.0 if abs(share) < _BELIEVABLE else 1 / max(1 + share, 1e-9)
        return self._declared(stamped, stamp_scale), "by --rate" if self._given else "as declared"

    def _warn_if_coarse(self, stamped: list[Run], uneven: bool) -> None:
        assert self._fit
        doubt = self._fit.tolerance_s / max(np.ptp(run.times_s) for run in stamped)
        if doubt > _COARSE and not uneven:
            self._notes.add(
                f"the time stamps are coarse, and fix the rate only to about {doubt:.2%}"
                f" ({50 * doubt:.2g} Hz at 50 Hz): give --rate if you know it"
            )

    def _knots(self) -> tuple[Array, Array]:
        """The declared rates, as times of rows. Each sample follows the last at its own rate."""
        rates_hz, ends = np.array(self._rates, dtype=float).T
        rows = np.maximum.accumulate(np.clip([1, *ends[:-1], self._rows], 1, self._rows)) - 1
        times_s = np.append(0, np.cumsum(np.diff(rows) / rates_hz))
        rates_hz, distinct = rates_hz[np.diff(rows) > 0], np.diff(rows, prepend=-1) > 0
        corners = np.concatenate([[True], np.diff(rates_hz) != 0, [True]])
        return rows[distinct][corners], times_s[distinct][corners]

    def _declared(self, stamped: list[Run], stamp_scale: float) -> list[Run]:
        """Runs at the declared rates, parted wherever the stamps show that samples are missing."""
        rows, times_s = self._knots()
        parts, first_row, lost_s = [], 0.0, 0.0
        for before, after in pairwise(stamped):
            edges = [before.rows[-1], after.rows[0]]
            step_s = np.ptp(np.interp(edges, rows, times_s))
            excess_s = (after.times_s[0] - before.times_s[-1]) * stamp_scale - step_s
            if excess_s > 0.5 / max(before.rates_hz[-1], after.rates_hz[0]) * stamp_scale:
                parts.append((first_row, edges[0], lost_s))
                first_row, lost_s = edges[1], lost_s + excess_s
        runs = []
        for first, last, delay_s in [*parts, (first_row, rows[-1], lost_s)]:
            knots = np.concatenate([[first], rows[(first < rows) & (rows < last)], [last]])
            runs.append(Run(knots, np.interp(knots, rows, times_s) + delay_s))
        return runs

    def _disagreement(self, stamped: list[Run]) -> float:
        """The share by which the stamps run longer than the rates, or 0 if it does not matter."""
        if not (self._fit and stamped):
            return 0.0
        rows, times_s = self._knots()
        declared_s = sum(np.ptp(np.interp(run.rows[[0, -1]], rows, times_s)) for run in stamped)
        drift_s = sum(np.ptp(run.times_s) for run in stamped) - declared_s
        # Recorders differ on which rate the step between two segments has.
        slack_s = self._fit.tolerance_s + abs(np.diff(np.diff(times_s) / np.diff(rows))).sum()
        matters = abs(drift_s) > max(slack_s, _WORTH_MENTIONING * declared_s)
        return float(drift_s / declared_s) if matters else 0.0

    def _stamps_are_better(self, share: float) -> bool:
        assert self._fit
        drift_s = share * self._knots()[1][-1]
        unit_s = self._fit.least_change_s if math.isfinite(self._fit.least_change_s) else 1e-6
        # True stamps of a step that is not a whole number of units alternate between two lengths.
        summed = self._fit.dithers * unit_s < 0.1 * abs(drift_s) < 0.1 * unit_s * self._rows
        better = not summed and abs(share) < _BELIEVABLE
        if better:
            verdict = "using the stamps, which resolve the rate more finely"
        elif summed:
            verdict = "using the rate, for the stamps only add up rounded steps"
        else:
            verdict = "using the rate, for no clock is that far out"
        self._notes.add(f"the time stamps run {share:+.4%} against the declared rate: {verdict}")
        return better

    def _without_envelopes(self, runs: list[Run]) -> list[Run]:
        waveform, skipped_s = [], 0.0
        for run in runs:
            slow = np.flatnonzero(run.rates_hz < _SLOWEST_HZ)
            skipped_s += np.diff(run.times_s)[slow].sum()
            for knots in np.split(np.arange(len(run.rows)), slow + 1):
                if len(knots) > 1:
                    rows = run.rows[knots]
                    # The sample that ends a slow segment belongs to it.
                    rows[[0, -1]] = math.floor(rows[0]) + (knots[0] > 0), math.floor(rows[-1])
                    if (np.diff(rows) > 0).all():
                        waveform.append(Run(rows, np.interp(rows, run.rows, run.times_s)))
        if not waveform:
            raise InputError(f"no part of it is sampled at {MIN_RATE_HZ} S/s or more")
        if skipped_s:
            self._notes.add(
                f"skipping {skipped_s:.6g} s sampled below {MIN_RATE_HZ} S/s,"
                " too slowly to be waveform (recorders keep envelopes there)"
            )
        return waveform


def _check_rates(rates_hz: Array, given: bool) -> None:
    if not (_SLOWEST_HZ <= rates_hz.max() <= MAX_RATE_HZ * 1.001 and rates_hz.min() > 1e-6):
        cure = ": if its times are not in seconds, head them like 'time (ms)', or give --rate"
        wrong_hz = rates_hz.max() if rates_hz.min() > 1e-6 else rates_hz.min()
        raise InputError(
            f"the rate is {wrong_hz:.6g} S/s, outside the limits of {MIN_RATE_HZ} S/s to"
            f" {MAX_RATE_HZ // 10**6} MS/s{'' if given else cure}"
        )


def _is_uneven(stamps_s: Array, values: Array) -> bool:
    """Tell uneven sampling from rough stamps, by which makes the waveform smoother."""
    stamps_s, values = stamps_s[:4096], values[:4096]
    steps_s = np.diff(stamps_s)
    if len(steps_s) < 16 or not (steps_s > 0).all():
        return False
    if np.percentile(steps_s, 90) < 1.002 * np.percentile(steps_s, 10):
        return False

    def roughness(times: Array) -> Array:
        differences = np.nan_to_num(values)
        for order in range(1, 5):
            spans = (times[order:] - times[:-order])[:, None]
            differences = np.diff(differences, axis=0) / spans
        return np.median(abs(differences) * spans**4, axis=0)

    return bool(
        (roughness(stamps_s) < 0.6 * roughness(np.arange(len(stamps_s), dtype=float))).any()
    )
