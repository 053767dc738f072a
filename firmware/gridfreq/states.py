"""Makes the states that kernels declare: `blank`, then fields by name, then `ready` or `image`.

The portable engine works on the named fields themselves. The native one gets them packed into
one array: the layout's tag, the C struct, and then the items of its arrays and lists.
"""

import struct
import sys
from array import array
from binascii import b2a_base64

from gridfreq import buffers
from gridfreq.layouts import TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Pieces = list[tuple[int, Any]]  # Offsets in a packed state, and the bytes that lie there

_ON_BOARD = sys.implementation.name == "micropython"
_ZEROS = {"float": 0.0, "int": 0, "bool": False}
_ARRAYS = {"Floats": array("f"), "Ints": array("i"), "Counts": array("H"), "Bytes": bytearray()}
_ITEM_BYTES = {"Floats": 4, "Ints": 4, "Counts": 2, "Bytes": 1}
_structures: "dict[str, type]" = {}


class _Zeros:
    """Stands for an array of zeros, so that a state can be checked before there is room for it."""

    def __init__(self, kind: str, length: int) -> None:
        self.kind, self._length = kind, length

    def __len__(self) -> int:
        return self._length


def floats(length: int) -> "Any":
    return _Zeros("Floats", length)


def ints(length: int) -> "Any":
    return _Zeros("Ints", length)


def counts(length: int) -> "Any":
    return _Zeros("Counts", length)


def blank(name: str, **lengths: int) -> "Any":
    """A state of zeros and empty arrays. `lengths` are those of its lists, by their names."""
    return laid_out(TABLE, name, lengths)


def laid_out(table: "tuple[str, ...]", name: str, lengths: "dict[str, int]") -> "Any":
    """Each layout in `table` is a name, a tag, a size in bytes, and then `field:type` for each."""
    layouts = _by_name(table)
    if name not in layouts:
        raise ValueError("no kernel has a state called %s: run `make native`" % name)
    return _made(layouts, name, lengths)


def _by_name(table: "tuple[str, ...]") -> "dict[str, str]":
    return {layout[: layout.find(" ")]: layout for layout in table}


def _made(layouts: "dict[str, str]", name: str, lengths: "dict[str, int]") -> "Any":
    state = _holder(layouts[name])
    for field, kind in _declared(state._layout):
        if kind in _ZEROS:
            continue
        if kind.startswith("list["):
            value: "Any" = [_made(layouts, kind[5:-1], lengths) for _ in range(lengths[field])]
        else:
            value = _ARRAYS[kind] if kind in _ARRAYS else _made(layouts, kind, lengths)
        setattr(state, field, value)
    return state


def ready(state: "Any", kernel: "Any") -> "Any":
    """What to pass to the functions of `kernel`, a module from `engine.load`."""
    return _filled(state) if kernel.__name__.startswith("gridfreq.kernels.") else packed(state)


def packed(state: "Any") -> "array[int]":
    return buffers.unfolded(image(state))


def image(state: "Any") -> str:
    """A packed state without most of its zeros, in base 64: its size in bytes, and then each
    piece's offset, length and bytes."""
    pieces: "Pieces" = [(0, struct.pack("i", _tag(state._layout)))]
    data = bytearray(struct.pack("i", _write_items([state], "", 4, pieces)))
    for at, piece in pieces:
        piece = bytes(piece).rstrip(b"\0")
        if piece:
            data.extend(struct.pack("ii", at, len(piece)) + piece)
    return b2a_base64(data).decode()


def unpacked(memory: "array[int]") -> "Any":
    """The portable engine's state for a native one."""
    layout = next(each for each in TABLE if _tag(each) == memory[0])
    return _read(_by_name(TABLE), layout, bytes(memory), 4)


def name_of(state: "Any") -> str:
    return state._layout.split()[0]


def fields(state: "Any") -> "list[tuple[str, str, Any]]":
    """Each one's name, type and value, once they are checked."""
    given, found = dict(state.__dict__), []
    for field, kind in _declared(state._layout):
        value = given.pop(field, _ZEROS.get(kind)) if _ON_BOARD else getattr(state, field)
        given.pop(field, None)
        if kind in _ARRAYS and not _is_of_kind(value, kind):
            raise TypeError("%s.%s must be %s" % (name_of(state), field, kind))
        found.append((field, kind, value))
    for stray in given:
        if stray != "_layout":
            raise AttributeError("%s has no field %s" % (name_of(state), stray))
    return found


def _is_of_kind(items: "Any", kind: str) -> bool:
    if isinstance(items, _Zeros):
        return items.kind == kind
    return repr(items[:0]) == repr(_ARRAYS[kind])  # A board's arrays have no typecode.


def _tag(layout: str) -> int:
    return int(layout.split(None, 2)[1])


def _struct_bytes(layout: str) -> int:
    return int(layout.split(None, 3)[2])


def _declared(layout: str) -> "list[list[str]]":
    return [word.split(":") for word in layout.split()[3:]]


def _filled(state: "Any") -> "Any":
    for field, kind, value in fields(state):
        if kind in _ZEROS:
            setattr(state, field, value)
        elif isinstance(value, _Zeros):
            setattr(state, field, _array_of(kind, bytes(len(value) * _ITEM_BYTES[kind])))
        elif kind not in _ARRAYS:
            for part in value if isinstance(value, list) else (value,):
                _filled(part)
    return state


def _array_of(kind: str, data: bytes) -> "Any":
    typecode = {"Floats": "f", "Ints": "i", "Counts": "H"}.get(kind)
    return array(typecode, data) if typecode else bytearray(data)


def _write_items(items: "Any", kind: str, at: int, pieces: "Pieces") -> int:
    """Put an array, or a list of states and then all that they hold. Give where that ends."""
    if kind in _ARRAYS:
        if not isinstance(items, _Zeros):
            pieces.append((at, items))
        return at + (len(items) * _ITEM_BYTES[kind] + 3 & ~3)
    structs = bytearray()
    pieces.append((at, structs))
    free = at + sum(_struct_bytes(item._layout) for item in items)
    for item in items:
        free = _write_struct(item, structs, at, free, pieces)
    return free


def _write_struct(state: "Any", structs: bytearray, start: int, free: int, pieces: "Pieces") -> int:
    """Add to the `structs` that begin at `start`. Its items go from `free` on: give their end."""
    for _, kind, value in fields(state):
        if kind in _ZEROS:
            structs.extend(struct.pack("f" if kind == "float" else "i", +value))
        elif kind in _ARRAYS or isinstance(value, list):
            structs.extend(struct.pack("ii", free - start - len(structs), len(value)))
            free = _write_items(value, kind, free, pieces)
        else:
            free = _write_struct(value, structs, start, free, pieces)
    return free


def _read(layouts: "dict[str, str]", layout: str, data: bytes, at: int) -> "Any":
    state = _holder(layout)
    for field, kind in _declared(layout):
        value: "Any"
        if kind in _ZEROS:
            number = struct.unpack_from("f" if kind == "float" else "i", data, at)[0]
            value, size = type(_ZEROS[kind])(number), 4
        elif kind in layouts:
            value, size = _read(layouts, layouts[kind], data, at), _struct_bytes(layouts[kind])
        else:
            offset, length = struct.unpack_from("ii", data, at)
            value, size = _read_items(layouts, kind, data, at + offset, length), 8
        setattr(state, field, value)
        at += size
    return state


def _read_items(layouts: "dict[str, str]", kind: str, data: bytes, at: int, length: int) -> "Any":
    if kind in _ARRAYS:
        return _array_of(kind, data[at : at + length * _ITEM_BYTES[kind]])
    layout = layouts[kind[5:-1]]
    return [_read(layouts, layout, data, at + i * _struct_bytes(layout)) for i in range(length)]


class _Fields:
    """Enough on a board, where every float is a float32. A field that set-up leaves at zero is
    not stored, as the interpreter would keep its name for ever."""

    _layout = ""

    def __getattr__(self, name: str) -> "Any":
        for field, kind in _declared(self._layout):
            if field == name:
                return _ZEROS[kind]
        raise AttributeError("%s has no field %s" % (name_of(self), name))


class _RoundedFields(_Fields):
    _single = array("f", [0])

    def __setattr__(self, name: str, value: "Any") -> None:
        if isinstance(value, float):
            self._single[0] = value
            value = self._single[0]
        object.__setattr__(self, name, value)


def _holder(layout: str) -> "Any":
    """An object whose float attributes are kept as float32."""
    if _ON_BOARD:
        state = _Fields() if 1 + 1e-10 == 1 else _RoundedFields()
    else:
        if layout not in _structures:
            _structures[layout] = _structure(layout)
        state = _structures[layout]()
    state._layout = layout
    return state


def _structure(layout: str) -> type:
    import ctypes  # Several times quicker than rounding in Python.

    types = {"float": ctypes.c_float, "int": ctypes.c_int32, "bool": ctypes.c_bool}
    members = [(field, types[kind]) for field, kind in _declared(layout) if kind in types]
    return type("State", (ctypes.Structure,), {"_fields_": members})
