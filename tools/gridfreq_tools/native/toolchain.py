"""Finds and runs compilers, and writes what they make without ever showing half a file."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from gridfreq_tools.native.model import BuildError, MissingTool

# Wrapping ints and unfused floats make every chip give the same bits.
SEMANTICS = ("-std=c11", "-fwrapv", "-ffp-contract=off", "-fno-math-errno")


def zig() -> str | None:
    """The executable of the ziglang package, which holds clang and lld."""
    spec = importlib.util.find_spec("ziglang")
    return shutil.which("zig", path=Path(spec.origin).parent) if spec and spec.origin else None


def host_compilers() -> list[list[str]]:
    """The commands that may compile for this machine, the quickest first."""
    commands = [[shutil.which("cc")], [zig(), "cc"]]
    if sys.platform == "win32":  # What Cygwin's or MSYS2's cc makes needs DLLs that Python lacks.
        commands.reverse()
    return [[program, *rest] for program, *rest in commands if program]  # type: ignore[list-item]


def run(*command: str | Path, cwd: Path | str, **environment: str) -> None:
    try:
        env = os.environ | environment
        result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, errors="replace")
    except FileNotFoundError:
        raise MissingTool(f"{command[0]} is not installed") from None
    if result.returncode:
        output = (result.stdout + result.stderr).splitlines()[:20]
        raise BuildError("\n".join([f"{Path(command[0]).name} failed:", *output]))


def write_atomically(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        draft = Path(folder, "draft")
        draft.write_bytes(data)
        os.replace(draft, path)
