"""States that keep their floats as float32, for interpreters whose own floats are wider."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_single = array("f", [0])
_classes: "dict[object, type]" = {}


def rounded(base: type) -> type:
    """A subclass that rounds each float attribute as it is set."""

    if base not in _classes:
        _classes[base] = type("State", (base,), {"__setattr__": _set_rounded})
    return _classes[base]


def _set_rounded(state: object, name: str, value: "Any") -> None:
    if isinstance(value, float):
        _single[0] = value
        value = _single[0]
    object.__setattr__(state, name, value)


def structure(layout: str) -> type:
    """For CPython, where this is several times quicker than rounding in Python."""
    import ctypes

    if layout not in _classes:
        types = {"float": ctypes.c_float, "int": ctypes.c_int32, "bool": ctypes.c_bool}
        fields = (word.split(":") for word in layout.split()[3:])
        members = [(field, types[kind]) for field, kind in fields if kind in types]
        _classes[layout] = type("State", (ctypes.Structure,), {"_fields_": members})
    return _classes[layout]
