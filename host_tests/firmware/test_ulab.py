"""Harmonics and estimators on real ulab, which only the WebAssembly port here has.

That port runs no native code. So ulab's share runs there with the heap locked, and the native
kernels' share on the Unix port, around a stand-in that replays numpy's FFT.
"""

import json
import shutil
import subprocess
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import pytest

from gridfreq import engine
from gridfreq.buffers import floats, ints
from gridfreq_tools import link
from gridfreq_tools.signals import Harmonic, Scenario
from support import ROOT, require

PACKAGE, VERSION = "@micropython/micropython-webassembly-pyscript", "1.29.0-6"
DISTORTED = Scenario(Harmonic(3, 0.04), Harmonic(5, 0.03), offset_hz=0.37, duration_s=2.6)


@pytest.fixture(scope="module")
def runtime(pytestconfig):
    npm, cache = require(shutil.which("npm"), "npm"), pytestconfig.cache.mkdir("ulab")
    if not (cache / VERSION).exists():
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            options = "--prefix", scratch, "--ignore-scripts", "--no-audit", "--no-fund"
            result = subprocess.run([npm, "install", *options, f"{PACKAGE}@{VERSION}"], timeout=300)
            require(result.returncode == 0, PACKAGE)
            try:
                Path(scratch, "node_modules", PACKAGE).rename(cache / VERSION)
            except OSError:
                assert (cache / VERSION).exists()  # Another worker was quicker.
    return cache / VERSION


@pytest.fixture
def run_ulab(runtime, rig_folder):
    def run(source):
        folder, _ = rig_folder(DISTORTED)
        prelude = "import json, micropython, sys; sys.path.append('/work'); import rig\n"
        (folder / "script.py").write_text(prelude + textwrap.dedent(source))
        command = ["node", Path(__file__).with_name("run_ulab.mjs"), runtime, ROOT / "firmware"]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
        assert result.returncode == 0, result.stdout + result.stderr[-2000:]
        return json.loads(result.stdout.splitlines()[-1]), (folder / "output.bin").read_bytes()

    return run


def check_harmonics(messages):
    found = [message for message in messages if isinstance(message, link.Harmonics)]
    assert [each.phase for each in found] == ["a", "b", "c"]
    for each in found:
        assert each.thd == pytest.approx(0.05, abs=3e-4)
        expected = dict.fromkeys(range(2, 12), 0) | {3: 0.04, 5: 0.03}
        assert each.ratios == pytest.approx(expected, abs=5e-4)


def test_harmonics_come_from_ulabs_fft_with_the_heap_locked(run_ulab):
    _, sent = run_ulab(
        """
        sys.modules["select"] = rig.host
        loop = rig.start(rig.Sampler(), harmonics=True)
        fft = loop.readers["harmonics"]._spectrogram

        def locked_fft(record, scratchpad, out):
            micropython.heap_lock()
            fft(record, scratchpad=scratchpad, out=out)
            micropython.heap_unlock()

        loop.readers["harmonics"]._spectrogram = locked_fft
        rig.play(loop)
        rig.finish(loop)
        """
    )
    check_harmonics(link.Decoder().feed(sent))


def test_estimators_take_ulab_arrays(run_ulab):
    results, _ = run_ulab(
        """
        from array import array
        from ulab import numpy as np
        from gridfreq import Estimator

        wave = np.cos(np.arange(1000) * (2 * np.pi * 50.4 / 500))
        results = []
        for samples, estimates in ((wave, np.zeros(1000)), (array("f", wave), array("f", wave))):
            estimator = Estimator("wlms4", 500, phases=1)
            estimator.feed(samples)
            estimator.track(samples, estimates)
            results += [estimator.frequency_hz, estimates[-1]]
        print(json.dumps(results))
        """
    )
    assert results == pytest.approx([50.4] * 4, abs=1e-3)


def test_a_sampler_that_averages_does_not_lower_the_harmonics():
    time_s = (np.arange(512)[:, None] + (np.arange(16) - 7.5) / 16) / 3200
    wave = (np.cos(2 * np.pi * 50 * time_s) + 0.03 * np.cos(2 * np.pi * 550 * time_s)).mean(axis=1)
    spectrum = abs(np.fft.fft(wave * np.sin(np.pi * np.arange(512) / 512) ** 4))
    report, timing, ratios = ints(4, 0, 0, 0, 50_000_000), floats(2, 6.25, 1 / 3200), floats(11)
    engine.load("frame_harmonics").levels(floats(512, *spectrum), report, timing, ratios)
    assert (ratios[0], ratios[10]) == pytest.approx((0.03, 0.03), rel=0.002)


def test_the_native_share_of_harmonics_allocates_nothing(rig, tmp_path):
    wave = DISTORTED.voltages(np.arange(512) / 3200)[:, 0]
    spectrum = abs(np.fft.fft(wave * np.sin(np.pi * np.arange(512) / 512) ** 4))
    (tmp_path / "spectrum.bin").write_bytes(spectrum.astype("f4").tobytes())
    run = rig(
        """
        class Ulab:
            float, itemsize, spectrum = None, 4, open("spectrum.bin", "rb")

            def zeros(self, _length):
                return self

            def frombuffer(self, buffer, dtype):
                return buffer

            def spectrogram(self, record, scratchpad, out):
                if out is not self:
                    self.spectrum.seek(0)
                    self.spectrum.readinto(out)

        Ulab.numpy = sys.modules["ulab"] = sys.modules["ulab.utils"] = Ulab()
        loop = rig.start(rig.Sampler(), harmonics=True)
        rig.finish(loop, locked=rig.play_locked(loop))
        """,
        DISTORTED,
    )
    assert run.locked
    check_harmonics(run.messages)
