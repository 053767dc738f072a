"""Refusals that name the setting and its bounds."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def check_number(name: str, value: "Any", low: float, high: float) -> None:
    try:
        if low <= value <= high and not isinstance(value, bool):
            return
    except TypeError:
        pass
    raise ValueError("%s must be a number from %g to %g, not %r" % (name, low, high, value))


def check_choice(name: str, value: "Any", choices: "tuple[Any, ...]") -> None:
    if value not in choices:
        raise ValueError("%s must be %s, not %r" % (name, " or ".join(map(str, choices)), value))
