"""Builds the .mpy files that ship with the firmware, and tells when one is stale."""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gridfreq_tools.native import entries, mpy, toolchain
from gridfreq_tools.native.targets import TARGETS, Target, machine_code
from gridfreq_tools.native.translate import Kernel, kernel_names
from gridfreq_tools.resources import PACKAGE_DIR

NATIVE_DIR = PACKAGE_DIR / "native"
RUNTIME = "_runtime"


@dataclass
class Build:
    """One module for one architecture. In `body`, a lambda holds the place of the machine code."""

    path: Path
    target: Target
    source: str
    body: str

    def is_fresh(self) -> bool:
        return self.path.is_file() and self.path.read_bytes().endswith(self._digest())

    def write(self) -> None:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            code = machine_code(self.source, self.target, folder)
            (folder / "body.py").write_text(self.body, encoding="utf-8")
            # The name given for the source is a string that MicroPython has already.
            options = ("-O3", "-s", "<module>", "body.py")
            toolchain.run(sys.executable, "-m", "mpy_cross", *options, cwd=folder)
            packed = mpy.pack((folder / "body.mpy").read_bytes(), self.target.number, code)
        # MicroPython never reads past the module, so the digest costs no RAM.
        toolchain.write_atomically(self.path, packed + self._digest())

    def _digest(self) -> bytes:
        return entries.digest(self.source, self.body, entries.read("module.ld"), *self.target.flags)


def runtime_build(target: Target, folder: Path = NATIVE_DIR) -> Build:
    """The module that all the kernels of an architecture share."""
    source = entries.read("kernel.h", "entries.h", "runtime.h", *target.runtime, "runtime.c")
    body = f"{target.guard}\n{_services()} = (lambda: 0)()"
    return Build(folder / target.name / f"{RUNTIME}.mpy", target, source, body)


def kernel_build(kernel: Kernel, target: Target, folder: Path = NATIVE_DIR) -> Build:
    source = entries.program(kernel) + entries.read("runtime.h", "module.c")
    body = [
        f"from .{RUNTIME} import {_services()}",
        f"[{', '.join(kernel.functions)}] = (lambda: 0)({_services()})",
        *(f"{name} = {constant.value}" for name, constant in kernel.constants.items()),
    ]
    return Build(folder / target.name / f"{kernel.name}.mpy", target, source, "\n".join(body))


def stale(names: Sequence[str] = (), architectures: Sequence[str] = ()) -> list[Build]:
    """What is missing or out of date among these kernels and architectures, by default all."""
    targets = [TARGETS[name] for name in architectures or TARGETS]
    builds = [runtime_build(target) for target in targets]
    for kernel in map(Kernel, names or kernel_names()):
        builds += [kernel_build(kernel, target) for target in targets]
    return [build for build in builds if not build.is_fresh()]


def orphans(folder: Path = NATIVE_DIR) -> list[Path]:
    """Built files whose kernel is gone."""
    names = [RUNTIME, *kernel_names()]
    return [path for path in sorted(folder.glob("*/*.mpy")) if path.stem not in names]


def _services() -> str:
    """Named after the interface, so that a kernel and a runtime that differ refuse to load."""
    return "services_" + entries.digest(entries.read("entries.h", "runtime.h")).hex()[:6]
