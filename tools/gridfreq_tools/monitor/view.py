"""The live view in a terminal."""

import time
from collections.abc import Iterator

import numpy as np
from rich.console import Console, ConsoleOptions, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from gridfreq.meter import DEFAULT_METHOD
from gridfreq.records import Report
from gridfreq_tools import link
from gridfreq_tools.monitor.state import HISTORY_S, Point, State, summary

BARS = "▁▂▃▄▅▆▇█"
ASCII_BARS = "_.-~^"
LEAST_SPAN_HZ = 0.01  # Keeps noise from filling the trend's height.
LABEL_COLUMNS = 16
HARMONICS_SHOWN = 4


class View:
    """Rich draws this from its own thread, so values go stale on time even while reading blocks."""

    def __init__(self, state: State) -> None:
        self._state = state

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> Iterator[RenderableType]:
        state = self._state
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim", no_wrap=True)
        grid.add_column()
        width = max(options.max_width - LABEL_COLUMNS, 8)
        for label, value in self._lines(width, ASCII_BARS if options.ascii_only else BARS):
            grid.add_row(label, Text(value) if isinstance(value, str) else value)
        title = Text(summary(state.description) if state.description else "connecting")
        yield Panel(grid, title=title, title_align="left", subtitle="Ctrl-C ends")

    def _lines(self, width: int, bars: str) -> Iterator[tuple[str, str | Text]]:
        state = self._state
        report, run, health = state.report, state.description, state.health
        yield "Frequency", _headline(report, state.status)
        for index, text in enumerate(state.advice):
            yield "" if index else "Input", Text(text, "yellow")
        rocof_hz_s = report.rocof_hz_s if report else None
        yield "ROCOF", "-" if rocof_hz_s is None else f"{rocof_hz_s:+.3f} Hz/s"
        one, ten = (report.frequency_1s_hz, report.frequency_10s_hz) if report else (None, None)
        yield "Mean", f"1 s {_hertz(one):<14}10 s {_hertz(ten)}"
        if run and report and run.method != DEFAULT_METHOD:
            theirs, ours = _hertz(report.method_hz), _hertz(report.referee_hz)
            yield "Methods", f"{run.method} {theirs:<14}{DEFAULT_METHOD} {ours}"
        line, scale = _trend(list(state.history), width, bars)
        yield "Trend", Text(line, "cyan", no_wrap=True)
        yield "", Text(scale, "dim")
        yield "Voltage", _voltages(report, run.phases) if report and run else "-"
        for phase, harmonics in sorted(state.harmonics.items()):
            yield f"THD {phase}", _harmonics(harmonics) if report else "-"
        if report and (text := _time(report)):
            yield "Time", text
        for name, service in sorted(state.services.items()):
            label = "MQTT" if name == "mqtt" else name.title()
            is_known = report or name == "mqtt"
            yield label, Text(service.text, "red" if service.is_fault else "") if is_known else "-"
        yield "Board", _health(health) if report and health else "-"
        if run and run.engine_note:
            yield "Engine", Text(f"{run.engine}: {run.engine_note}", "yellow")
        yield "Link", f"lost frames {state.lost_frames}"
        if state.said:
            yield "", Text(state.said, "dim")
        events = list(state.events)
        for index, (stamp, text) in enumerate(reversed(events)):
            when = f"{stamp[:10]} {stamp[11:]}"
            yield "" if index else "Events", Text.assemble((when, "dim"), "  ", text)
        if not events:
            yield "Events", "none"


def _hertz(frequency_hz: float | None) -> str:
    return "-" if frequency_hz is None else f"{frequency_hz:.4f} Hz"


def _headline(report: Report | None, status: str) -> Text:
    frequency_hz, remark = report.frequency_hz if report else None, ""
    if report and status != "ok" and report.frequency_1s_hz:
        frequency_hz, remark = report.frequency_1s_hz, "mean of the last second"
    elif report and status == "ok" and report.uncertainty_hz:
        remark = f"+/- {max(1e3 * report.uncertainty_hz, 0.1):.1f} mHz"
    colour = {"ok": "green", "hold": "yellow"}.get(status, "red")
    return Text.assemble(
        (_hertz(frequency_hz).ljust(14), "bold"), (status, f"bold {colour}"), "  ", (remark, "dim")
    )


def _time(report: Report) -> str:
    parts = [f"{report.utc[:10]} {report.utc[11:21]} UTC"] if report.utc else []
    if report.time_deviation_s is not None:
        parts.append(f"grid time {report.time_deviation_s:+.3f} s")
    return "  ".join(parts)


def _trend(history: list[Point], width: int, bars: str) -> tuple[str, str]:
    """The mean frequency in each of `width` slices of the last minute; blank where unknown."""
    host_s, frequency_hz, mean_hz = np.array(history).reshape(-1, len(Point._fields)).T[:3]
    frequency_hz = np.where(np.isnan(frequency_hz), mean_hz, frequency_hz)
    slot = (host_s - time.monotonic() + HISTORY_S) * width // HISTORY_S
    kept = np.isfinite(frequency_hz) & (slot >= 0)
    if not kept.any():
        return "", ""
    slot, frequency_hz = np.minimum(slot[kept], width - 1).astype(int), frequency_hz[kept]
    counts = np.bincount(slot, minlength=width)
    means_hz = np.bincount(slot, frequency_hz, width) / np.maximum(counts, 1)
    low_hz, high_hz = frequency_hz.min(), frequency_hz.max()
    heights = 0.45 + (means_hz - (low_hz + high_hz) / 2) / max(high_hz - low_hz, LEAST_SPAN_HZ)
    levels = np.clip(heights * len(bars), 0, len(bars) - 1).astype(int)
    line = "".join(bars[level] if n else " " for level, n in zip(levels, counts, strict=True))
    return line, f"last {HISTORY_S:.0f} s: {low_hz:.4f} to {high_hz:.4f} Hz"


def _voltages(report: Report, phases: int) -> str:
    volts = [
        f"{rms_v:#.4g}".rstrip(".") if rms_v < 1e3 else f"{rms_v:.0f}" for rms_v in report.rms_v
    ]
    if phases == 1:
        return f"{volts[0]} V"
    each = "  ".join(f"{phase} {text} V" for phase, text in zip("abc", volts, strict=True))
    return f"{each}  unbalance {report.unbalance:.1%}  {report.phase_order or ''}"


def _harmonics(harmonics: link.Harmonics) -> str:
    orders = sorted(harmonics.ratios.items(), key=lambda item: -item[1])[:HARMONICS_SHOWN]
    largest = "  ".join(f"H{order} {ratio:.2%}" for order, ratio in sorted(orders))
    return f"{harmonics.thd:.2%}  {largest}"


def _health(health: link.Health) -> Text:
    text = Text(
        f"load {health.load:.0%}  lost samples {health.lost_samples}  "
        f"clipped {health.clipped_samples}"
    )
    if health.blind_s:
        text.append(f"  blind {health.blind_s:.1f} s")
    if health.armed is not None:
        text.append(*(("  armed", "") if health.armed else ("  NOT ARMED", "bold yellow")))
    return text.append("  TRIPPED", "bold red") if health.tripped else text
