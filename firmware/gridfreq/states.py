"""Makes the states that kernels declare: `blank`, then fields by name, then `ready` or `image`.

The portable engine works on the named fields themselves. The native one gets them packed into
one array: the layout's tag, the C struct, and then the items of its arrays and lists.
"""

import struct
import sys
from array import array
from binascii import b2a_base64

from gridfreq import buffers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from gridfreq.buffers import Image

    Pieces = list[tuple[int, Any]]  # Offsets in a packed state, and the bytes that lie there

_package: "Any" = sys.modules["gridfreq"]
_ON_BOARD = sys.implementation.name == "micropython"
_PIECE_BYTES = 384  # A scattered heap may have no room for a long one.
ZEROS = {"float": 0.0, "int": 0, "bool": False}
ARRAYS = {"Floats": array("f"), "Ints": array("i"), "Counts": array("H"), "Bytes": bytearray()}
ITEM_BYTES = {"Floats": 4, "Ints": 4, "Counts": 2, "Bytes": 1}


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
    return _made(layouts_of(shipped(), name), name, lengths)


def shipped() -> "Iterable[bytes]":
    """The layouts of the firmware's own kernels."""
    with open(__file__.rpartition("states.")[0] + "layouts.txt", "rb") as file:
        while line := file.readline():  # A file in a pack cannot be iterated over.
            yield line


def laid_out(lines: "Iterable[bytes]", name: str, lengths: "dict[str, int]") -> "Any":
    """`blank`, by other layouts."""
    return _made(layouts_of(lines, name), name, lengths)


def layouts_of(lines: "Iterable[bytes]", name: str) -> "dict[str, str]":
    """Those of a state and of all that it holds, by name. A board has no room for every state's.

    Each line is a name, a tag, a size in bytes, and then `field:type` for each field. It comes
    before the lines of the states that it holds.
    """
    layouts, wanted = {}, {name.encode()}
    for line in lines:
        own = line[: line.find(b" ")]
        if own in wanted:
            layouts[own.decode()] = line.decode()
            for word in line.split()[3:]:
                wanted.add(word[max(word.find(b":"), word.find(b"[")) + 1 :].rstrip(b"]"))
            _package.meanwhile()
    if name not in layouts:
        raise ValueError("no kernel has a state called %s: run `make native`" % name)
    return layouts


def _made(layouts: "dict[str, str]", name: str, lengths: "dict[str, int]") -> "Any":
    state = holder(layouts[name])
    for field, kind in declared(state._layout):
        if kind in ZEROS:
            continue
        _package.meanwhile()
        if kind.startswith("list["):
            value: "Any" = [_made(layouts, kind[5:-1], lengths) for _ in range(lengths[field])]
        else:
            value = ARRAYS[kind] if kind in ARRAYS else _made(layouts, kind, lengths)
        setattr(state, field, value)
    return state


def ready(state: "Any", kernel: "Any") -> "Any":
    """What to pass to the functions of `kernel`, a module from `engine.load`."""
    return _filled(state) if kernel.__name__.startswith("gridfreq.kernels.") else packed(state)


def packed(state: "Any") -> "array[int]":
    return buffers.unfolded(image(state))


def image(state: "Any") -> "Image":
    """A packed state without most of its zeros: its size in bytes, and each piece's offset with
    its bytes in base 64."""
    parts: "Pieces" = [(0, struct.pack("i", _tag(state._layout)))]
    size_bytes, pieces = _write_items([state], "", 4, parts), []
    for at, part in parts:
        data = bytes(part)
        for start in range(0, len(data), _PIECE_BYTES):
            if piece := data[start : start + _PIECE_BYTES].rstrip(b"\0"):
                pieces.append((at + start, b2a_base64(piece).decode().strip()))
    return size_bytes, pieces


def name_of(state: "Any") -> str:
    return state._layout.split()[0]


def fields(state: "Any") -> "list[tuple[str, str, Any]]":
    """Each one's name, type and value, once they are checked."""
    given, found = dict(state.__dict__), []
    for field, kind in declared(state._layout):
        value = given.pop(field, ZEROS.get(kind)) if _ON_BOARD else getattr(state, field)
        given.pop(field, None)
        if kind in ARRAYS and not _is_of_kind(value, kind):
            raise TypeError("%s.%s must be %s" % (name_of(state), field, kind))
        found.append((field, kind, value))
    for stray in given:
        if stray != "_layout":
            raise AttributeError("%s has no field %s" % (name_of(state), stray))
    return found


def _is_of_kind(items: "Any", kind: str) -> bool:
    if isinstance(items, _Zeros):
        return items.kind == kind
    return repr(items[:0]) == repr(ARRAYS[kind])  # A board's arrays have no typecode.


def _tag(layout: str) -> int:
    return int(layout.split(None, 2)[1])


def struct_bytes(layout: str) -> int:
    return int(layout.split(None, 3)[2])


def declared(layout: str) -> "list[list[str]]":
    """Each field's name and type."""
    return [word.split(":") for word in layout.split()[3:]]


def _filled(state: "Any") -> "Any":
    for field, kind, value in fields(state):
        if kind in ZEROS:
            setattr(state, field, value)
        elif isinstance(value, _Zeros):
            setattr(state, field, array_of(kind, bytes(len(value) * ITEM_BYTES[kind])))
        elif kind not in ARRAYS:
            for part in value if isinstance(value, list) else (value,):
                _filled(part)
    return state


def array_of(kind: str, data: bytes) -> "Any":
    typecode = {"Floats": "f", "Ints": "i", "Counts": "H"}.get(kind)
    return array(typecode, data) if typecode else bytearray(data)


def _write_items(items: "Any", kind: str, at: int, pieces: "Pieces") -> int:
    """Put an array, or a list of states and then all that they hold. Give where that ends."""
    if kind in ARRAYS:
        if not isinstance(items, _Zeros):
            pieces.append((at, items))
        return at + (len(items) * ITEM_BYTES[kind] + 3 & ~3)
    structs = bytearray()
    pieces.append((at, structs))
    free = at + sum(struct_bytes(item._layout) for item in items)
    for item in items:
        free = _write_struct(item, structs, at, free, pieces)
    return free


def _write_struct(state: "Any", structs: bytearray, start: int, free: int, pieces: "Pieces") -> int:
    """Add to the `structs` that begin at `start`. Its items go from `free` on: give their end."""
    for _, kind, value in fields(state):
        if kind in ZEROS:
            structs.extend(struct.pack("f" if kind == "float" else "i", +value))
        elif kind in ARRAYS or isinstance(value, list):
            structs.extend(struct.pack("ii", free - start - len(structs), len(value)))
            free = _write_items(value, kind, free, pieces)
        else:
            free = _write_struct(value, structs, start, free, pieces)
            _package.meanwhile()
    return free


class _Fields:
    """Enough on a board, where every float is a float32. A field that set-up leaves at zero is
    not stored, as the interpreter would keep its name for ever."""

    _layout = ""

    def __getattr__(self, name: str) -> "Any":
        for field, kind in declared(self._layout):
            if field == name:
                return ZEROS[kind]
        raise AttributeError("%s has no field %s" % (name_of(self), name))


def holder(layout: str) -> "Any":
    """An object whose float attributes are kept as float32."""
    kind: type = _Fields
    if 1 + 1e-10 != 1:
        from gridfreq.rounding import rounded, structure

        kind = rounded(_Fields) if _ON_BOARD else structure(layout)
    state = kind()
    state._layout = layout
    return state
