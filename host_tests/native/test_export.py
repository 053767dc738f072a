import subprocess

import numpy as np
import pytest
from native.workloads import sine

from gridfreq_tools.measure import run_meter, run_raw
from gridfreq_tools.native import toolchain
from gridfreq_tools.native.translate import kernel_names
from gridfreq_tools.signals import Adc, FrequencyStep, Sag, Scenario
from support import require


@pytest.fixture
def example(gridfreq_cli, tmp_path):
    """Export, compile without a warning, and give what the example prints for some samples."""

    def run(samples, *options):
        folder = tmp_path / "c"
        assert gridfreq_cli("export-c", folder, *options).code == 0
        sources = sorted(folder.glob("*.c"))
        assert {path.stem for path in sources} == {"example", *kernel_names()}
        compiler = require(toolchain.host_compilers(), "a C compiler")[0]
        flags = ("-std=c11", "-fwrapv", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror")
        subprocess.run([*compiler, *flags, *sources, "-lm", "-o", folder / "example"], check=True)
        text = "\n".join(" ".join(map(repr, row)) for row in samples.tolist())
        return subprocess.check_output(folder / "example", input=text, text=True)

    return run


def test_the_meters_example_equals_the_meter(example):
    scenario = Scenario(Sag("C", start_s=0.3), FrequencyStep(2.5), duration_s=2)
    counts = scenario.sample(3200, Adc()).counts
    lines = example(counts).splitlines()
    readings = run_meter(counts, 3200, engine="native")
    events = [f"{event.name} {event.value:g}" for event in readings.events]
    assert [line for line in lines if line.startswith(("sag", "trip"))] == events
    assert len(events) == 3
    assert [line for line in lines if line not in events] == [
        f"{report.status} {report.frequency_hz:.6f}" if report.frequency_hz else report.status
        for report in readings.reports
    ]


def test_a_methods_example_equals_the_estimator(example):
    samples = sine(50.7, 1000, 2000).astype("f")
    printed = example(samples, "--method", "wlms4", "--rate", 1000, "--set", "window=8")
    expected_hz = run_raw(samples, 1000, "wlms4", window=8)[-1]
    assert float(printed) == pytest.approx(expected_hz, abs=5e-6)
    assert np.isclose(expected_hz, 50.7, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--method", "guess"), "unknown method"),
        (("--method", "aclms", "--set", "mu=5"), "stability bound"),
        (("--set", "prefilter=fir"), "prefilter is not one"),
        (("--method", "aclms", "--phases", 1), "needs three phases"),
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
