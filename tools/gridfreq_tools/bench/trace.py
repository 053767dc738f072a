"""A stretch of a board's reports, as arrays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from gridfreq.records import Report


@dataclass(frozen=True)
class Trace:
    """One item a report. Frequency and ROCOF are NaN unless the status is ok."""

    time_s: NDArray[np.float64]
    status: NDArray[np.str_]
    frequency_hz: NDArray[np.float64]
    rocof_hz_s: NDArray[np.float64]
    rms_v: NDArray[np.float64]  # (reports, 3)

    @classmethod
    def of(cls, reports: Sequence[Report]) -> "Trace":
        def column(name: str) -> NDArray[np.float64]:
            return np.array([getattr(report, name) for report in reports], dtype=float)

        status = np.array([report.status for report in reports], dtype=str)
        frequency_hz, rocof_hz_s = (
            np.where(status == "ok", column(name), np.nan)
            for name in ("frequency_hz", "rocof_hz_s")
        )
        return cls(column("time_s"), status, frequency_hz, rocof_hz_s, column("rms_v"))

    def between(self, start_s: float, end_s: float) -> "Trace":
        kept = (start_s <= self.time_s) & (self.time_s <= end_s)
        return Trace(*(getattr(self, field.name)[kept] for field in fields(self)))

    def flaws(self, duration_s: float) -> list[str]:
        """Say what keeps this from being an unbroken run of ok reports that lasts `duration_s`."""
        if len(self.time_s) < 2:
            return ["too few reports"]
        period_s = np.median(np.diff(self.time_s))
        spanned = round(np.ptp(self.time_s) / period_s) + 1
        due = max(spanned, int(duration_s / period_s - 1e-6))
        counts = Counter(self.status[self.status != "ok"].tolist())
        counts["missing"] = due - len(self.time_s)
        return [f"{count} of {due} reports {flaw}" for flaw, count in counts.items() if count]
