"""The bench's results as a table and a plot."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridfreq_tools import plots, tables
from gridfreq_tools.bench.checks import Outcome

HEADINGS = ("setting", "mean mHz", "worst mHz", "limit mHz", "worst Hz/s", "RMS V", "verdict")


def verdict(outcomes: Sequence[Outcome]) -> str:
    failed = sum(bool(outcome.failures) for outcome in outcomes)
    total = len(outcomes)
    return (
        f"FAIL: {failed} of {total} steps failed" if failed else f"PASS: {total} of {total} steps"
    )


def table(outcomes: Sequence[Outcome]) -> str:
    return tables.aligned([HEADINGS, *map(_cells, outcomes)], numeric=(1, 2, 3, 4, 5))


def _cells(outcome: Outcome) -> list[str]:
    # The fit of a sweep's start takes up any constant error, so its mean says nothing.
    mean_hz = outcome.mean_hz if outcome.wave.stop_hz is None else math.nan
    values = (mean_hz * 1e3, outcome.worst_hz * 1e3, outcome.limit_hz * 1e3)
    numbers = (*values, outcome.worst_hz_s, outcome.rms_v)
    return [
        str(outcome.wave),
        *("-" if math.isnan(number) else tables.figures(number) for number in numbers),
        "FAIL: " + "; ".join(outcome.failures) if outcome.failures else "pass",
    ]


def plot(outcomes: Sequence[Outcome], title: str, path: Path) -> None:
    """Lay the judged part of each step end to end."""
    with plots.figure(path, 3, size=(9, 7), sharex=True) as (frequency, error, rocof):
        start_s, middles_s = 0.0, []
        for outcome in outcomes:
            trace, limit_mhz = outcome.trace, outcome.limit_hz * 1e3
            time_s = start_s + trace.time_s - trace.time_s[:1]
            span_s = (start_s, max(time_s, default=start_s + 1))
            line = {"color": plots.BAD if outcome.failures else plots.GOOD, "linestyle": "-"}
            frequency.plot(time_s, trace.frequency_hz, linewidth=2.5, **line)
            frequency.plot(time_s, outcome.true_hz, **plots.REFERENCE)
            error.plot(time_s, outcome.error_hz * 1e3, **line)
            error.plot(span_s, np.tile([limit_mhz, -limit_mhz], (2, 1)), **plots.REFERENCE)
            rocof.plot(time_s, trace.rocof_hz_s - outcome.wave.slope_hz_s, **line)
            middles_s.append(sum(span_s) / 2)
            start_s = span_s[1] + 0.2
        frequency.set(ylabel="frequency (Hz)", title=f"{title}\n{verdict(outcomes)}")
        error.set(ylabel="error (mHz)", title="Against the setting; the limits are dashed")
        rocof.set(ylabel="ROCOF error (Hz/s)")
        rocof.set_xticks(middles_s, [_label(outcome) for outcome in outcomes])


def _label(outcome: Outcome) -> str:
    wave = outcome.wave
    first = f"{wave.frequency_hz:g} Hz" if wave.stop_hz is None else f"{wave.slope_hz_s:g} Hz/s"
    return f"{first}\n{wave.amplitude_vpp:g} Vpp\n{'FAIL' if outcome.failures else 'pass'}"
