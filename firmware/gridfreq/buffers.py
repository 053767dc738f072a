"""Zeroed arrays, made once at start-up, of the types that kernels take."""

from array import array


def floats(length: int) -> "array[float]":
    return array("f", bytearray(4 * length))


def ints(length: int) -> "array[int]":
    return array("i", bytearray(4 * length))


def counts(length: int) -> "array[int]":
    return array("H", bytearray(2 * length))
