"""Arrays, made once at start-up, of the types that kernels take. Past `first` they hold zeros."""

import gc
import struct
from array import array
from binascii import a2b_base64

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Image = tuple[int, list[tuple[int, str]]]

_GARBAGE_BYTES = 20_000  # between collections. With less, they take most of set-up's time.
_ROOMY_BYTES = 1 << 20  # Such a heap needs no tidying, and is slow to collect.
_gc: "Any" = gc


class TidyHeap:
    """Collects often within it, on a board. Left alone, set-up scatters its small objects
    over the whole heap, and an array of 5 KB then finds no room in 60 KB that are free."""

    def __enter__(self) -> None:
        # A threshold that someone else has set stands.
        is_free = hasattr(gc, "threshold") and _gc.threshold() < 0
        self._tidies = is_free and _gc.mem_free() < _ROOMY_BYTES
        if self._tidies:
            gc.collect()
            _gc.threshold(_GARBAGE_BYTES)

    def __exit__(self, *_: object) -> None:
        if self._tidies:
            _gc.threshold(-1)


def floats(length: int, *first: float) -> "array[float]":
    return _filled(array("f", bytearray(4 * length)), first)


def ints(length: int, *first: int) -> "array[int]":
    return _filled(array("i", bytearray(4 * length)), first)


def counts(length: int) -> "array[int]":
    return _cleared(array("H", range(length)), 2 * length)


def unfolded(image: "Image", memory: "Any" = None) -> "array[int]":
    """The native state that an image from `states.image` stands for."""
    size_bytes, pieces = image
    memory = _cleared(memory or array("i", range(size_bytes // 4)), size_bytes)
    for at, text in pieces:
        data = a2b_base64(text.encode())
        struct.pack_into("%ds" % len(data), memory, at, data)
    return memory


def _cleared(values: "array[int]", size_bytes: int) -> "array[int]":
    """A large array is made from a range, as making it from zero bytes needs twice its RAM."""
    struct.pack_into("%ds" % size_bytes, values, 0, b"")
    return values


def _filled(values: "Any", first: "tuple[float, ...]") -> "Any":
    for index, value in enumerate(first):
        values[index] = value
    return values
