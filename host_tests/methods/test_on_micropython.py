"""The methods on real MicroPython: both engines agree, and the native one allocates nothing."""

import math

import numpy as np
import pytest

from gridfreq.methods import METHODS
from gridfreq_tools.signals import Noise, Scenario, Unbalance
from support import run_micropython

SCRIPT = """
import json, micropython
from array import array
from gridfreq import Estimator

def allocates(estimator, samples, estimates_hz):
    micropython.heap_lock()
    try:
        estimator.feed(samples)
        estimator.track(samples, estimates_hz)
        return estimator.frequency_uhz < 0
    except MemoryError:
        return True
    finally:
        micropython.heap_unlock()

def run(method, engine, samples, **options):
    estimator = Estimator(method, 1000, engine=engine, **options)
    estimates_hz = array("f", bytearray(4 * (len(samples) // options["phases"])))
    estimator.track(samples, estimates_hz)
    return list(estimates_hz), allocates(estimator, samples, estimates_hz)

results = {}
for options in %r:
    with open("%%d.bin" %% options["phases"], "rb") as file:
        samples = array("f", file.read())
    for engine in ("native", "portable"):
        results.setdefault(engine, []).append(run(%r, engine, samples, **options))
print(json.dumps(results))
"""


@pytest.mark.parametrize("method", METHODS)
def test_native_agrees_with_portable_and_alone_runs_with_the_heap_locked(method, tmp_path):
    scenario = Scenario(Unbalance(), Noise(60), offset_hz=0.37, degrees=11, duration_s=0.503)
    samples = scenario.sample(1000).samples.astype(np.float32)
    samples[-3:] = [[math.nan], [math.inf], [1e38]]
    cases = [{"phases": phases} for phases in METHODS[method].phases]
    if method in ("aclms", "wlms3", "wlms4"):
        cases += [{"phases": 3, "prefilter": name} for name in ("butterworth", "fir")]
    for phases in (1, 3):
        samples[:, :phases].tofile(tmp_path / f"{phases}.bin")

    results = run_micropython(SCRIPT % (cases, method), cwd=tmp_path)

    for (native_hz, native_allocates), (portable_hz, portable_allocates) in zip(
        results["native"], results["portable"], strict=True
    ):
        assert np.isfinite([native_hz, portable_hz]).all()
        assert native_hz[100:500] == pytest.approx(portable_hz[100:500], abs=1e-4)
        assert np.median(native_hz) != 50
        assert (native_allocates, portable_allocates) == (False, True)
