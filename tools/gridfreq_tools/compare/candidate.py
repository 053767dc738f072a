"""A method with its settings, run raw or through the meter."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfreq.meter import DEFAULT_METHOD
from gridfreq_tools.errors import InputError
from gridfreq_tools.measure import run_meter, run_raw
from gridfreq_tools.signals import Adc, Signal
from gridfreq_tools.signals.part import Array
from gridfreq_tools.signals.text import parse_settings

_RAW_PREFIX = "raw-"
_FROM_THE_SIGNAL = ("rate_hz", "nominal_hz", "phases", "bits")
_OTHER_ARGUMENTS = ("self", "method", "counts", "samples", "on_report", "on_event")


class Trace(NamedTuple):
    """Estimates: the instant each describes, when it was issued, and NaN where it has no value."""

    time_s: Array
    issued_s: Array
    frequency_hz: Array
    rocof_hz_s: Array
    held: NDArray[np.bool_]


@dataclass(frozen=True)
class Candidate:
    """`params` go to the `Estimator` if it runs `raw`, and otherwise to the `Meter`."""

    method: str = DEFAULT_METHOD
    raw: bool = False
    params: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in {*_FROM_THE_SIGNAL, *_OTHER_ARGUMENTS} & {*self.params}:
            raise InputError(f"{name} is not a setting of a method")

    @classmethod
    def parse(cls, text: str) -> "Candidate":
        """Read "[raw-]METHOD[:KEY=VALUE,...]"."""
        name, _, settings = text.partition(":")
        return cls(
            name.removeprefix(_RAW_PREFIX), name.startswith(_RAW_PREFIX), parse_settings(settings)
        )

    def __str__(self) -> str:
        settings = ",".join(f"{key}={value}" for key, value in self.params.items())
        return _RAW_PREFIX * self.raw + self.method + (settings and f":{settings}")

    def but(self, /, **params: Any) -> "Candidate":
        return replace(self, params={**self.params, **params})

    def run(self, signal: Signal) -> Trace:
        """Estimate a simulated signal. The meter takes an exact one as 16-bit counts."""
        options: dict[str, Any] = {"nominal_hz": signal.scenario.nominal_hz}
        if self.raw:
            return self.run_on(signal.samples, signal.rate_hz, options)
        if signal.adc:
            counts, options["bits"] = signal.counts, signal.adc.bits
        else:
            adc = Adc(bits=16, level=0.95 / np.abs(signal.samples).max(initial=1.0))
            counts, options["bits"] = adc.convert(signal.samples, np.random.default_rng(0)), 16
        return self.run_on(counts, signal.rate_hz, {**options, "skew_s": signal.skew_s})

    def run_on(self, samples: NDArray[Any], rate_hz: float, options: Mapping[str, Any]) -> Trace:
        """Estimate per-unit samples if raw, or else counts. `params` override `options`."""
        settings = {**options, **self.params, "method": self.method}
        try:
            if self.raw:
                hz = run_raw(samples, rate_hz, **settings)
                time_s = np.arange(len(hz), dtype=float) / rate_hz
                no_rocof = np.broadcast_to(np.nan, hz.shape)
                return Trace(time_s, time_s, hz, no_rocof, np.zeros(len(hz), bool))
            readings = run_meter(samples, rate_hz, **settings)
        except InputError as error:
            raise InputError(f"{self}: {error}") from error
        held = readings.status == "hold"
        return Trace(
            readings.time_s, readings.issued_s, readings.frequency_hz, readings.rocof_hz_s, held
        )
