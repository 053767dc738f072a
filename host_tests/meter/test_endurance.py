"""The meter on real MicroPython: no allocation, no drift, and no trouble where counters wrap."""

import os

import numpy as np
import pytest

from gridfreq.meter import DEFAULT_METHOD
from gridfreq.methods import METHODS
from gridfreq_tools.signals import Adc, FrequencyStep, Sag, Scenario, Unbalance
from support import run_micropython

SAMPLES = int(os.environ.get("GRIDFREQ_ENDURANCE_SAMPLES", 4_000_000))
YEAR_SAMPLES = 3200 * 86400 * 366
EVENTFUL = Scenario(Sag("C", start_s=0.5), FrequencyStep(2.5, start_s=1), offset_hz=0.1)
PRELUDE = """
        import json, micropython
        from array import array
        from gridfreq import Meter
        with open("counts", "rb") as file:
            counts = array("H", file.read())
        log, logged = array("i", bytearray(40000)), 0

        def keep(record):
            global logged
            for i in range(5):
                log[logged + i] = record.ints[i]
            logged += 5

        def run(meter, lock=True):
            global logged
            logged = 0
            if lock:
                micropython.heap_lock()
            meter.feed(counts)
            meter.skip(7)
            meter.finish()
            meter.reset_trips()
            assert meter.report.status and meter.event.name and not meter.clipped_samples
            if lock:
                micropython.heap_unlock()
            return list(log[:logged])
"""


def on_micropython(folder, scenario, script, **options):
    scenario.sample(3200, Adc()).counts.tofile(folder / "counts")
    return run_micropython(PRELUDE + script, cwd=folder, **options)


def test_every_method_runs_under_heap_lock_and_agrees_with_portable(tmp_path):
    choices = [{"profile": "precise"}, *({"method": name} for name in (DEFAULT_METHOD, *METHODS))]
    results = on_micropython(
        tmp_path,
        EVENTFUL,
        f"""
        print(json.dumps([
            [run(Meter(3200, on_report=keep, engine=engine, **options), engine == "native")
             for engine in ("native", "portable")]
            for options in {choices}
        ]))
        """,
    )
    for options, result in zip(choices, results, strict=True):
        native, portable = np.reshape(result, (2, -1, 5))
        assert (native[:, :3] == portable[:, :3]).all(), options
        ok = native[:, 2] == 0
        assert ok.sum() > 20, options
        assert np.abs(native[ok, 3] - portable[ok, 3]).max() <= 100, options


@pytest.mark.parametrize(
    "start", [2**24 - 2000, 2**30 - 2000, 2**31 - 2000, 2**32 - 2000, YEAR_SAMPLES]
)
def test_the_clock_keeps_sample_resolution_across_every_wrap(tmp_path, start):
    fresh, aged, samples = on_micropython(
        tmp_path,
        EVENTFUL,
        f"""
        fresh, aged = (Meter(3200, on_report=keep, on_event=keep) for _ in range(2))
        fresh.skip(0)
        aged.skip({start})
        print(json.dumps([run(fresh), run(aged), aged.report.samples - fresh.report.samples]))
        """,
    )
    fresh, aged = np.reshape(fresh, (-1, 5)), np.reshape(aged, (-1, 5))
    assert samples == start
    assert ((aged - fresh)[:, :2] @ [1 << 24, 1] == start).all()
    assert (aged[:, 2:] == fresh[:, 2:]).all()


def test_the_count_of_clipped_samples_wraps_without_allocating(tmp_path):
    script = """
        meter, rails, clipped = Meter(3200), array("H", bytearray(12)), 0
        from gridfreq import states
        from gridfreq.unpacking import unpacked
        first = unpacked(meter._state)
        first.front.clipped_samples = (1 << 30) - 2
        meter._state = states.packed(first)
        micropython.heap_lock()
        meter.feed(rails)
        clipped = meter.clipped_samples
        micropython.heap_unlock()
        print(clipped)
        """
    assert on_micropython(tmp_path, EVENTFUL, script) == 4


@pytest.mark.parametrize("profile", ["fast", "precise"])
def test_the_error_at_the_end_is_what_it_was_in_the_first_minute(tmp_path, profile):
    # Ten seconds hold a whole number of cycles, so the signal repeats without a seam.
    scenario = Scenario(Unbalance((1, 0.95, 0.98)), offset_hz=0.1, duration_s=10)
    first, last, not_ok, events, ten_second_uhz = on_micropython(
        tmp_path,
        scenario,
        f"""
        worst_uhz = not_ok = events = 0

        def score(report):
            global worst_uhz, not_ok
            if report.status == "ok":
                worst_uhz = max(worst_uhz, abs(report.frequency_uhz - 50_100_000))
            elif report.status != "settling":
                not_ok += 1

        def count(event):
            global events
            events += 1

        def minutes(number):
            global worst_uhz
            worst_uhz = 0
            for _ in range(6 * number):
                meter.feed(counts)
            return worst_uhz

        meter = Meter(3200, profile="{profile}", engine="native", on_report=score, on_event=count)
        micropython.heap_lock()
        first = minutes(1)
        minutes({SAMPLES // (60 * 3200) - 1})
        last = minutes(1)
        micropython.heap_unlock()
        print(json.dumps([first, last, not_ok, events, meter.report.ints[5]]))
        """,
        timeout_s=None,
    )
    print(f"\n{profile}: worst {first} uHz in the first minute, {last} after {SAMPLES:,} samples")
    assert last == first < 1000
    assert (not_ok, events) == (0, 0)
    assert ten_second_uhz == pytest.approx(50_100_000, abs=20)
