"""Checks a published method's parameters as its set-up asks for them."""

from math import pi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_WINDOW = 50_000


def check_number(name: str, value: "Any", low: float, high: float, why: str = "") -> float:
    """Give `value` if it lies strictly between the bounds. NaN does not."""
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not low < value < high:
        raise ValueError(
            "%s must be above %g and below %g%s, not %r" % (name, low, high, why, value)
        )
    return value


class Parameters:
    """The signal a method is set up for, and the parameters that the user gave."""

    def __init__(
        self, rate_hz: float, nominal_hz: float, phases: int, given: "dict[str, Any]"
    ) -> None:
        self.nominal_hz = check_number("nominal_hz", nominal_hz, 10, 500)
        self.rate_hz = check_number(
            "rate_hz", rate_hz, 4 * nominal_hz, 1e7, " (over 4 samples a cycle)"
        )
        self.phases = phases
        self.cycle_samples = rate_hz / nominal_hz
        self.nominal_turn = 2 * pi / self.cycle_samples
        self._given = given
        self._known: list[str] = []
        highest_hz = min(rate_hz / 4, 1000)
        self.initial_hz = self.number("initial_hz", nominal_hz, 0, highest_hz)
        self.initial_turn = 2 * pi * self.initial_hz / rate_hz

    def get(self, name: str, default: "Any") -> "Any":
        self._known.append(name)
        return self._given.get(name, default)

    def number(self, name: str, default: float, low: float, high: float) -> float:
        return check_number(name, self.get(name, default), low, high)

    def step(self, name: str, default: float, bound: float, formula: str) -> float:
        why = " (the stability bound, %s)" % formula
        return check_number(name, self.get(name, default), 0, bound, why)

    def window(self, default: int, shortest: int = 1) -> int:
        value = self.get("window", default)
        numeric = isinstance(value, (int, float)) and not isinstance(value, bool)
        if not (numeric and shortest <= value <= _LONGEST_WINDOW and value == int(value)):
            raise ValueError(
                "window must be a whole number of samples from %d to %d, not %r"
                % (shortest, _LONGEST_WINDOW, value)
            )
        return int(value)

    def flag(self, name: str, default: bool) -> bool:
        value = self.get(name, default)
        if value not in (True, False):
            raise ValueError("%s must be true or false, not %r" % (name, value))
        return bool(value)

    def refuse_unknown(self, method: str) -> None:
        for name in self._given:
            if name not in self._known:
                known = ", ".join(sorted(self._known))
                raise ValueError("%s has no parameter %s; it takes %s" % (method, name, known))
