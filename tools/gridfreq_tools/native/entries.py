"""Joins a translated kernel to the C that calls it from an interpreter."""

import hashlib
import json
import re
from pathlib import Path

from gridfreq_tools.native.model import ARRAYS, Function, Variable
from gridfreq_tools.native.translate import Kernel

C_DIR = Path(__file__).parent / "c"


def program(kernel: Kernel) -> str:
    """Give a kernel's C with no includes of ours, followed by a description of what it exposes."""
    parts = [kernel.source.replace('#include "kernel.h"', read("kernel.h")), read("entries.h")]
    listed = ""
    for name, function in kernel.functions.items():
        parts.append(_entry(name, function))
        listed += f" X({name}, {len(function.parameters)}, {int(function.result == 'int')})"
    return "\n".join([*parts, f"#define GF_EXPOSED(X){listed}\n"])


def read(*names: str) -> str:
    """Join files from c/ into one C file, in which assembly becomes an `__asm__`."""
    texts = ((name, (C_DIR / name).read_text(encoding="utf-8")) for name in names)
    return "\n".join(
        f"__asm__({json.dumps(_uncommented(text))});" if name.endswith(".S") else text
        for name, text in texts
    )


def digest(*texts: str) -> bytes:
    """Identify C and the flags it is built with, whatever its comments and layout."""
    words = _uncommented("\n".join(texts)).split()
    return hashlib.sha256(" ".join(words).encode()).digest()[:12]


def _uncommented(text: str) -> str:
    bare = re.sub(r"/\*.*?\*/", " ", text, flags=re.DOTALL)
    return "\n".join(line.strip() for line in bare.splitlines() if line.strip())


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
