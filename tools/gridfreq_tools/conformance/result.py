"""One figure beside its limit."""

from typing import NamedTuple

import numpy as np

from gridfreq_tools.conformance.rig import Case, Curve
from gridfreq_tools.signals.part import Array

_SCALES = {"mHz": 1e3, "ms": 1e3}


class Result(NamedTuple):
    """`values` has an item for each of `cases`. It and `limit` are in `unit`."""

    test: str
    quantity: str
    unit: str
    limit: float
    axis: str
    cases: list[Case]
    values: Array

    @property
    def measured(self) -> float:
        return float(self.values.max())

    @property
    def passed(self) -> bool:
        # Rounded, so that a time of exactly its limit does not fail by a last binary digit.
        return round(self.measured, 9) <= round(self.limit, 9)

    @property
    def worst_case(self) -> Case:
        return self.cases[int(np.argmax(self.values))]


def judged(test: str, quantity: str, unit: str, limit: float, curve: Curve) -> Result:
    """Set a curve's figures for ROCOF, or else for frequency, beside a limit in base units."""
    scale = _SCALES.get(unit, 1)
    values = curve.rocof if quantity.startswith("ROCOF") else curve.frequency
    return Result(test, quantity, unit, limit * scale, curve.axis, curve.cases, values * scale)
