"""The firmware's files, as `flash` installs them."""

import ast
import functools
import subprocess
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import mpy_cross

from gridfreq_tools.resources import PACKAGE_DIR

MPY_VERSION = 6
LIBRARY = "lib/gridfreq"
PACK = "packed.bin"
_LAYOUTS = "layouts.txt"
CACHE = "gridfreq.cache"
_WINDOW_BITS = 10  # A board needs this much RAM to unpack: 1 KB.


def firmware() -> dict[str, Path]:
    """Every module and built kernel, and the states' layouts, by its name within the package."""
    paths = [
        *PACKAGE_DIR.rglob("*.py"),
        *PACKAGE_DIR.glob("native/*/*.mpy"),
        PACKAGE_DIR / _LAYOUTS,
    ]
    return dict(sorted((path.relative_to(PACKAGE_DIR).as_posix(), path) for path in paths))


def library(board_mpy: int) -> dict[str, bytes]:
    """The three files of an installed library, by their paths. With 0, it has no native kernels."""
    contents = modules() | kernels(board_mpy) | {_LAYOUTS: (PACKAGE_DIR / _LAYOUTS).read_bytes()}
    loose = {name: contents.pop(name) for name in ("__init__.mpy", "packed.mpy")}
    return {f"{LIBRARY}/{name}": data for name, data in {**loose, PACK: pack(contents)}.items()}


@functools.cache
def modules() -> dict[str, bytes]:
    """Every Python module, precompiled, by its name within the package."""
    compiled = {}
    with tempfile.TemporaryDirectory() as scratch:
        lean, output = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        mpy_cross.fix_perms()
        for name, source in firmware().items():
            text = _lean(source) if source.suffix == ".py" else ""
            if not text:  # A folder needs no `__init__` to be a package.
                continue
            # To save RAM, tracebacks give no line numbers, and a name the board holds already.
            module = f"gridfreq/{name[:-3]}".removesuffix("/__init__").replace("/", ".")
            lean.write_text(text, encoding="utf-8")
            command = [mpy_cross.mpy_cross, "-O3", "-s", module, "-o", output, lean]
            subprocess.run(command, check=True)
            compiled[f"{name[:-3]}.mpy"] = output.read_bytes()
    return compiled


def _lean(source: Path) -> str:
    """Less its docstring, and the imports for type checkers, whose names a board would keep."""
    text = source.read_text(encoding="utf-8")
    lines = text.split("\n")
    # Lines are cut from the text, as `ast.unparse` adds brackets that make MicroPython allocate.
    for node in reversed(ast.parse(text).body):
        match node:
            case ast.Expr(ast.Constant()) | ast.If(ast.Name("TYPE_CHECKING"), _, []):
                del lines[node.lineno - 1 : node.end_lineno]
            case ast.Assign([ast.Name("TYPE_CHECKING")]) if source.stem != "subset":
                del lines[node.lineno - 1]  # Kernels import the one in the subset.
    return "\n".join(lines).strip()


def kernels(board_mpy: int) -> dict[str, bytes]:
    """The native kernels that load on a board with this `sys.implementation._mpy`."""
    architecture, sub_version = board_mpy >> 10 & 15, board_mpy >> 8 & 3
    built = {name: path.read_bytes() for name, path in firmware().items() if path.suffix == ".mpy"}
    # A .mpy's third byte names its architecture and sub-version.
    return {
        name: mpy for name, mpy in built.items() if mpy[2] & 63 == architecture << 2 | sub_version
    }


def pack(contents: dict[str, bytes]) -> bytes:
    """One file that holds these, in the format that `gridfreq.packed` gives and reads."""
    index, streams = " " + "".join(f"/{folder}: " for folder in folders(contents)), b""
    for name, data in contents.items():
        index += f"/{name}:{len(streams)} "
        deflater = zlib.compressobj(9, wbits=_WINDOW_BITS)
        streams += deflater.compress(data) + deflater.flush()
    return f"gridfreq-pack 2 {len(index)}\n{index}".encode() + streams


def unpack(packed: bytes) -> dict[str, bytes]:
    line, _, rest = packed.partition(b"\n")
    start = int(line.split()[2])
    entries = (entry.split(":") for entry in rest[:start].decode().split())
    return {name[1:]: zlib.decompress(rest[start + int(at) :]) for name, at in entries if at}


def folders(paths: Iterable[str]) -> list[str]:
    """The folders that hold these files, parents first."""
    return sorted({str(folder) for path in paths for folder in PurePosixPath(path).parents} - {"."})
