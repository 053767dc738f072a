"""A kernel's `State` classes as C structs, and the checks that keep one safe to use."""

import ast
import zlib
from collections.abc import Mapping

from gridfreq_tools.native.model import (
    SCALARS,
    Module,
    Struct,
    c_item,
    comment,
    item_type,
    unreserved,
)

Structs = Mapping[str, Struct]


def declared(module: Module, node: ast.ClassDef) -> Struct:
    docstring = ast.get_docstring(node) or ""
    struct = Struct(node.name, docstring, {}, f"{module.path}:{node.lineno}")
    for line in node.body[bool(docstring) :]:
        match line:
            case ast.AnnAssign(ast.Name(name), annotation, None) if name not in struct.fields:
                struct.fields[name] = module.type_of(line, annotation)
            case _:
                raise module.error(line, "a State holds only `name: type`, each name once")
    if not struct.fields:
        raise module.error(node, "a State needs a field")
    return struct


def typedef(struct: Struct) -> list[str]:
    """Guarded, as the headers of two exported kernels may share a state."""
    name = c_item(struct.name)
    return [
        f"#ifndef {name}_DEFINED",
        f"#define {name}_DEFINED",
        *comment(struct.docstring),
        "typedef struct {",
        *(f"    {_member(field, type_name)}" for field, type_name in struct.fields.items()),
        f"}} {name};",
        "#endif",
        "",
    ]


def soundness(struct: Struct, structs: Structs) -> str:
    """A C function that fails unless each span lies where `gridfreq.states` puts it."""
    name, lines = c_item(struct.name), []
    for field, type_name in struct.fields.items():
        member, item = f"state->{unreserved(field)}", item_type(type_name)
        if item:
            lines.append(f"gf_claim(&{member}, sizeof({c_item(type_name)}), room);")
        if item in structs:
            check = f"{c_item(type_name)}_check(GF_ITEMS({c_item(type_name)}, {member}) + i, room);"
            lines.append(f"for (int32_t i = 0; i < {member}.length; i++) {check}")
        if type_name in structs:
            lines.append(f"{c_item(type_name)}_check(&{member}, room);")
    return (
        f'_Static_assert(sizeof({name}) == {size(struct, structs)}, "it has padding");\n'
        f'_Static_assert(sizeof({name}) < 1 << 19, "gf_claim would overflow");\n'
        f"GF_INLINE void {name}_check({name} *state, gf_room *room) {{ {' '.join(lines)} }}\n"
        f"GF_STATE({name}, {tag(struct, structs)})"
    )


def layout(struct: Struct) -> str:
    return " ".join(f"{field}:{type_name}" for field, type_name in struct.fields.items())


def size(struct: Struct, structs: Structs) -> int:
    """In bytes."""
    return sum(
        size(structs[name], structs) if name in structs else 8 if item_type(name) else 4
        for name in struct.fields.values()
    )


def tag(struct: Struct, structs: Structs) -> int:
    """Tells this layout, with all that it holds, from any other. It is a small int on a board."""
    inner = (item_type(type_name) or type_name for type_name in struct.fields.values())
    tags = [tag(structs[name], structs) for name in inner if name in structs]
    return zlib.crc32(f"{struct.name} {layout(struct)} {tags}".encode()) >> 2


def _member(field: str, type_name: str) -> str:
    name = unreserved(field)
    if item_type(type_name):
        return f"gf_span {name}; /* of {c_item(type_name)} */"
    if type_name == "bool":
        return f"int32_t {name}; /* 0 or 1 */"
    return f"{SCALARS.get(type_name) or c_item(type_name)} {name};"
