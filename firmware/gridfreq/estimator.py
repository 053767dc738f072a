"""Runs one published method, as its paper gives it, on the caller's own buffers."""

from math import pi

from gridfreq import engine as engines
from gridfreq import methods
from gridfreq.buffers import floats, ints
from gridfreq.parameters import Parameters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.subset import Floats

_COUNTERS = 8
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
        entry = methods.find(method, phases)
        self._phases = int(phases)
        parameters = Parameters(rate_hz, nominal_hz, self._phases, params)
        plan = entry.set_up(parameters)
        prefilter = parameters.get("prefilter", None)
        parameters.refuse_unknown(method)

        self._kernel = engines.load(entry.kernel, engine)
        self.engine = engines.name_of(self._kernel)
        self.delay_samples: float = plan.delay_samples
        self._first_state = (rate_hz / (2 * pi),) + plan.state
        self._first_counters = (self._phases,) + plan.counters
        self._counters = ints(_COUNTERS)
        try:
            self._state = floats(self._kernel.SIZE + plan.window_floats)
        except MemoryError:
            raise ValueError(
                "no room for %d bytes of window; shorten it" % (4 * plan.window_floats)
            )

        self._prefilter = None
        if prefilter not in (None, "none"):
            from gridfreq.prefilters import Prefilter

            self._prefilter = Prefilter(prefilter, rate_hz, nominal_hz, self._phases, engine)
            self.delay_samples += self._prefilter.delay_samples
        self._bound_run = self._run  # binding a method allocates
        self.reset()

    def reset(self) -> None:
        """Forget every sample, and start again from `initial_hz`."""
        _refill(self._state, self._first_state)
        _refill(self._counters, self._first_counters)
        if self._prefilter:
            self._prefilter.reset()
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

    def _take(self, samples: "Floats", estimates_hz: "Floats") -> None:
        if len(samples) % self._phases:
            raise ValueError("samples must hold a whole number of three-phase samples")
        if self._prefilter:
            self._prefilter.run(samples, estimates_hz, self._bound_run)
        else:
            self._run(samples, estimates_hz)

    def _run(self, samples: "Floats", estimates_hz: "Floats") -> None:
        self.frequency_uhz: int = self._kernel.feed(
            self._state, self._counters, samples, estimates_hz
        )


def _refill(values: "Any", first: "tuple[float, ...]") -> None:
    for i in range(len(values)):
        values[i] = first[i] if i < len(first) else 0
