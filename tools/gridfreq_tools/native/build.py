"""Builds the .mpy files that ship with the firmware, and tells when one is stale."""

import sys
import tempfile
from pathlib import Path

from gridfreq_tools.native import entries, mpy, toolchain
from gridfreq_tools.native.entries import C_DIR
from gridfreq_tools.native.targets import Target, machine_code
from gridfreq_tools.native.translate import Kernel, kernel_names
from gridfreq_tools.resources import PACKAGE_DIR

NATIVE_DIR = PACKAGE_DIR / "native"


class Build:
    """One kernel for one architecture."""

    def __init__(self, kernel: Kernel, target: Target, folder: Path = NATIVE_DIR) -> None:
        self.path = folder / target.name / f"{kernel.name}.mpy"
        self._target = target
        glue = (C_DIR / name for name in (*target.runtime, "micropython.c"))
        self._source = entries.program(kernel, *glue)
        self._body = "\n".join(
            [
                target.guard,
                # The lambda holds the place of the machine code.
                f"[{', '.join(kernel.functions)}] = (lambda: 0)()",
                *(f"{name} = {constant.value}" for name, constant in kernel.constants.items()),
            ]
        )
        # It follows the module in the file, where MicroPython never reads, so it costs no RAM.
        layout = (C_DIR / "module.ld").read_text(encoding="utf-8")
        self._digest = entries.digest(self._source, self._body, layout, *target.flags)

    def is_fresh(self) -> bool:
        return self.path.is_file() and self.path.read_bytes().endswith(self._digest)

    def write(self) -> None:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            code = machine_code(self._source, self._target, folder)
            (folder / "body.py").write_text(self._body, encoding="utf-8")
            # The source's name is a string that MicroPython has already.
            options = ("-O3", "-s", "<module>", "body.py")
            toolchain.run(sys.executable, "-m", "mpy_cross", *options, cwd=folder)
            packed = mpy.pack((folder / "body.mpy").read_bytes(), self._target.number, code)
        toolchain.write_atomically(self.path, packed + self._digest)


def orphans(folder: Path = NATIVE_DIR) -> list[Path]:
    """Built files whose kernel is gone."""
    names = kernel_names()
    return [path for path in sorted(folder.glob("*/*.mpy")) if path.stem not in names]
