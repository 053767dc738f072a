"""The .mpy 6.3 container: a module body in bytecode, whose one child is machine code."""

import io
from dataclasses import dataclass

_VERSION, _SUB_VERSION = 6, 3
_VIPER, _HAS_CHILDREN, _HAS_RELOCATIONS = 2, 4, 0x10
_ADD_CODE_ADDRESS, _ADD_TABLE_ADDRESS, _END = 0, 8, 0xFF
_STR = 5


@dataclass
class MachineCode:
    """Code, and the indexes of the words in it to which the loader adds an address."""

    code: bytes
    code_pointers: list[int]
    table_pointers: list[int]


def pack(body: bytes, architecture: int, child: MachineCode) -> bytes:
    """Replace the one function in `body`, which mpy-cross compiled, by machine code."""
    if body[:2] != bytes([ord("M"), _VERSION]):
        raise ValueError(f"mpy-cross does not write version {_VERSION}")
    packed = bytearray(body[: _skip_to_child(io.BytesIO(body))])
    packed[2] = architecture << 2 | _SUB_VERSION
    packed += _uint(len(child.code) << 3 | _VIPER) + child.code
    if not (child.code_pointers or child.table_pointers):
        return bytes(packed + _uint(0))
    packed += _uint(_HAS_RELOCATIONS)
    for operation, words in (
        (_ADD_CODE_ADDRESS, child.code_pointers),
        (_ADD_TABLE_ADDRESS, child.table_pointers),
    ):
        for word in words:
            packed += bytes([operation << 1 | 1]) + _uint(word << 1)
    return bytes([*packed, _END])


def unpack(data: bytes) -> MachineCode:
    """Read back the machine code of a file from `pack`."""
    stream = io.BytesIO(data)
    _skip_to_child(stream)
    child = MachineCode(stream.read(_read_uint(stream) >> 3), [], [])
    if not _read_uint(stream) & _HAS_RELOCATIONS:
        return child
    words = {_ADD_CODE_ADDRESS: child.code_pointers, _ADD_TABLE_ADDRESS: child.table_pointers}
    while (operation := stream.read(1)[0]) != _END:
        words[operation >> 1].append(_read_uint(stream) >> 1)
    return child


def _skip_to_child(stream: io.BytesIO) -> int:
    stream.read(4)
    qstr_count, object_count = _read_uint(stream), _read_uint(stream)
    for _ in range(qstr_count):
        length = _read_uint(stream)
        if not length & 1:  # An odd one is the number of a built-in string.
            stream.read((length >> 1) + 1)
    for _ in range(object_count):  # Strings, which end with a zero, and large ints.
        is_str = stream.read(1)[0] == _STR
        stream.read(_read_uint(stream) + is_str)
    kind_and_length = _read_uint(stream)
    stream.read(kind_and_length >> 3)
    if not kind_and_length & _HAS_CHILDREN or _read_uint(stream) != 1:
        raise ValueError("the module's body must hold exactly one function")
    return stream.tell()


def _uint(value: int) -> bytes:
    encoded = [value & 0x7F]
    while value := value >> 7:
        encoded.insert(0, value & 0x7F | 0x80)
    return bytes(encoded)


def _read_uint(stream: io.BytesIO) -> int:
    value = 0
    while True:
        byte = stream.read(1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value
