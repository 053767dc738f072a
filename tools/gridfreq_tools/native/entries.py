"""Joins a translated kernel to the C that calls it from an interpreter."""

import hashlib
import re
from pathlib import Path

from gridfreq_tools.native.model import ARRAYS, Function, Variable
from gridfreq_tools.native.translate import Kernel

C_DIR = Path(__file__).parent / "c"


def program(kernel: Kernel, *glue: Path) -> str:
    """Give one C file: the kernel, a description of what it exposes, then the `glue` files."""
    parts = [kernel.source, '#include "entries.h"']
    listed = ""
    for name, function in kernel.functions.items():
        parts.append(_entry(name, function))
        listed += f" X({name}, {len(function.parameters)}, {int(function.result == 'int')})"
    parts.append(f"#define GF_EXPOSED(X){listed}")
    parts += [path.read_text(encoding="utf-8") for path in glue]
    return _with_headers("\n".join(parts))


def digest(*texts: str) -> bytes:
    """Identify C and the flags it is built with, whatever its comments and layout."""
    bare = re.sub(r"/\*.*?\*/", " ", "\n".join(texts), flags=re.DOTALL)
    return hashlib.sha256(" ".join(bare.split()).encode()).digest()[:12]


def _with_headers(text: str) -> str:
    def header(match: re.Match[str]) -> str:
        return (C_DIR / match[1]).read_text(encoding="utf-8")

    return re.sub(r'^#include "(.+)"$', header, text, flags=re.MULTILINE)


def _entry(name: str, function: Function) -> str:
    arguments = [
        f"a[{position}].{member}"
        for position, parameter in enumerate(function.parameters)
        for member in (("items", "number") if parameter.type in ARRAYS else ("number",))
    ]
    call = f"{function.c_name}({', '.join(arguments)})"
    body = f"return {call};" if function.result == "int" else f"{call}; return 0;"
    rules = ", ".join(map(_rule, function.parameters)) or "0"
    return (
        f"static const gf_rule gf_rules_{name}[] = {{{rules}}};\n"
        f"GF_INLINE int32_t gf_call_{name}(const gf_argument *a) {{ {body} }}"
    )


def _rule(parameter: Variable) -> str:
    if parameter.type not in ARRAYS:
        return "GF_INT"
    typecode, _, c_item = ARRAYS[parameter.type]
    return f"GF_ARRAY('{typecode}', {c_item}, {int(parameter.written)}, {parameter.min_length})"
