"""The RP2 sampler on real MicroPython, against a model of the chip's registers."""

from pathlib import Path

import numpy as np
import pytest

from support import run_micropython

SCRIPT = """
import json, micropython, mock_rp2
from array import array
chip, sampler = mock_rp2.start({options})
blocks = [array("H", bytearray(400)) for _ in range(40)]
views = [memoryview(block) for block in blocks]
lost = [0] * 40
size = 0
def run():
    for i in range(40):
        if i == 10:
            {fault}
        while (block := sampler.read()) is None:
            sampler.idle()
        views[i][: len(block)] = block
        lost[i] = sampler.lost_samples
    return len(block)
micropython.heap_lock()
size = run()
micropython.heap_unlock()
sampler.stop()
stopped = not chip.cs & 8 and all(dma.closed for dma in chip.channels)
blocks = [list(block[:size]) for block in blocks]
print(json.dumps([blocks, lost, sampler.rate_hz, sampler.skew_s, stopped]))
"""


def sample(options="", fault="pass", phases=3):
    script = SCRIPT.format(options=options, fault=fault)
    blocks, lost, rate_hz, skew_s, stopped = run_micropython(script, cwd=Path(__file__).parent)
    assert stopped
    counts = np.array(blocks).reshape(40, -1, phases)
    assert (counts >> 10 == np.arange(phases)).all(), "a phase is in another's place"
    numbers = counts[:, :, 0] & 1023
    assert (np.diff(numbers) % 1024 == 1).all(), "a block is torn"
    missing = (numbers[1:, 0] - numbers[:-1, -1] - 1) % 1024
    return lost[1:], missing, rate_hz, skew_s


@pytest.mark.parametrize("chip", ["RP2040", "RP2350"])
def test_blocks_are_gapless_without_allocating_across_the_clock_wrap(chip):
    lost, missing, rate_hz, skew_s = sample(repr(chip))
    assert not any(lost) and not missing.any()
    assert rate_hz == 3200
    assert skew_s == pytest.approx(1 / 9600)


def test_the_rate_is_the_one_the_divider_achieves():
    lost, missing, rate_hz, _ = sample("rate_hz=3840, nominal_hz=60")
    assert not any(lost) and not missing.any()
    assert rate_hz == pytest.approx(48e6 / (4166 + 171 / 256) / 3, rel=1e-12)


def test_one_phase():
    lost, missing, _, _ = sample("phases=1", phases=1)
    assert not any(lost) and not missing.any()


@pytest.mark.parametrize("stall_ms", [0, 54, 160])
def test_blocks_of_a_quarter_cycle(stall_ms):
    lost, missing, _, _ = sample("blocks_per_cycle=4", f"chip.sleep_ms({stall_ms})")
    assert (np.array(lost) == missing).all()
    assert any(lost) == (stall_ms > 54)


def test_a_short_stall_loses_nothing():
    lost, missing, _, _ = sample(fault="chip.sleep_ms(54)")
    assert not any(lost) and not missing.any()


@pytest.mark.parametrize("stall_ms", [60, 79, 80, 81, 160, 1003, 8000])
@pytest.mark.parametrize("fault", ["chip.sleep_ms({})", "chip.stall_in_copy_ms = {}"])
def test_an_overrun_is_counted_to_the_sample(fault, stall_ms):
    lost, missing, _, _ = sample(fault=fault.format(stall_ms))
    assert (np.array(lost) % 1024 == missing).all()
    assert sum(lost) == pytest.approx(stall_ms * 3.2, abs=96)


@pytest.mark.parametrize(
    "fault",
    [
        "chip.channels[0].busy = False; chip.sleep_ms(1); chip.channels[0].busy = True",
        "chip.channels[0].busy = False",
        "chip.cs ^= 0x4000",
        "chip.cs |= 0x400",
        "chip.cs &= ~8",
    ],
    ids=["fifo overflow", "dma stopped", "channel slip", "conversion error", "adc stopped"],
)
def test_a_fault_is_reported_once_and_the_phases_realigned(fault):
    lost, *_ = sample(fault=fault)
    assert np.flatnonzero(lost).tolist() == [9]
    assert 60 <= lost[9] <= 200


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("pins=[28, 27, 26]", "must rise"),
        ("pins=[2, 27, 28]", "GPIO 2 has no ADC"),
        ("phases=1, rate_hz=400", "from 733"),
    ],
)
def test_refusals(options, words):
    script = f"""
        import json, mock_rp2
        try:
            mock_rp2.start({options})
        except ValueError as error:
            print(json.dumps(str(error)))
    """
    assert words in run_micropython(script, cwd=Path(__file__).parent)
