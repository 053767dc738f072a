"""Recovers a sample clock from time stamps that are rounded, repeat, change rate or leave gaps."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gridfreq_tools.errors import InputError
from gridfreq_tools.recordings.source import Array

Mask = NDArray[np.bool_]

MAX_PIECES = 100_000

_BATCH = 4096
_LEAST_TOLERANCE_S = 5e-7
_LEAST_JUMP_S = 1e-5


@dataclass
class Run:
    """Rows without a gap. Time is linear in the row between knots, which include both ends."""

    rows: Array
    times_s: Array

    @property
    def rates_hz(self) -> Array:
        return np.diff(self.rows) / np.diff(self.times_s)


class StampFit:
    """Takes a file's stamps in order, and keeps only the ends of the lines that fit them.

    A step longer than `longest_step_s` is a gap. Without that, one much longer than its neighbours.
    """

    def __init__(self, longest_step_s: float | None = None) -> None:
        self.backwards_row: int | None = None
        self.least_change_s = math.inf  # between successive steps: the stamps' resolution
        self.dithers = 0  # steps that differ from both neighbours
        self.tolerance_s = _LEAST_TOLERANCE_S
        self._longest_step_s = longest_step_s
        self._rows = self._pieces = 0
        # Where the stamp changes: the row, the stamp, and the last stamped row before it.
        self._changes = np.empty((0, 3))
        self._last = (-1.0, math.nan)
        self._first_rows = [0]
        self._ends: list[list[Array]] = [[]]

    def add(self, stamps_s: Array) -> None:
        known = np.flatnonzero(abs(stamps_s) < 1e15)
        rows = np.append(self._last[0], self._rows + known)
        times_s = np.append(self._last[1], stamps_s[known])
        self._rows += len(stamps_s)
        self._last = (rows[-1], times_s[-1])
        steps_s = np.diff(times_s)
        if self.backwards_row is None and (steps_s < 0).any():
            self.backwards_row = int(rows[1:][steps_s < 0][0])
        if self.backwards_row is not None:
            return
        changes = np.column_stack([rows[1:], times_s[1:], rows[:-1]])[steps_s != 0]
        if len(self._changes) >= _BATCH and len(changes) >= _BATCH // 8:
            self._fit()
        self._changes = np.concatenate([self._changes, changes])

    def runs(self) -> list[Run]:
        """Finish, and give the runs that have enough stamps to show their rate."""
        if self.backwards_row is not None:
            return []
        self._fit()
        last_rows = [row - 1 for row in (*self._first_rows[1:], self._rows)]
        return [
            _join(np.concatenate(ends), first, last, self.tolerance_s)
            for ends, first, last in zip(self._ends, self._first_rows, last_rows, strict=True)
            if ends
        ]

    def _fit(self) -> None:
        rows, times_s, previous = self._changes.T
        self._changes = self._changes[-1:]
        if len(rows) < 2:
            return
        steps_s, strides = np.diff(times_s), np.diff(rows)
        usual_s = _running_median(steps_s / strides) * strides
        repeats = np.count_nonzero(previous[1:] != rows[:-1]) > _rare(len(rows))
        if self._longest_step_s:
            gaps: Mask = steps_s > self._longest_step_s * strides
        else:
            gaps = _gaps(steps_s, usual_s, repeats)
        # The first stamp may have begun before the file did, and so may one after a gap.
        whole = ~(gaps | np.append(repeats, gaps[:-1] & repeats))
        tolerance_s = abs(steps_s - usual_s)[whole].max(initial=_LEAST_TOLERANCE_S)
        self.tolerance_s = max(self.tolerance_s, tolerance_s)
        self._count_dither(steps_s[~gaps & (strides == 1)])
        for part in np.split(np.arange(len(rows)), np.flatnonzero(gaps) + 1):
            if part[0]:
                self._first_rows.append(int(rows[part[0]]))
                self._ends.append([])
            points = np.column_stack([rows[part], times_s[part]])
            if repeats:
                # A rounded stamp is nearest the truth where it changes, halfway between values.
                points = (points[1:] + np.column_stack([previous[part[1:]], points[:-1, 1]])) / 2
            if len(points) > 1:
                self._ends[-1] += _lines(points, tolerance_s)
            self._pieces += 1
        if self._pieces > MAX_PIECES:
            raise InputError(
                f"the time stamps show more than the limit of {MAX_PIECES} gaps:"
                " if the samples are in fact evenly spaced, give --rate"
            )

    def _count_dither(self, steps_s: Array) -> None:
        changes_s = abs(np.diff(steps_s))
        changed = changes_s > 1e-10
        self.least_change_s = changes_s[changed].min(initial=self.least_change_s)
        self.dithers += int(np.count_nonzero(changed[1:] & changed[:-1]))


def _running_median(values: Array) -> Array:
    """Over nine values: it ignores a lone step, and keeps a change of rate sharp."""
    if np.ptp(values) < _LEAST_TOLERANCE_S:
        return values
    windows = sliding_window_view(np.pad(values, 4, mode="reflect"), 9)
    return np.sort(windows)[:, 4]


def _rare(count: int) -> int:
    return min(2 + count // 1000, count // 4)


def _gaps(steps_s: Array, usual_s: Array, repeats: bool) -> Mask:
    """Mark steps that are far too long, and lone ones that are wrong by more than the noise."""
    errors_s = abs(steps_s - usual_s)
    if errors_s.max() < _LEAST_JUMP_S and (steps_s < 1.55 * usual_s).all():
        return np.zeros(len(steps_s), dtype=bool)
    local_s = _running_median(steps_s)
    gaps = (steps_s > 1.55 * usual_s) & (steps_s > 1.55 * local_s)
    if not repeats:
        noise_s = np.sort(errors_s[~gaps])[-1 - _rare(np.count_nonzero(~gaps)) :][:1].sum()
        gaps |= errors_s > max(2 * noise_s, _LEAST_JUMP_S)
    # Rounding errs by one decimal place. If that is a whole step, only its regularity shows it.
    decades = np.log10(errors_s + 1e-30)
    rounded = gaps & (abs(decades - decades.round()) < 0.003) & (errors_s < 1.01 * local_s)
    spacing = np.diff(np.flatnonzero(rounded))
    if len(spacing) < 2 or np.mean(abs(spacing - np.median(spacing)) <= 1) < 0.8:
        rounded &= errors_s < 0.75 * local_s
    return gaps & ~rounded


def _lines(points: Array, tolerance_s: float) -> list[Array]:
    """Split (row, time) points until a least-squares line fits each part. Give the lines' ends."""
    lines, parts = [], [points]
    while parts:
        part = parts.pop()
        rows, times_s = (part - part[0]).T
        centred = rows - rows.mean()
        fitted_s = times_s.mean() + centred * (centred @ times_s) / (centred @ centred or 1)
        if len(part) < 3 or abs(times_s - fitted_s).max() <= tolerance_s:
            lines.append(np.column_stack([part[:, 0], part[0, 1] + fitted_s])[[0, -1]])
        else:
            corner = 1 + int(abs(times_s - rows * times_s[-1] / rows[-1])[1:-1].argmax())
            parts += [part[corner:], part[: corner + 1]]
    return lines


def _join(ends: Array, first_row: int, last_row: int, tolerance_s: float) -> Run:
    """Merge the lines of all batches where they agree, and make them meet."""
    lines = np.array(_lines(_merge_rows(ends), tolerance_s))
    rows, times_s = _merge_rows(lines.reshape(-1, 2)).T
    for end, inner, row in ((0, 1, first_row), (-1, -2, last_row)):
        step_s = (times_s[end] - times_s[inner]) / (rows[end] - rows[inner])
        times_s[end] += step_s * (row - rows[end])
        rows[end] = row
    return Run(rows, times_s)


def _merge_rows(points: Array) -> Array:
    rows, groups, counts = np.unique(points[:, 0], return_inverse=True, return_counts=True)
    return np.column_stack([rows, np.bincount(groups, points[:, 1]) / counts])
