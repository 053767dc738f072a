"""Reads a native state back into named fields, which the portable engine works on."""

import struct

from gridfreq import states

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


def unpacked(memory: "array[int]") -> "Any":
    (name,) = [line.split()[0].decode() for line in states.shipped() if b" %d " % memory[0] in line]
    layouts = states.layouts_of(states.shipped(), name)
    return _read(layouts, layouts[name], bytes(memory), 4)


def _read(layouts: "dict[str, str]", layout: str, data: bytes, at: int) -> "Any":
    state = states.holder(layout)
    for field, kind in states.declared(layout):
        value: "Any"
        if kind in states.ZEROS:
            number = struct.unpack_from("f" if kind == "float" else "i", data, at)[0]
            value, size = type(states.ZEROS[kind])(number), 4
        elif kind in layouts:
            value, size = (
                _read(layouts, layouts[kind], data, at),
                states.struct_bytes(layouts[kind]),
            )
        else:
            offset, length = struct.unpack_from("ii", data, at)
            value, size = _read_items(layouts, kind, data, at + offset, length), 8
        setattr(state, field, value)
        at += size
    return state


def _read_items(layouts: "dict[str, str]", kind: str, data: bytes, at: int, length: int) -> "Any":
    if kind in states.ARRAYS:
        return states.array_of(kind, data[at : at + length * states.ITEM_BYTES[kind]])
    layout = layouts[kind[5:-1]]
    return [
        _read(layouts, layout, data, at + i * states.struct_bytes(layout)) for i in range(length)
    ]
