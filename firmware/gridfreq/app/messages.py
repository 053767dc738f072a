"""Turns values into the bytes that the port sends."""

import json
import sys
from io import StringIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


def encoded(port: "Any", name: str, value: "Any") -> "tuple[int, bytearray]":
    """A message, as the port's `texts` holds it."""
    return port.kernel.JSON, bytearray(as_json({name: value}), "utf-8")


def as_json(value: "Any", space: str = "") -> str:
    """Value by value into one stream. An ESP32 takes no samples during one long `json.dumps`, nor
    while the heap is searched for room, which takes a C3 a millisecond for each string."""
    text = StringIO()
    _dump(value, space, text)
    return text.getvalue()


def _dump(value: "Any", space: str, text: StringIO) -> None:
    is_table = type(value) is dict
    if not is_table and type(value) is not list:
        json.dump(value, text)
        return
    text.write("{" if is_table else "[")
    is_first = True
    for each in value:
        if not is_first:
            text.write(",")
            text.write(space)
        is_first = False
        if is_table:
            json.dump(each, text)
            text.write(":")
            text.write(space)
        _dump(value[each] if is_table else each, space, text)
    text.write("}" if is_table else "]")


def bytes_of(floats: "array[float]") -> "Any":
    """The same memory, as bytes. It is good for as long as the array is kept."""
    if sys.implementation.name != "micropython":
        return memoryview(floats).cast("B")
    import uctypes

    return uctypes.bytearray_at(uctypes.addressof(floats), 4 * len(floats))
