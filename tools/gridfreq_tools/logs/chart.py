"""A log's plot: the trend, how much of it was ok, its events and gaps, and a histogram."""

from datetime import timezone
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridfreq_tools import plots
from gridfreq_tools.logs.summary import BIN_HZ, UNMARKED_GAP_S, Summary
from gridfreq_tools.logs.text import span, time_axis

SIZE = (9.0, 8.0)
BARS = 120


def save(summary: Summary, title: str, path: Path) -> None:
    from matplotlib import dates

    with plots.figure(path, 4, size=SIZE, height_ratios=(4, 1, 1, 2.5)) as axes:
        trend, quality, events, histogram = axes
        _draw_trend(trend, quality, summary)
        _draw_marks(events, summary)
        trend.set_title(title, parse_math=False)
        for ax in (quality, events):
            ax.sharex(trend)
        slots = summary.trend.slots
        trend.set_xlim(_dates(np.array([slots["start_s"].min(), slots["end_s"].max()])))
        locator = dates.AutoDateLocator(tz=timezone.utc)
        events.xaxis.set_major_locator(locator)
        events.set_xlabel(time_axis(summary))
        has_dates = events.get_xlabel() == "UTC"
        formatter = dates.ConciseDateFormatter(locator, tz=timezone.utc, show_offset=has_dates)
        events.xaxis.set_major_formatter(formatter)
        for ax in (trend, quality):
            ax.tick_params(labelbottom=False)
        if summary.total("measured_s"):
            _draw_histogram(histogram, summary)
            for band in summary.bands:
                _draw_limits(trend, histogram, band.low_hz, band.high_hz)
        else:
            trend.set_yticks([])
            trend.text(0.5, 0.5, "no frequency", ha="center", transform=trend.transAxes)
            histogram.set_axis_off()


def _dates(since_1970_s: NDArray[np.float64]) -> NDArray[np.datetime64]:
    return (since_1970_s * 1e3).astype("datetime64[ms]")


def _draw_trend(ax: Any, quality: Any, summary: Summary) -> None:
    slots = summary.trend.slots
    has_gap = np.append(slots["start_s"][1:] - slots["end_s"][:-1] > UNMARKED_GAP_S, False)
    # Each slot is drawn from its start to its end, and a third point breaks the line at a gap.
    times = _dates(np.column_stack([slots["start_s"], slots["end_s"], slots["end_s"]]).ravel())

    def steps(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack([values, values, np.where(has_gap, np.nan, values)]).ravel()

    with np.errstate(invalid="ignore"):
        mean_hz = slots["cycles"] / slots["measured_s"]
    slot = span(max(summary.trend.slot_s, summary.longest_reading_s))
    style = {"color": plots.COLOURS[5], "alpha": 0.6, "linewidth": 0.6}
    ax.fill_between(
        times, steps(slots["low_hz"]), steps(slots["high_hz"]), label="extremes", **style
    )
    ax.plot(times, steps(mean_hz), color=plots.COLOURS[0], linewidth=0.8, label=f"mean of {slot}")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
    ax.set_ylabel("frequency (Hz)")
    quality.plot(times, steps(100 * slots["ok_s"] / slots["logged_s"]), color=plots.GOOD)
    quality.set(ylabel="ok (%)", ylim=(-8, 108))


def _draw_marks(ax: Any, summary: Summary) -> None:
    lanes = {"gaps": ("gap",), "voltage": ("sag", "swell", "interruption"), "trips": ("trip_",)}
    colours = (plots.COLOURS[6], plots.COLOURS[4], plots.BAD)
    for lane, (kinds, colour) in enumerate(zip(lanes.values(), colours, strict=True)):
        for name, marks in summary.marks.items():
            if name.startswith(kinds):
                times = _dates(marks.slots["start_s"])
                ax.vlines(times, lane - 0.35, lane + 0.35, color=colour)
    for gap in summary.longest_gaps:
        ends = _dates(np.array([gap.start_s, gap.start_s + gap.duration_s]))
        ax.fill_between(ends, -0.35, 0.35, color=colours[0], linewidth=0)
    ax.set_yticks(range(len(lanes)), lanes)
    ax.set_ylim(-0.6, len(lanes) - 0.4)


def _draw_histogram(ax: Any, summary: Summary) -> None:
    used = np.flatnonzero(summary.histogram_s)
    group = (used[-1] - used[0]) // BARS + 1
    firsts = np.arange(used[0], used[-1] + 1, group)
    bars_s = np.add.reduceat(summary.histogram_s[: used[-1] + 1], firsts)
    edges_hz = summary.bins_hz[used[0]] + BIN_HZ * (group * np.arange(len(firsts) + 1) - 0.5)
    percents = 100 * bars_s / bars_s.sum()
    ax.stairs(percents, edges_hz, fill=True, color=plots.COLOURS[0])
    ax.set_yscale("log")  # The rare frequencies matter most.
    ax.set_ylim(percents[percents > 0].min() / 10, 2 * percents.max())
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="frequency (Hz)", ylabel=f"time (%) per {group * BIN_HZ * 1e3:g} mHz")


def _draw_limits(trend: Any, histogram: Any, *limits_hz: float) -> None:
    """Only those that the frequency comes near, lest they flatten it."""
    for limit_hz in limits_hz:
        for (low_hz, high_hz), draw in (
            (trend.get_ylim(), trend.axhline),
            (histogram.get_xlim(), histogram.axvline),
        ):
            if low_hz < limit_hz < high_hz:
                draw(limit_hz, **plots.REFERENCE | {"linewidth": 0.6})
