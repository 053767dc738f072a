"""Helpers that tests of every part share."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import textwrap
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from unittest import mock

import pytest

from gridfreq_tools import micropython
from gridfreq_tools.measure import run_meter
from gridfreq_tools.signals import ADCS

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


def run_micropython(source, *, cwd=None, firmware=ROOT / "firmware", timeout_s=300, heap="32M"):
    """Run a script on real MicroPython, and parse the last line it prints as JSON."""
    command = require(micropython.command(), "MicroPython")
    result = subprocess.run(
        [*command, "-X", f"heapsize={heap}", "-c", textwrap.dedent(source)],
        env={**os.environ, "MICROPYPATH": f"{firmware}:.frozen"},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=timeout_s,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return json.loads(result.stdout.splitlines()[-1])


@contextmanager
def edited_kernel(folder, kernel, right, wrong):
    """Have the portable engine run a copy of the kernels in which `right` reads `wrong`."""
    copy = shutil.copytree(
        ROOT / "firmware/gridfreq/kernels", folder / "kernels", ignore=lambda *_: ["__pycache__"]
    )
    (path,) = copy.rglob(f"{kernel}.py")
    assert path.read_text().count(right) == 1
    path.write_text(path.read_text().replace(right, wrong))
    package = ModuleType("gridfreq.kernels")
    package.__path__ = [str(copy)]
    with mock.patch.dict(sys.modules, {package.__name__: package}):
        for name in [name for name in sys.modules if name.startswith("gridfreq.kernels.")]:
            del sys.modules[name]
        yield


def measured(scenario, rate_hz=None, adc=ADCS["ideal"], **options):
    """The meter's readings of a scenario, at 64 samples a cycle unless told otherwise."""
    rate_hz = rate_hz or 64 * scenario.nominal_hz
    signal = scenario.sample(rate_hz, adc)
    options = {"bits": adc.bits, "skew_s": signal.skew_s, **options}
    return run_meter(signal.counts, rate_hz, nominal_hz=scenario.nominal_hz, **options)


def extract(tree, folder):
    """Write a tree of the repository's history into the folder."""
    archive = subprocess.run(["git", "archive", tree], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"the repository's history does not hold {tree}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
