"""The mip package: `python -m gridfreq_tools.flash.package` writes package.json and its pack.

mip cannot choose by chip or by MicroPython's version, so this holds sources, and every chip's
kernels.
"""

import json
from pathlib import Path

from gridfreq import __version__
from gridfreq_tools.flash import files
from gridfreq_tools.resources import PACKAGE_DIR

PACK = f"firmware/{files.PACK}"
_LOOSE = ("__init__.py", "packed.py")  # They open the pack.


def package_json() -> str:
    pairs = [(f"gridfreq/{name}", f"firmware/gridfreq/{name}") for name in _LOOSE]
    pairs.append((f"gridfreq/{files.PACK}", PACK))
    urls = ",\n".join(f"    {json.dumps(pair)}" for pair in pairs)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


def packed_files() -> dict[str, bytes]:
    # A checkout on Windows may have other line endings.
    return {
        name: path.read_bytes() if path.suffix == ".mpy" else path.read_text("utf-8").encode()
        for name, path in files.firmware().items()
        if name not in _LOOSE
    }


def write(root: Path) -> None:
    (root / "package.json").write_text(package_json())
    contents, path = packed_files(), root / PACK
    # Another zlib gives other bytes for the same files, which is no reason for a change.
    if not path.exists() or files.unpack(path.read_bytes()) != contents:
        path.write_bytes(files.pack(contents))


if __name__ == "__main__":
    write(PACKAGE_DIR.parent.parent)
