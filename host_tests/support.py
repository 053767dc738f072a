"""Helpers that tests of every part share."""

import json
import os
import subprocess
import textwrap
from pathlib import Path

import pytest

from gridfreq_tools import micropython

ROOT = Path(__file__).parent.parent


def require(found, what):
    """Pass on a runtime that was found. Its absence skips the test, or in CI fails it."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def recording(name):
    path = ROOT.parent / "shared" / "recordings" / name
    if not path.exists():
        pytest.skip(f"the public recording {name} is not in ../shared/recordings")
    return path


def run_micropython(source, *, cwd=None, firmware=ROOT / "firmware", timeout_s=300):
    """Run a script on real MicroPython, and parse the last line it prints as JSON."""
    command = require(micropython.command(), "MicroPython")
    result = subprocess.run(
        [*command, "-X", "heapsize=32M", "-c", textwrap.dedent(source)],
        env={**os.environ, "MICROPYPATH": f"{firmware}:.frozen"},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=timeout_s,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return json.loads(result.stdout.splitlines()[-1])
