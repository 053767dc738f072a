"""What the translator knows about a kernel: its types, constants and functions."""

import ast
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class BuildError(Exception):
    """A kernel is outside the subset, or a tool could not build it."""


class ArrayType(NamedTuple):
    typecode: str
    item: str
    c_item: str


ARRAYS = {
    "Floats": ArrayType("f", "float", "float"),
    "Ints": ArrayType("i", "int", "int32_t"),
    "Counts": ArrayType("H", "int", "uint16_t"),
    "Bytes": ArrayType("B", "int", "uint8_t"),
}
SCALARS = {"float": "float", "int": "int32_t", "bool": "bool"}


@dataclass
class Variable:
    """A parameter or local. What is done to an array is gathered as its function is walked."""

    name: str
    type: str
    c_name: str
    c_length: str = ""
    min_length: int = 0
    written: bool = False

    @property
    def declaration(self) -> str:
        if self.type in SCALARS:
            return f"{SCALARS[self.type]} {self.c_name}"
        item = ("" if self.written else "const ") + ARRAYS[self.type].c_item
        return f"{item} *{self.c_name}, int32_t {self.c_length}"


@dataclass
class Constant:
    c_name: str
    value: int | float


@dataclass
class Function:
    c_name: str
    module: "Module"
    node: ast.FunctionDef
    result: str = "None"
    parameters: list[Variable] = field(default_factory=list)
    body: list[str] | None = None  # Lines of C, once it is translated.

    @property
    def docstring(self) -> str:
        return ast.get_docstring(self.node) or ""

    def prototype(self, c_name: str) -> str:
        parameters = ", ".join(parameter.declaration for parameter in self.parameters)
        return f"{SCALARS.get(self.result, 'void')} {c_name}({parameters or 'void'})"


@dataclass
class Module:
    path: Path
    docstring: str
    names: dict[str, Constant | Function | str] = field(default_factory=dict)  # str: subset's
    exposed: list[ast.Constant] | None = None

    def error(self, node: ast.AST, message: str) -> BuildError:
        return BuildError(f"{self.path}:{getattr(node, 'lineno', 1)}: {message}")


def literal(value: int | float) -> str:
    """Spell a number in C. Raise OverflowError if int32 or float32 cannot hold it."""
    if isinstance(value, int):
        if not -(2**31) <= value < 2**31:
            raise OverflowError(f"{value} does not fit in int32")
        return "INT32_MIN" if value == -(2**31) else str(value)
    if not abs(value) <= 3.4028235e38:
        raise OverflowError(f"{value} does not fit in float32")
    bits = struct.pack("f", value)
    exact = struct.unpack("f", bits)[0]
    spellings = (float(f"{exact:.{digits}g}") for digits in range(1, 10))
    return f"{next(short for short in spellings if struct.pack('f', short) == bits)!r}f"


def comment(text: str) -> list[str]:
    if not text:
        return []
    lines = text.replace("*/", "* /").replace("/*", "/ *").splitlines()
    if len(lines) == 1:
        return [f"/* {lines[0]} */"]
    return [f"/* {lines[0]}", *(f" * {line}".rstrip() for line in lines[1:]), " */"]
