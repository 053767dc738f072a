"""Writes the JSON messages of the serial port."""

import json
from io import StringIO

TYPE_CHECKING = False
if TYPE_CHECKING:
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


def reply_of(program: "Any", reply: "dict[str, Any]", as_text: "Any") -> "tuple[int, bytearray]":
    """`as_text` is the reader that writes text, if the command came in as text."""
    if as_text:
        return as_text.lines(reply.get("error") or as_json(reply["value"], " "))
    return encoded(program.port, "reply", reply)


def cause_of(error: Exception) -> str:
    if isinstance(error, ValueError):
        return str(error)
    # If RAM runs out while MicroPython looks for a module, it says that there is no such module.
    if isinstance(error, (MemoryError, ImportError)):
        return "too little RAM is free for that"
    return "it failed with %r" % error
