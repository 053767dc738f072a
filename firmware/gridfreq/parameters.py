"""Checks a published method's parameters as its set-up asks for them."""

from math import pi, sin

from gridfreq.buffers import floats
from gridfreq.checks import check_choice, check_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_WINDOW = 50_000


class Parameters:
    """The signal a method is set up for, and the parameters that the user gave."""

    def __init__(
        self,
        rate_hz: float,
        nominal_hz: float,
        phases: int,
        given: "dict[str, Any]",
        behind_meter: bool = False,
    ) -> None:
        check_number("nominal_hz", nominal_hz, 10, 500)
        # The arcsine forms hold only below a quarter of the sample rate.
        check_number("rate_hz", rate_hz, 4.5 * nominal_hz, 1e7)
        self.rate_hz, self.nominal_hz, self.phases = rate_hz, nominal_hz, phases
        self.cycle_samples = rate_hz / nominal_hz
        self.hz_per_radian = rate_hz / (2 * pi)
        self.taken: "dict[str, Any]" = {}
        self._given, self._behind_meter = given, behind_meter
        self.initial_hz = self.number("initial_hz", nominal_hz, 1, min(rate_hz / 4, 1000))
        self.nominal_turn = 2 * pi / self.cycle_samples
        self.initial_turn = 2 * pi * self.initial_hz / rate_hz
        self.nominal_sine, self.nominal_versine = _sine_and_versine(self.nominal_turn)
        self.initial_sine, self.initial_versine = _sine_and_versine(self.initial_turn)

    def floats(self, length: int) -> "Any":
        """An array of zeros, for a kernel, which may import only other kernels."""
        try:
            return floats(length)
        except MemoryError:
            raise ValueError("there is no room for so long a window; shorten it")

    def either(self, papers_default: "Any", meters_default: "Any") -> "Any":
        return meters_default if self._behind_meter else papers_default

    def get(self, name: str, default: "Any") -> "Any":
        self.taken[name] = self._given.get(name, default)
        return self.taken[name]

    def number(self, name: str, default: float, low: float, high: float) -> float:
        value = self.get(name, default)
        check_number(name, value, low, high)
        return value

    def step(self, name: str, default: float, bound: float, formula: str) -> float:
        """A step size, which must be strictly below its stability bound."""
        value = self.get(name, default)
        try:
            check_number(name, value, 1e-12, bound * 0.999999)
        except ValueError:
            raise ValueError(
                "%s must be above 0 and below %g (the stability bound, %s), not %r"
                % (name, bound, formula, value)
            )
        return value

    def window(self, default: int, shortest: int = 1) -> int:
        value = self.number("window", default, shortest, _LONGEST_WINDOW)
        if value != int(value):
            raise ValueError("window must be a whole number of samples, not %r" % value)
        return int(value)

    def flag(self, name: str, default: bool) -> bool:
        value = self.get(name, default)
        check_choice(name, value, (True, False))
        return bool(value)

    def refuse_unknown(self, method: str) -> None:
        for name in self._given:
            if name not in self.taken:
                known = ", ".join(sorted(self.taken))
                raise ValueError("%s has no parameter %s; it takes %s" % (method, name, known))


def _sine_and_versine(turn: float) -> "tuple[float, float]":
    return sin(turn), 2 * sin(turn / 2) ** 2
