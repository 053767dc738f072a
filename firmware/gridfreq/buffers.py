"""Arrays, made once at start-up, of the types that kernels take. Past `first` they hold zeros."""

import gc
import struct
from array import array
from binascii import a2b_base64

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_GARBAGE_BYTES = 8192
_gc: "Any" = gc


class TidyHeap:
    """Collects often within it, on a board. Left alone, set-up scatters its small objects
    over the whole heap, and an array of 5 KB then finds no room in 60 KB that are free."""

    def __enter__(self) -> None:
        self._usual_bytes = _gc.threshold() if hasattr(gc, "threshold") else 0
        if self._usual_bytes < 0:  # A threshold that someone else has set stands.
            gc.collect()
            _gc.threshold(_GARBAGE_BYTES)

    def __exit__(self, *_: object) -> None:
        if self._usual_bytes < 0:
            _gc.threshold(-1)


def floats(length: int, *first: float) -> "array[float]":
    return _filled(array("f", bytearray(4 * length)), first)


def ints(length: int, *first: int) -> "array[int]":
    return _filled(array("i", bytearray(4 * length)), first)


def counts(length: int) -> "array[int]":
    return array("H", bytearray(2 * length))


def unfolded(image: str) -> "array[int]":
    """The native state that an image from `states.image` stands for."""
    data = a2b_base64(image)
    size, at = struct.unpack_from("i", data)[0], 4
    memory = array("i", range(size // 4))  # From a bytearray of zeros it would need twice the RAM.
    struct.pack_into("%ds" % size, memory, 0, b"")
    while at < len(data):
        place, length = struct.unpack_from("ii", data, at)
        at += 8 + length
        struct.pack_into("%ds" % length, memory, place, data[at - length : at])
    return memory


def _filled(values: "Any", first: "tuple[float, ...]") -> "Any":
    for index, value in enumerate(first):
        values[index] = value
    return values
