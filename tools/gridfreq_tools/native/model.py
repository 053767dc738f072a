"""What the translator knows about a kernel: its types, constants, states and functions."""

import ast
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class BuildError(Exception):
    """A kernel is outside the subset, or a tool could not build it."""


class MissingTool(BuildError):
    """A compiler or a linker is not installed."""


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

# Names that Python allows and that C, its compilers or kernel.h have taken.
_RESERVED = re.compile(
    "alignas|alignof|asm|auto|bool|case|char|const|constexpr|default|do|double|enum|extern|false"
    "|float|goto|inline|int|linux|long|nullptr|register|restrict|short|signed|sizeof|static|struct"
    r"|switch|true|typedef|typeof|union|unix|unsigned|void|volatile|u?int\d+_t|gf_.*|[A-Z_]\w+"
)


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
        const = "const " if self.type in ARRAYS and not self.written else ""
        pointer = f"{const}{c_item(self.type)} *{self.c_name}"
        return f"{pointer}, int32_t {self.c_length}" if self.c_length else pointer


@dataclass
class Struct:
    """A `State` class: the type of each field, in order."""

    name: str
    docstring: str
    fields: dict[str, str]
    place: str  # the file and line that declare it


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
    names: dict[str, "Named"] = field(default_factory=dict)
    exposed: list[ast.Constant] | None = None

    def error(self, node: ast.AST, message: str) -> BuildError:
        return BuildError(f"{self.path}:{getattr(node, 'lineno', 1)}: {message}")

    def type_of(self, node: ast.AST, annotation: ast.expr | None) -> str:
        """A type is spelt as in Python: `int`, `Floats`, a state's name, or `list[Name]`."""
        match annotation:
            case ast.Name(name) if isinstance(state := self.names.get(name), Struct):
                return state.name
            case ast.Name(name) if name in SCALARS or name in ARRAYS:
                return name
            case ast.Subscript(ast.Name("list"), ast.Name(name)) if isinstance(
                state := self.names.get(name), Struct
            ):
                return f"list[{state.name}]"
        kinds = ", ".join([*SCALARS, *ARRAYS])
        raise self.error(node, f"annotate this as one of {kinds}, a State or a list of States")


Named = Constant | Function | Struct | str  # str: one of the subset's own names


@dataclass
class Program:
    """What all the functions of one kernel share. `translate` fills in one that is called."""

    translate: Callable[[Function, Module, ast.AST], None]
    c_names: set[str] = field(default_factory=set)
    used_constants: dict[str, Constant] = field(default_factory=dict)
    structs: dict[str, Struct] = field(default_factory=dict)


def item_type(type_name: str) -> str | None:
    """What an array or a list holds, or None for any other type."""
    if type_name in ARRAYS:
        return ARRAYS[type_name].item
    return type_name[5:-1] if type_name.startswith("list[") else None


def c_item(type_name: str) -> str:
    """The C type that a pointer to this array, list or state points at."""
    if type_name in ARRAYS:
        return ARRAYS[type_name].c_item
    return f"gf_{item_type(type_name) or type_name}"


def unreserved(name: str) -> str:
    return f"my_{name}" if _RESERVED.fullmatch(name) else name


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
