"""Runs one published method, as its paper gives it, on the caller's own buffers."""

import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.subset import Floats

_NO_ESTIMATES = array("f")


class Estimator:
    """A frequency estimate from per-unit samples: no front end, no status and no hold.

    `params` are the method's own, such as `mu` and `window`, and for any method `initial_hz` and
    `prefilter`. On the native engine `feed`, `track` and `frequency_uhz` allocate nothing, so they
    are safe in an interrupt as long as nothing else is using the same estimator.
    """

    def __init__(
        self,
        method: str,
        rate_hz: float,
        *,
        nominal_hz: float = 50,
        phases: int = 3,
        engine: str = "auto",
        **params: "Any",
    ) -> None:
        # A board that uses nothing else of gridfreq lets go of the loader's modules afterwards.
        is_alone = "gridfreq.engine" not in sys.modules
        from gridfreq.buffers import TidyHeap

        with TidyHeap():
            from gridfreq.engine import unload
            from gridfreq.prepared import prepared

            signal = {"rate_hz": rate_hz, "nominal_hz": nominal_hz, "phases": phases}
            self._load(prepared("method.plan", dict(signal, method=method, params=params)), engine)
        if is_alone:
            unload(["gridfreq.buffers", "gridfreq.engine", "gridfreq.prepared"])

    def reset(self) -> None:
        """Forget every sample, and start again from `initial_hz`."""
        for i in range(len(self._states)):
            if callable(self._firsts[i]):
                self._states[i] = self._firsts[i]()
            else:
                self._states[i][:] = self._firsts[i]
        self._run(_NO_ESTIMATES, _NO_ESTIMATES)

    def feed(self, samples: "Floats") -> None:
        """Take an array('f') of whole samples, phases interleaved."""
        self._take(samples, _NO_ESTIMATES)

    def track(self, samples: "Floats", frequencies_hz: "Floats") -> None:
        """Feed `samples`, and write the estimate after each one into an array('f')."""
        if len(frequencies_hz) * self._phases < len(samples):
            raise ValueError("frequencies_hz needs room for one estimate a sample")
        self._take(samples, frequencies_hz)

    @property
    def frequency_hz(self) -> float:
        """The latest estimate. `frequency_uhz` gives it without allocating a float."""
        return self.frequency_uhz / 1e6

    def _load(self, plan: "dict[str, Any]", engine: str) -> None:
        from gridfreq.engine import load_noting, name_of
        from gridfreq.prepared import restartable

        self._phases, self.delay_samples = plan["phases"], plan["delay_samples"]
        self._kernel, self.engine_note = load_noting(plan["kernel"], engine)
        self.engine, self._prefilter = name_of(self._kernel), None
        pairs = [restartable(plan["state"], self._kernel)]
        if plan["prefilter"]:
            from gridfreq.prefilter import Prefilter

            self._prefilter = Prefilter(self._phases, engine)
            pairs.append(restartable(plan["prefilter"], self._prefilter.kernel))
        self._states, self._firsts = map(list, zip(*pairs))  # The method's, and any prefilter's
        self._bound_run = self._run  # Binding a method allocates.
        self._run(_NO_ESTIMATES, _NO_ESTIMATES)

    def _take(self, samples: "Floats", estimates_hz: "Floats") -> None:
        if len(samples) % self._phases:
            raise ValueError("samples must hold a whole number of three-phase samples")
        if self._prefilter:
            self._prefilter.run(self._states[1], samples, estimates_hz, self._bound_run)
        else:
            self._run(samples, estimates_hz)

    def _run(self, samples: "Floats", estimates_hz: "Floats") -> None:
        self.frequency_uhz: int = self._kernel.feed(self._states[0], samples, estimates_hz)
