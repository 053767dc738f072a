"""Runs one published method, as its paper gives it, on the caller's own buffers."""

from gridfreq import engine as engines
from gridfreq.buffers import TidyHeap, floats
from gridfreq.prepared import first_state, prepared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.subset import Floats

_NO_ESTIMATES = floats(0)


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
        signal = {"rate_hz": rate_hz, "nominal_hz": nominal_hz, "phases": phases}
        self._load(prepared("method.plan", dict(signal, method=method, params=params)), engine)

    def reset(self) -> None:
        """Forget every sample, and start again from `initial_hz`."""
        for i in range(len(self._states)):
            first = self._firsts[i]
            if type(first) is tuple:
                self._states[i] = first_state(*first)
            else:
                self._states[i][:] = first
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
        self._phases, self.delay_samples = plan["phases"], plan["delay_samples"]
        self._states: "list[Any]" = []  # The method's, and then any prefilter's
        self._firsts: "list[Any]" = []
        self._prefilter = None
        with TidyHeap():
            self._kernel, self.engine_note = engines.load_noting(plan["kernel"], engine)
            self._add_state(plan["state"], self._kernel)
            if plan["prefilter"]:
                from gridfreq.prefilter import Prefilter

                self._prefilter = Prefilter(self._phases, engine)
                self._add_state(plan["prefilter"], self._prefilter.kernel)
        self.engine = engines.name_of(self._kernel)
        self._bound_run = self._run  # Binding a method allocates.
        self._run(_NO_ESTIMATES, _NO_ESTIMATES)

    def _add_state(self, image: str, kernel: "Any") -> None:
        """A native state has a copy beside it, so that `reset` need not allocate."""
        try:
            state = first_state(image, kernel)
            is_native = engines.name_of(kernel) == "native"
            self._firsts.append(state[:] if is_native else (image, kernel))
        except MemoryError:
            raise ValueError("there is no room for so long a window; shorten it")
        self._states.append(state)

    def _take(self, samples: "Floats", estimates_hz: "Floats") -> None:
        if len(samples) % self._phases:
            raise ValueError("samples must hold a whole number of three-phase samples")
        if self._prefilter:
            self._prefilter.run(self._states[1], samples, estimates_hz, self._bound_run)
        else:
            self._run(samples, estimates_hz)

    def _run(self, samples: "Floats", estimates_hz: "Floats") -> None:
        self.frequency_uhz: int = self._kernel.feed(self._states[0], samples, estimates_hz)
