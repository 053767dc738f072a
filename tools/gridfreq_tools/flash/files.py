"""The firmware's files, as `flash` installs them and as package.json lists them for mip."""

import json
import re
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import mpy_cross

from gridfreq import __version__
from gridfreq_tools.resources import PACKAGE_DIR

MPY_VERSION = 6
LIBRARY = "lib/gridfreq"
_NATIVE_DIR = PACKAGE_DIR / "native"
# The board's program, which with the library would not fit a Pico W in this form.
_PROGRAM_ONLY = re.compile("/(app/|samplers/|frame|regrid)")


def modules() -> dict[str, bytes]:
    """Every Python module, precompiled, by its path on the board."""
    compiled = {}
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "module.mpy")
        mpy_cross.fix_perms()
        for source in _sources():
            name = _name(source)
            # To save RAM, tracebacks give no line numbers, and a name the board holds already.
            module = f"gridfreq/{name[:-3]}".removesuffix("/__init__").replace("/", ".")
            command = [mpy_cross.mpy_cross, "-O3", "-s", module, "-o", output, source]
            subprocess.run(command, check=True)
            compiled[f"{LIBRARY}/{name[:-3]}.mpy"] = output.read_bytes()
    return compiled


def kernels(board_mpy: int) -> dict[str, bytes]:
    """The native kernels that load on a board with this `sys.implementation._mpy`."""
    architecture, sub_version = board_mpy >> 10 & 15, board_mpy >> 8 & 3
    built = {f"{LIBRARY}/{_name(path)}": path.read_bytes() for path in _kernels()}
    # A .mpy's third byte names its architecture and sub-version.
    return {
        name: mpy for name, mpy in built.items() if mpy[2] & 63 == architecture << 2 | sub_version
    }


def folders(paths: Iterable[str]) -> list[str]:
    """The folders that hold these files, parents first."""
    return sorted({str(folder) for path in paths for folder in PurePosixPath(path).parents} - {"."})


def package_json() -> str:
    """mip cannot choose by architecture, so it gets them all; a board loads only its own."""
    names = [f"gridfreq/{_name(path)}" for path in _sources() + _kernels()]
    names = [name for name in names if not _PROGRAM_ONLY.search(name)]
    urls = ",\n".join(f"    {json.dumps([name, f'firmware/{name}'])}" for name in names)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


def _sources() -> list[Path]:
    return sorted(PACKAGE_DIR.rglob("*.py"))


def _kernels() -> list[Path]:
    return sorted(_NATIVE_DIR.glob("*/*.mpy"))


def _name(path: Path) -> str:
    return path.relative_to(PACKAGE_DIR).as_posix()


if __name__ == "__main__":
    (PACKAGE_DIR.parent.parent / "package.json").write_text(package_json())
