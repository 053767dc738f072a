"""The whole product on real Pico MicroPython. It needs the image, and takes a few minutes."""

import csv
import io
import json
import os
from contextlib import closing

import pytest

from gridfreq.methods import METHODS
from gridfreq_tools.emulator import FREQUENCY_HZ, IMAGE_VARIABLE, EmulatedBoard
from gridfreq_tools.flash.repl import Repl

EVERY_METHOD = """
import gc, micropython
from gridfreq import Meter
from gridfreq.setup.settings import load
from gridfreq.samplers.rp2 import Sampler

def feed(sampler, meter, blocks):
    while blocks:
        block = sampler.read()
        if block is None:
            sampler.idle()
            continue
        if sampler.lost_samples:
            meter.skip(sampler.lost_samples)
        meter.feed(block)
        blocks -= 1

def measure(method, phases, blocks):
    sampler = Sampler(dict(load(), phases=phases))
    meter = Meter(3200, phases=phases, skew_s=sampler.skew_s, method=method, engine="native")
    sampler.start()
    micropython.heap_lock()
    try:
        while blocks and meter.report.status != "ok":
            feed(sampler, meter, 2)
            blocks -= 2
    finally:
        micropython.heap_unlock()
        sampler.stop()
    return meter.report.frequency_hz
"""


@pytest.mark.skipif(not os.environ.get(IMAGE_VARIABLE), reason=f"{IMAGE_VARIABLE} is not set")
def test_flash_boot_sample_and_monitor(gridfreq_cli):
    with EmulatedBoard(blank=True) as board:
        flashed = gridfreq_cli("flash", "--board", "pico", "--port", board.port)
        assert flashed.code == 0, flashed.err

        log = gridfreq_cli("monitor", "--port", board.port, "--count", 100)
        rows = list(csv.DictReader(io.StringIO(log.out)))
        assert {row["record"] for row in rows} == {"report"}, log.err
        assert {row["status"] for row in rows[10:]} == {"ok"}
        worst_hz = max(abs(float(row["frequency_hz"]) - FREQUENCY_HZ) for row in rows[10:])
        assert worst_hz < 0.002

        tested = json.loads(gridfreq_cli("selftest", "--port", board.port, "--json").out)
        assert (tested["engine"], tested["allocated_bytes"]) == ("native", 0)
        assert tested["passed"]

        with closing(Repl(board.port)) as repl:
            repl.open()
            repl.run(EVERY_METHOD)
            for name, method in METHODS.items():
                hz = repl.run(f"print(measure({name!r}, {max(method.phases)}, 300))", patience=10)
                assert float(hz) == pytest.approx(FREQUENCY_HZ, abs=0.05), name
    print(f"monitor's worst error: {worst_hz * 1e3:.2f} mHz; self-test: {tested}")
