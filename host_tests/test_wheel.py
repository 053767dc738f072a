"""The wheel carries all that it needs to work outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from gridfreq_tools import micropython
from support import ROOT, require


def test_the_wheel_flashes_and_runs_a_native_board_from_an_empty_folder(tmp_path):
    require(micropython.command(), "MicroPython")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    installed, empty = tmp_path / "installed", tmp_path / "empty"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(installed)
    empty.mkdir()

    def run(*args):
        env = {**os.environ, "PYTHONPATH": str(installed)}
        result = subprocess.run(
            [sys.executable, *args], cwd=empty, env=env, capture_output=True, text=True, timeout=300
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    paths = "from gridfreq_tools.resources import *; print(PACKAGE_DIR, MAIN_PY, BOARDS_DIR)"
    assert run("-c", paths).count(str(installed)) == 3
    run("-m", "gridfreq_tools", "flash", "--board", "pico", "--port", "virtual")
    selftest = json.loads(run("-m", "gridfreq_tools", "selftest", "--port", "virtual", "--json"))
    assert (selftest["engine"], selftest["allocated_bytes"]) == ("native", 0)
