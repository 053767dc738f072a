"""Arrays, made once at start-up, of the types that kernels take. Past `first` they hold zeros."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def floats(length: int, *first: float) -> "array[float]":
    return _filled(array("f", bytearray(4 * length)), first)


def ints(length: int, *first: int) -> "array[int]":
    return _filled(array("i", bytearray(4 * length)), first)


def counts(length: int) -> "array[int]":
    return array("H", bytearray(2 * length))


def _filled(values: "Any", first: "tuple[float, ...]") -> "Any":
    for index, value in enumerate(first):
        values[index] = value
    return values
