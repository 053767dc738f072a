"""The live plot: a window, or a picture that is replaced as the board runs."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridfreq_tools import plots
from gridfreq_tools.errors import InputError
from gridfreq_tools.monitor.feed import Break, Entry
from gridfreq_tools.monitor.state import HISTORY_S, State
from gridfreq_tools.monitor.table import utc

SIZE = (8.0, 6.0)
LABELS = ("frequency (Hz)", "ROCOF (Hz/s)", "RMS (V)")


class _Plot:
    INTERVAL_S: float

    def __init__(self, state: State) -> None:
        self._state = state
        self._due_s = 0.0

    def add(self, entry: Entry) -> None:
        started_s = time.monotonic()
        # After a disconnection the next entry may be seconds away, so that is drawn at once.
        gone = isinstance(entry.message, Break) and entry.message.final
        if gone or started_s >= self._due_s:
            self._show()
            # Drawing gets at most a third of the time, however slow the host.
            self._due_s = started_s + max(self.INTERVAL_S, 3 * (time.monotonic() - started_s))

    def _show(self) -> None:
        raise NotImplementedError

    def _draw(self, axes: Sequence[Any]) -> None:
        state, now_s = self._state, time.monotonic()
        host_s, frequency_hz, rocof_hz_s, *rms_v = np.array(state.history).reshape(-1, 6).T
        phases = state.description.phases if state.description else 1
        series = ([frequency_hz], [rocof_hz_s], rms_v[:phases])
        for ax, label, curves in zip(axes, LABELS, series, strict=True):
            for old in ax.lines:
                old.remove()
            for curve, colour, phase in zip(curves, plots.COLOURS, "abc", strict=False):
                ax.plot(host_s - now_s, curve, "-", color=colour, label=phase)
            ax.relim()
            ax.autoscale_view()
            ax.set_ylabel(label)
        axes[2].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)
        span_s = np.clip(now_s - host_s[0], 5.0, HISTORY_S) if len(host_s) else 5.0
        axes[2].set(xlim=(-span_s, 0), xlabel=f"seconds before {utc(now_s)}")
        hz = state.report and state.report.frequency_hz
        axes[0].set_title(f"{hz:.4f} Hz, {state.status}" if hz else state.status)


class Picture(_Plot):
    INTERVAL_S = 2.0

    def __init__(self, state: State, path: Path) -> None:
        super().__init__(state)
        plots.check_path(path)
        self._path = path
        self._show()  # Loads matplotlib before there are frames to miss.

    def close(self) -> None:
        self._show()

    def _show(self) -> None:
        draft = self._path.with_name(f".{self._path.name}")  # A viewer never sees half a picture.
        with plots.figure(draft, 3, size=SIZE, sharex=True) as axes:
            self._draw(axes)
        draft.replace(self._path)


class Window(_Plot):
    """Closing it leaves the monitor running, so that a log goes on."""

    INTERVAL_S = 0.25

    def __init__(self, state: State) -> None:
        from matplotlib import pyplot

        super().__init__(state)
        self._pyplot = pyplot
        pyplot.rcParams.update(plots.style())
        self._figure, self._axes = pyplot.subplots(3, sharex=True, figsize=SIZE, num="gridfreq")
        if not self._figure.canvas.required_interactive_framework:
            self.close()
            raise InputError(
                "no window can open here, for want of a display or of Tk or Qt: "
                "use --plot FILE.png for a picture that is kept up to date"
            )
        pyplot.show(block=False)

    def close(self) -> None:
        self._pyplot.close(self._figure)

    def _show(self) -> None:
        if self._pyplot.fignum_exists("gridfreq"):
            self._draw(self._axes)
            self._figure.canvas.draw()  # Not draw_idle: Tk swallows a Ctrl-C in its callbacks.
            self._figure.canvas.flush_events()
