"""The ESP32 sampler on real MicroPython, against a model of the chip's timer and ADC."""

from pathlib import Path

import numpy as np
import pytest

from gridfreq_tools.flash import boards
from gridfreq_tools.measure import run_meter
from support import run_micropython

BLOCKS = 60
SCRIPT = """
import json, micropython, mock_esp32
from array import array
chip, sampler = mock_esp32.start({options})
views = [memoryview(array("H", bytearray(96))) for _ in range({blocks})]
lost = [0] * {blocks}
size = 0
TIMEOUT = OSError(116)
def run():
    for i in range({blocks}):
        if i == 30:
            {fault}
        while (block := sampler.read()) is None:
            chip.run(1000, {late_us})
        views[i][: len(block)] = block
        lost[i] = sampler.lost_samples
    return len(block)
locked = "portable" not in {options!r}
if locked:
    micropython.heap_lock()
size = run()
if locked:
    micropython.heap_unlock()
assert chip.now_us > 200_000, "ticks_us has not wrapped"
print(json.dumps([[list(view[:size]) for view in views], lost]))
"""


def on_micropython(script):
    return run_micropython(script, cwd=Path(__file__).parent)


def sample(options="", fault="pass", late_us=0):
    script = SCRIPT.format(options=options, fault=fault, late_us=late_us, blocks=BLOCKS)
    blocks, lost = on_micropython(script)
    return np.array(blocks).reshape(BLOCKS, 16, -1), np.array(lost)


def worst_error_v(counts, lost, rate_hz=1600):
    """Against the true signal on an even grid, whose start alone is fitted."""
    board = boards.load("esp32")
    volts = board.adc_min_v + counts / 4095 * (board.adc_max_v - board.adc_min_v) - 1.3
    numbers = np.arange(BLOCKS * 16).reshape(BLOCKS, 16) + np.cumsum(lost)[:, None]
    turns = numbers[..., None] * 50 / rate_hz - np.arange(counts.shape[2]) / 3
    phasors = np.exp(2j * np.pi * turns)
    start = np.angle((volts * phasors.conj())[:20].sum())
    return np.abs(volts - (phasors * np.exp(1j * start)).real).max()


@pytest.mark.parametrize(
    ("options", "rate_hz"),
    [
        ("", 1600),
        ("phases=1", 1600),
        ("rate_hz=1920, nominal_hz=60", 1920),
        ("has_efuse=False", 1600),
    ],
)
def test_late_readings_land_on_the_grid_without_allocating_across_the_wrap(options, rate_hz):
    counts, lost = sample(options, late_us=300)  # Taken at face value, these are 47 mV off.
    assert not lost.any()
    assert worst_error_v(counts, lost, rate_hz) < 0.002


def test_a_run_of_slightly_slow_readings_leaves_no_hole():
    counts, lost = sample(fault="for _ in range(8): chip.slow_read_us = 60; chip.run(625)")
    assert not lost.any()
    assert worst_error_v(counts, lost) < 0.015  # 30 us of doubt is 9 mV at the steepest.


def test_a_restart_begins_a_new_grid_with_nothing_lost():
    counts, lost = sample(
        "engine='portable'", fault="chip.run(7_000); sampler.start(); chip.now_us += 12_345"
    )
    assert not lost.any()
    assert worst_error_v(np.tile(counts[30:], (2, 1, 1)), lost) < 0.002


def test_the_engines_agree():
    portable, _ = sample("engine='portable'", late_us=300)
    assert np.abs(portable - sample(late_us=300)[0]).max() <= 1


@pytest.mark.parametrize(
    "fault",
    ["chip.slow_read_us = 300", "chip.now_us += 900", "chip.fault = TIMEOUT", "chip.run(250_000)"],
)
def test_a_slow_or_failed_reading_a_short_stall_or_a_late_reader_loses_nothing(fault):
    counts, lost = sample(fault=fault)
    assert not lost.any()
    assert worst_error_v(counts, lost) < 0.003


@pytest.mark.parametrize(
    ("fault", "hole_s"),
    [
        ("chip.now_us += 3_000", 0.003),
        ("chip.now_us += 286_123", 0.286),
        ("chip.now_us += 900_001_234", 900),
        ("chip.run(500_000)", 0.23),
    ],
    ids=["short", "a collection", "a quarter of an hour", "ring overrun"],
)
def test_a_hole_is_counted_and_the_grid_kept(fault, hole_s):
    counts, lost = sample(fault=fault)
    assert np.count_nonzero(lost) == 1
    assert lost.sum() == pytest.approx(hole_s * 1600, abs=20)
    assert worst_error_v(counts, lost) < 0.003


@pytest.mark.parametrize(
    ("options", "status"),
    [("", "ok"), ("bias_v=1.0", "clipped"), ("bias_v=1.65", "clipped"), ("peak_v=1.12", "clipped")],
)
def test_leaving_the_linear_range_shows_as_clipped(options, status):
    counts, _ = sample(options, late_us=300)
    readings = run_meter(counts.reshape(-1, 3).astype(np.uint16), 1600)
    assert set(readings.status[10:]) == {status}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("read_us=100, rate_hz=3200", "takes 300 us to read 3 phases: set at most 2000"),
        ("name='ESP32C3', has_efuse=False", "no calibration eFuse"),
        ("pins=[32, 33, 44]", "GPIO 44 has no ADC"),
    ],
)
def test_refusals(options, words):
    assert words in on_micropython(f"""
        import json, mock_esp32
        try:
            mock_esp32.start({options})
        except ValueError as error:
            print(json.dumps(str(error)))
    """)


@pytest.mark.parametrize("phases", [1, 3])
def test_ctrl_c_cannot_land_in_the_callback(phases):
    """MicroPython raises a waiting Ctrl-C just where it would run a scheduled function."""
    assert on_micropython(f"""
        import json, micropython, mock_esp32
        chip, sampler = mock_esp32.start(phases={phases})
        order = []
        sampler._readers = [int] * {phases}  # Built in, like the real ones, so with no branch.
        def interrupt():
            micropython.schedule(order.append, "Ctrl-C")
            chip.callback(chip)
            order.append("callback")
        interrupt()
        while len(order) < 2:
            pass
        print(json.dumps([order, sampler._head]))
    """) == [["callback", "Ctrl-C"], 2 * phases + 1]


@pytest.mark.parametrize(
    ("options", "mhz"), [("", 240), ("name='ESP32C3'", 160), ("cpu_hz=80_000_000", 80)]
)
def test_the_cpu_runs_at_full_speed_unless_the_user_chose_one(options, mhz):
    script = f"import mock_esp32; print(mock_esp32.start({options})[0].cpu_hz)"
    assert on_micropython(script) == mhz * 1_000_000


def test_the_callbacks_time_and_the_next_samples_instant_are_known():
    busy_us, stamps_us, lost, age_us = on_micropython("""
        import json, mock_esp32
        chip, sampler = mock_esp32.start()
        stamps_us, lost = [], []
        for i in range(100):
            chip.now_us += 12_345 * (i == 50)
            while not sampler.read():
                chip.run(100, 300)
            stamps_us.append(sampler.next_sample_us())
            lost.append(sampler.lost_samples)
        print(json.dumps([sampler.busy_us, stamps_us, lost, chip.ticks_us() - stamps_us[-1]]))
    """)
    assert busy_us == 1600 * 3 * 50
    assert sum(lost) > 0
    assert list(np.diff(stamps_us) % 2**30) == [625 * (16 + each) for each in lost[1:]]
    assert 0 <= age_us < 3 * 625


def test_callbacks_can_run_while_a_late_reader_catches_up():
    """They cannot within a kernel's call, and a C3 takes 0.1 ms over each frame."""
    frames_a_call = on_micropython("""
        import json, mock_esp32
        chip, sampler = mock_esp32.start(blocks_per_cycle=1)
        chip.run(100_000)
        kernel, tails = sampler._kernel, [0]
        class Watched:
            PAUSED, WAITING, tail = kernel.PAUSED, kernel.WAITING, kernel.tail
            def fill(grid, ring, head, block):
                result = kernel.fill(grid, ring, head, block)
                tails.append(kernel.tail(grid) // 7)
                return result
        sampler._kernel = Watched
        assert sampler.read() and sampler.read()
        print(json.dumps([b - a for a, b in zip(tails, tails[1:])]))
    """)
    assert sum(frames_a_call) >= 64
    assert max(frames_a_call) <= 8


@pytest.mark.parametrize(("chosen", "during"), [(-1, 20_000), (2048, 2048)])
def test_the_heap_is_kept_tidy_while_a_meter_is_made_and_only_then(chosen, during):
    """Scattered by set-up, a C3's heap had no room for a second meter, and so for `set`."""
    script = f"""
        import gc, json
        from gridfreq import Meter, states
        seen, image = [], states.image
        states.image = lambda state: seen.append(gc.threshold()) or image(state)
        gc.threshold({chosen})
        Meter(1600)
        print(json.dumps(seen + [gc.threshold()]))
    """
    assert run_micropython(script, heap="400K") == [during, chosen]


def test_room_low_in_the_heap_is_held_until_sampling_starts():
    assert on_micropython("""
        import json, mock_esp32
        from gridfreq import chip
        chip.low_room.append(bytearray(8192))
        mock_esp32.Chip.init = lambda *_, **__: print(json.dumps(chip.low_room == []))
        mock_esp32.start()
    """)
