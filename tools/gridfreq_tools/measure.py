"""Runs the firmware's meter and estimators on numpy arrays, natively where a compiler is found."""

from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gridfreq
from gridfreq.buffers import floats
from gridfreq.records import Event, Report
from gridfreq_tools.errors import InputError
from gridfreq_tools.native import host


@dataclass
class Readings:
    """A meter's output. The arrays have one item a report, and NaN where it gave no value."""

    time_s: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]
    rocof_hz_s: NDArray[np.float64]
    status: NDArray[np.str_]
    reports: list[Report]
    events: list[Event]

    @property
    def issued_s(self) -> NDArray[np.float64]:
        """When each report was made, which is later than the instant it describes."""
        return np.array([report.samples / report.rate_hz for report in self.reports], dtype=float)


def make_meter(rate_hz: float, **options: Any) -> "gridfreq.Meter":
    with _refusals_as_input_errors():
        host.enable()
        return gridfreq.Meter(rate_hz, **options)


def make_estimator(method: str, rate_hz: float, **options: Any) -> "gridfreq.Estimator":
    with _refusals_as_input_errors():
        host.enable()
        return gridfreq.Estimator(method, rate_hz, **options)


def run_meter(counts: NDArray[np.uint16], rate_hz: float, **options: Any) -> Readings:
    """Measure ADC counts shaped (samples, phases), with `Meter`'s options."""
    reports: list[Report] = []
    events: list[Event] = []
    meter = make_meter(
        rate_hz,
        phases=counts.shape[1],
        on_report=lambda report: reports.append(report.copy()),
        on_event=lambda event: events.append(event.copy()),
        **options,
    )
    meter.feed(array("H", counts.astype(np.uint16, casting="safe").tobytes()))
    meter.finish()
    time_s, frequency_hz, rocof_hz_s = (
        np.array([getattr(report, name) for report in reports], dtype=float)
        for name in ("time_s", "frequency_hz", "rocof_hz_s")
    )
    status = np.array([report.status for report in reports], dtype=str)
    return Readings(time_s, frequency_hz, rocof_hz_s, status, reports, events)


def run_raw(
    samples: NDArray[np.floating], rate_hz: float, method: str, **options: Any
) -> NDArray[np.float64]:
    """Give a paper's estimate in Hz after each per-unit sample, shaped (samples, phases)."""
    estimator = make_estimator(method, rate_hz, phases=samples.shape[1], **options)
    frequencies_hz = floats(len(samples))
    estimator.track(array("f", samples.astype(np.float32).tobytes()), frequencies_hz)
    return np.array(frequencies_hz, dtype=float)


@contextmanager
def _refusals_as_input_errors() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from error
