"""Runs one of the papers' prefilters in front of a method."""

from gridfreq import engine as engines
from gridfreq.buffers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gridfreq.kernels.subset import Floats


class Prefilter:
    def __init__(self, phases: int, engine: str) -> None:
        self.kernel, self._phases = engines.load("prefilter", engine), phases
        # Any block is a sum of these lengths, so none needs a buffer of its own.
        self._pieces = [(floats(length * phases), floats(length)) for length in (64, 4, 1)]

    def run(
        self,
        state: "Any",
        samples: "Floats",
        estimates_hz: "Floats",
        method: "Callable[[Floats, Floats], None]",
    ) -> None:
        """Filter `samples` piece by piece into `method`, gathering its estimates if asked."""
        done = 0
        for filtered, latest_hz in self._pieces:
            while done + len(filtered) <= len(samples):
                self.kernel.apply(state, samples, done, filtered)
                if len(estimates_hz):
                    method(filtered, latest_hz)
                    self.kernel.place(latest_hz, estimates_hz, done // self._phases)
                else:
                    method(filtered, estimates_hz)
                done += len(filtered)
