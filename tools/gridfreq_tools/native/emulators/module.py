"""Loads a built .mpy into a machine, and stands in for the parts of MicroPython that it calls."""

import builtins
import operator
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gridfreq_tools.native import mpy
from gridfreq_tools.native.build import RUNTIME
from gridfreq_tools.native.emulators.machine import CODE, DATA, Machine

_KERNEL = CODE + 0x1000
_TABLE = DATA
_BUILTINS = _TABLE + 0x400
_OBJECTS = _BUILTINS + 0x400
_ARRAYS = _OBJECTS + 0x100
_FENCE = b"\xa5" * 8
_NONE, _BUILTIN_TYPE = 2, 6
_EXCEPTIONS = {
    38: "ImportError",
    40: "IndexError",
    44: "MemoryError",
    54: "TypeError",
    55: "ValueError",
    56: "ZeroDivisionError",
}
_WRITE, _MODULO, _BYTEARRAY = 2, 33, 1


class EmulatedModule:
    """`names` are the kernel's exposed functions, in the order of its `__all__`."""

    def __init__(self, machine: Machine, path: Path, names: Sequence[str]) -> None:
        self.machine = machine
        self._objects: list[Any] = []
        self._addresses: dict[int, int] = {}
        self._next_builtin = _BUILTINS
        self._traps: dict[int, Callable[..., int]] = {
            3: self._to_native,
            4: self._from_native,
            7: self._load_global,
            18: self._binary_op,
            19: lambda count, items, _: self._handle(self._tuple(count, items)),
            27: self._call,
            34: self._raise,
            52: self._allocate,
            57: lambda text, length, _: self._handle(machine.read(text, length).decode()),
            65: self._get_buffer,
        }
        table = {0: _NONE, 81: _BUILTIN_TYPE}
        table |= {index: machine.trap_address(n) for n, index in enumerate(self._traps)}
        self._write_words(_TABLE, *(table.get(index, 0) for index in range(max(table) + 1)))
        self.services = self._start(path.with_stem(RUNTIME), CODE)
        started = self._object(self._start(path, _KERNEL, self.services))
        self._functions = {}
        for name, address in zip(names, started, strict=True):
            kind, signature, function = self._read_words(address, 3)
            assert kind == _BUILTIN_TYPE
            self._functions[name] = (signature >> 17 & 0x7FFF, function)

    def call(self, name: str, *arguments: Any) -> int | None:
        """Call a function as MicroPython would, with real arrays, which it may change."""
        count, function = self._functions[name]
        if len(arguments) != count:
            raise TypeError(f"function takes {count} positional arguments")
        self._objects.clear()
        self._write_words(_OBJECTS, *map(self._handle, arguments))
        buffers = {id(item): memoryview(item) for item in arguments if _is_buffer(item)}
        self._addresses, image = _lay_out(buffers)
        self.machine.write(_ARRAYS, image)
        try:
            result = self.machine.call(function, (count, _OBJECTS), self._trap)
        finally:
            image = self.machine.read(_ARRAYS, len(image))
            for key, view in buffers.items():
                if view.nbytes and not view.readonly:
                    start = self._addresses[key] - _ARRAYS
                    view.cast("B")[:] = image[start : start + view.nbytes]
            assert image == _lay_out(buffers)[1], "the kernel wrote outside its writable arrays"
        return None if result == _NONE else int(self._object(result))

    def _start(self, path: Path, at: int, *objects: int) -> int:
        """Load a file's machine code, and call it as the module's body would."""
        child = mpy.unpack(path.read_bytes())
        self.machine.write(at, child.code)
        for words, base in ((child.code_pointers, at), (child.table_pointers, _TABLE)):
            for word in words:
                address = at + word * self.machine.word_bytes
                self._write_words(address, self._read_words(address, 1)[0] + base)
        self._write_words(_OBJECTS, *objects)
        arguments = (_NONE, len(objects), 0, _OBJECTS)
        return self.machine.call(at | self.machine.thumb_bit, arguments, self._trap)

    def _trap(self, number: int, arguments: Sequence[int]) -> int:
        return list(self._traps.values())[number](*arguments)

    def _get_buffer(self, handle: int, description: int, flags: int) -> int:
        item = self._object(handle)
        if not _is_buffer(item) or (flags & _WRITE and memoryview(item).readonly):
            return 0
        view = memoryview(item)
        typecode = _BYTEARRAY if isinstance(item, bytearray) else ord(view.format)
        self._write_words(description, self._addresses[id(item)], view.nbytes, typecode)
        return 1

    def _to_native(self, handle: int, *_: int) -> int:
        return operator.index(self._object(handle)) & (1 << 8 * self.machine.word_bytes) - 1

    def _from_native(self, word: int, *_: int) -> int:
        as_bytes = word.to_bytes(self.machine.word_bytes, "little")
        return self._handle(int.from_bytes(as_bytes, "little", signed=True))

    def _load_global(self, qstr: int, *_: int) -> int:
        return self._handle(getattr(builtins, _EXCEPTIONS[qstr]))

    def _call(self, function: int, count: int, items: int) -> int:
        return self._handle(self._object(function)(*self._tuple(count, items)))

    def _binary_op(self, operation: int, left: int, right: int) -> int:
        assert operation == _MODULO
        return self._handle(self._object(left) % self._object(right))

    def _raise(self, exception: int, *_: int) -> int:
        raise self._object(exception)

    def _allocate(self, _: int, size: int, __: int) -> int:
        self._next_builtin += size
        return self._next_builtin - size

    def _handle(self, item: Any) -> int:
        """Objects are odd numbers, and so differ from what the kernel has allocated."""
        self._objects.append(item)
        return 2 * len(self._objects) - 1

    def _object(self, handle: int) -> Any:
        return self._objects[handle // 2] if handle & 1 else handle

    def _tuple(self, count: int, address: int) -> tuple[Any, ...]:
        return tuple(map(self._object, self._read_words(address, count)))

    def _read_words(self, address: int, count: int) -> list[int]:
        size = self.machine.word_bytes
        data = self.machine.read(address, count * size)
        return [int.from_bytes(data[i : i + size], "little") for i in range(0, len(data), size)]

    def _write_words(self, address: int, *words: int) -> None:
        size = self.machine.word_bytes
        self.machine.write(address, b"".join(word.to_bytes(size, "little") for word in words))


def _is_buffer(item: Any) -> bool:
    try:
        return memoryview(item) is not None
    except TypeError:
        return False


def _lay_out(buffers: dict[int, memoryview]) -> tuple[dict[int, int], bytes]:
    """Place arrays one after another, between fences that show a stray write."""
    addresses, image = {}, _FENCE
    for key, view in buffers.items():
        addresses[key] = _ARRAYS + len(image)
        image += view.tobytes() + _FENCE + _FENCE[: -view.nbytes % 4]
    if _ARRAYS + len(image) > CODE:
        raise MemoryError("the arrays do not fit in the emulator")
    return addresses, image
