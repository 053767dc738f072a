"""A user's kernels, written in a release's subset, still build and give the right values."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from release.stored import folder, since

from gridfreq_tools.native import toolchain
from support import ROOT, require

KERNELS = ("means", "my_lms")

# It follows docs/kernels.md, and "Adding a method" in docs/architecture.md.
PROGRAM = """
import json
from array import array
from math import cos, pi

from gridfreq import Estimator, engine, states
from gridfreq.methods import METHODS, Method
from gridfreq_tools.native import host

host.enable()
METHODS["my-lms"] = Method("my_lms", (3,), "MyLms", "set_up")
turns = (49.9 * k / 3200 - phase / 3 for k in range(1600) for phase in range(3))
samples, results = array("f", (cos(2 * pi * turn) for turn in turns)), {}
for name in ("native", "portable"):
    kernel = engine.load("means", name)
    means = states.blank("Means", phases=3)
    means.step = 0.01
    state = states.ready(means, kernel)
    for _ in range(100):
        mean = kernel.feed(state, array("f", [2, 3, 4]))
    estimator = Estimator("my-lms", 3200, engine=name, mu=0.02)
    estimator.feed(samples)
    results[estimator.engine] = [mean / 1e6, estimator.frequency_hz]
print(json.dumps(results))
"""


@since("1.1.0")
def test_a_users_kernels_build_and_run_on_both_engines(release, tmp_path):
    """They are added to a copy of the firmware, which another process then imports."""

    def python(*arguments):
        path = os.pathsep.join(map(str, (tmp_path, ROOT / "tools")))
        result = subprocess.run(
            [sys.executable, *arguments],
            env={**os.environ, "PYTHONPATH": path},
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    require(toolchain.zig(), "ziglang")
    package = shutil.copytree(ROOT / "firmware" / "gridfreq", tmp_path / "gridfreq")
    for name in KERNELS:
        shutil.copy(folder(release) / f"{name}.py.txt", package / "kernels" / f"{name}.py")
    python("-m", "gridfreq_tools.native", *KERNELS, "--arch", "armv6m")
    assert all((package / "native" / "armv6m" / f"{name}.mpy").exists() for name in KERNELS)
    expected = [pytest.approx(2 * (1 - 0.99**100), abs=1e-5), pytest.approx(49.9, abs=1e-3)]
    assert json.loads(python("-c", PROGRAM)) == {"native": expected, "portable": expected}
