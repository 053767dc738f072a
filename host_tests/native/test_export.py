import subprocess

import numpy as np
import pytest
from native.workloads import sine

from gridfreq_tools.measure import run_raw
from gridfreq_tools.native import toolchain
from gridfreq_tools.native.translate import kernel_names
from support import require


def test_the_c_compiles_cleanly_and_its_example_equals_the_estimator(gridfreq_cli, tmp_path):
    folder = tmp_path / "c"
    options = ("--method", "wlms4", "--rate", 1000, "--set", "window=8")
    assert gridfreq_cli("export-c", folder, *options).code == 0
    sources = sorted(folder.glob("*.c"))
    assert {path.stem for path in sources} == {"example", *kernel_names()}
    compiler = require(toolchain.host_compilers(), "a C compiler")[0]
    flags = ("-std=c11", "-fwrapv", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror")
    subprocess.run([*compiler, *flags, *sources, "-lm", "-o", folder / "example"], check=True)

    samples = sine(50.7, 1000, 2000).astype("f")
    text = "\n".join(" ".join(map(repr, row)) for row in samples.tolist())
    run = subprocess.run(folder / "example", input=text, capture_output=True, text=True, check=True)
    expected_hz = run_raw(samples, 1000, "wlms4", window=8)[-1]
    assert float(run.stdout) == pytest.approx(expected_hz, abs=5e-6)
    assert np.isclose(expected_hz, 50.7, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--method", "guess"), "unknown method"),
        (("--set", "mu=5"), "stability bound"),
        (("--set", "prefilter=fir"), "prefilter is not one"),
        (("--phases", 1), "needs three phases"),
    ],
)
def test_bad_options_write_nothing(gridfreq_cli, tmp_path, options, message):
    result = gridfreq_cli("export-c", tmp_path / "c", *options)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err


def test_nothing_is_overwritten(gridfreq_cli, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    result = gridfreq_cli("export-c", tmp_path)
    assert (result.code, (tmp_path / "README.md").read_text()) == (2, "mine")
    assert "is not empty" in result.err
