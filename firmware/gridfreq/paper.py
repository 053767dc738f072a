"""Runs a paper's method on the samples that the meter's front end has gathered for it."""

from gridfreq.buffers import floats
from gridfreq.estimator import Estimator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class PaperMethod(Estimator):
    def __init__(self, plan: "dict[str, Any]", engine: str) -> None:
        self._load(plan, engine)
        self._frequencies_hz = floats(plan["samples"])
        self._samples = floats(plan["samples"] * plan["phases"])

    def run(self, kernel: "Any", pipeline: "Any") -> None:
        """Measure the cycle that the referee has gathered."""
        kernel.method_samples(pipeline, self._samples)
        self.track(self._samples, self._frequencies_hz)
        kernel.method_result(pipeline, self._frequencies_hz)
