"""Checked settings, which parts, scenarios and the ADC model share."""

import math
import re
import sys
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gridfreq_tools.errors import InputError

_NUMBERS = (int, float, np.integer, np.floating)


def number(default: Any, low: float, high: float) -> Any:
    """A field that holds a number in a closed range, or three if its default is a tuple."""
    return field(default=default, metadata={"range": (low, high)})


def choice(default: Any, *others: Any) -> Any:
    return field(default=default, metadata={"choices": (default, *others)})


def check_number(name: str, value: Any, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, _NUMBERS) or not low <= value <= high:
        span = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be a number {span}, not {value!r}")
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} is too large a number")


@dataclass(frozen=True)
class Settings:
    """A dataclass that checks its `number` and `choice` fields."""

    @classmethod
    def kind(cls) -> str:
        """Its name in text: `PhaseJump` is phase-jump."""
        return re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()

    @classmethod
    def check_names(cls, names: Any) -> None:
        known = [setting.name for setting in fields(cls) if setting.metadata]
        for name in names:
            if name not in known:
                raise InputError(f"{cls.kind()} has no setting {name!r}; it has {', '.join(known)}")

    @property
    def settings(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.metadata}

    def __post_init__(self) -> None:
        for setting in fields(self):
            name, value = f"{self.kind()} {setting.name}", getattr(self, setting.name)
            if choices := setting.metadata.get("choices"):
                if value not in choices:
                    listed = ", ".join(map(str, choices))
                    raise InputError(f"{name} must be one of {listed}, not {value!r}")
                value = choices[choices.index(value)]  # 3.0 becomes 3.
            elif "range" in setting.metadata and isinstance(setting.default, tuple):
                if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 3:
                    raise InputError(f"{name} must be three numbers (a/b/c in text), not {value!r}")
                value = tuple(value)
                for item in value:
                    check_number(name, item, *setting.metadata["range"])
            elif "range" in setting.metadata:
                check_number(name, value, *setting.metadata["range"])
            object.__setattr__(self, setting.name, value)
