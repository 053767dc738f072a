"""The firmware's files, as `flash` installs them."""

import functools
import struct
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
CACHE = "gridfreq.cache"
_WINDOW_BITS = 10  # A board needs this much RAM to unpack: 1 KB.


def firmware() -> dict[str, Path]:
    """Every module and built kernel, by its name within the package."""
    paths = [*PACKAGE_DIR.rglob("*.py"), *PACKAGE_DIR.glob("native/*/*.mpy")]
    return dict(sorted((path.relative_to(PACKAGE_DIR).as_posix(), path) for path in paths))


def library(board_mpy: int) -> dict[str, bytes]:
    """The three files of an installed library, by their paths. With 0, it has no native kernels."""
    contents = modules() | kernels(board_mpy)
    loose = {name: contents.pop(name) for name in ("__init__.mpy", "packed.mpy")}
    return {f"{LIBRARY}/{name}": data for name, data in {**loose, PACK: pack(contents)}.items()}


@functools.cache
def modules() -> dict[str, bytes]:
    """Every Python module, precompiled, by its name within the package."""
    compiled = {}
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "module.mpy")
        mpy_cross.fix_perms()
        for name, source in firmware().items():
            if source.suffix != ".py":
                continue
            # To save RAM, tracebacks give no line numbers, and a name the board holds already.
            module = f"gridfreq/{name[:-3]}".removesuffix("/__init__").replace("/", ".")
            command = [mpy_cross.mpy_cross, "-O3", "-s", module, "-o", output, source]
            subprocess.run(command, check=True)
            compiled[f"{name[:-3]}.mpy"] = output.read_bytes()
    return compiled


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
    offsets, streams = dict.fromkeys(folders(contents), -1), b""
    for name, data in contents.items():
        offsets[name] = len(streams)
        deflater = zlib.compressobj(9, wbits=_WINDOW_BITS)
        streams += deflater.compress(data) + deflater.flush()
    keys = [_key(name) for name in offsets]
    index = b"".join(
        key + struct.pack("<i", at) for key, at in zip(keys, offsets.values(), strict=True)
    )
    assert all(index.count(key) == 1 for key in keys), "two paths share a CRC: rename one"
    return b"gridfreq-pack 2 %d\n" % len(index) + index + streams


def unpacked(packed: bytes, name: str) -> bytes | None:
    """One file of a pack, if it is there."""
    line, _, rest = packed.partition(b"\n")
    index_bytes = int(line.split()[2])
    at = rest.find(_key(name), 0, index_bytes)
    if at < 0:
        return None
    return zlib.decompress(rest[index_bytes + struct.unpack_from("<i", rest, at + 4)[0] :])


def _key(name: str) -> bytes:
    return struct.pack("<I", zlib.crc32(f"/{name}".encode()))


def folders(paths: Iterable[str]) -> list[str]:
    """The folders that hold these files, parents first."""
    return sorted({str(folder) for path in paths for folder in PurePosixPath(path).parents} - {"."})
