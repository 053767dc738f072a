"""The RP2 sampler on real MicroPython, against a model of the chip's registers.

Most tests run at 400 S/s, as the model's DMA is slow.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from boards.mock_rp2 import START_US, triangle

from gridfreq_tools.signals import ADCS
from gridfreq_tools.signals.adc import Averager
from support import run_micropython

SCRIPT = """
import json, micropython, mock_rp2
from array import array
chip, sampler = mock_rp2.start({options})
{set_up}
views = [memoryview(array("H", bytearray(3072))) for _ in range({blocks})]
lost, ends_us, size = [0] * {blocks}, [0] * {blocks}, 0
def run():
    for i in range({blocks}):
        if i == 2:
            {fault}
        while (block := sampler.read()) is None:
            sampler.idle()
        views[i][: len(block)] = block
        lost[i], ends_us[i] = sampler.lost_samples, sampler.next_sample_us()
    return len(block)
micropython.heap_lock()
size = run()
micropython.heap_unlock()
sampler.stop()
assert not chip.cs & 8 and all(dma.closed for dma in chip.channels)
blocks = [list(view[:size]) for view in views]
clock = [sampler.phases, 48e6 * 256 / (chip.div + 256), sampler.rate_hz, sampler.skew_s]
print(json.dumps([blocks, lost, ends_us] + clock))
"""


class Run(NamedTuple):
    blocks: list
    lost: list
    ends_us: list
    phases: int
    conversion_rate_hz: float
    rate_hz: float
    skew_s: float

    @property
    def counts(self):
        return np.reshape(self.blocks, (len(self.blocks), -1, self.phases))

    @property
    def conversions(self):
        return round(self.conversion_rate_hz / self.rate_hz / self.phases)


def run(options="", fault="pass", blocks=5, set_up=""):
    script = SCRIPT.format(options=options, fault=fault, blocks=blocks, set_up=set_up)
    return Run(*run_micropython(script, cwd=Path(__file__).parent))


def checked(options="", fault="pass", blocks=5):
    """A run in which every count is the mean of its own phase about the instant claimed for it,
    and every sample between them is counted as lost."""
    result = run(options, fault, blocks)
    size, period_us = result.counts.shape[1], 1e6 / result.rate_hz
    ends_us = (np.array(result.ends_us) - START_US) % 2**30
    centres_us = np.add.outer(ends_us, (np.arange(size) - size) * period_us)
    spread = (np.arange(result.conversions) + 0.5) / result.conversions - 0.5
    for phase in range(result.phases):
        instants_us = np.add.outer(centres_us + phase * result.skew_s * 1e6, spread * period_us)
        means = triangle(instants_us, phase).mean(axis=-1)
        assert result.counts[..., phase] == pytest.approx(means, abs=2.1)
    missing = np.diff(ends_us) / period_us - size
    assert result.lost[1:] == pytest.approx(missing, abs=0.6)
    return result


@pytest.mark.parametrize("chip", ["RP2040", "RP2350"])
def test_blocks_are_gapless_without_allocating_across_the_clock_wrap(chip):
    result = checked(f"{chip!r}, rate_hz=3200", blocks=3)
    assert not any(result.lost)
    assert result.rate_hz == 3200
    assert result.skew_s == pytest.approx(1 / 153_600)


def test_the_rate_is_the_one_the_divider_achieves():
    result = checked("rate_hz=3840, nominal_hz=60, channels_taken=5", blocks=3)
    assert not any(result.lost)
    assert result.rate_hz == pytest.approx(48e6 / (260 + 107 / 256) / 48, rel=1e-12)


@pytest.mark.parametrize("skew", [176, 192, 208, 224])  # The middle two straddle a page.
def test_it_works_wherever_the_heap_puts_its_buffers(skew):
    assert not any(checked(f"skew={skew}", blocks=20).lost)


def test_one_phase_over_two_laps_of_the_ring():
    assert not any(checked("phases=1, rate_hz=480, nominal_hz=60", blocks=40).lost)


@pytest.mark.parametrize(("rate_hz", "phases"), [(4400, 3), (12800, 1), (25600, 3)])
def test_the_pico_model_oversamples_as_the_board_does(rate_hz, phases):
    result = checked(f"rate_hz={rate_hz}, phases={phases}, blocks_per_cycle=4", blocks=3)
    assert result.conversions == ADCS["pico"].conversions(rate_hz, phases) < 16


def test_the_pico_model_rounds_as_the_board_does():
    # The first round of conversions is dropped, and the rest count up in a scrambled order.
    set_up = "n = iter(range(-3, 9999)); chip.signal = lambda time_us, channel: next(n) ** 3 % 4093"
    counts = run(set_up=set_up + "; sampler.start()").counts
    conversions = np.arange(counts.size * 16).reshape(-1, 3) ** 3 % 4093
    assert (counts.reshape(-1, 3) == Averager(16).samples(conversions)).all()


def test_an_input_at_a_rail_reads_as_clipped():
    set_up = "chip.signal = lambda time_us, channel: (0, 4095, 4094)[channel]"
    assert (run(set_up=set_up).counts[1:] == [0, 4095, 4094]).all()


@pytest.mark.parametrize(
    "options", ["", "phases=1, rate_hz=3840, nominal_hz=60", "phases=1, blocks_per_cycle=4"]
)
def test_250_ms_without_the_cpu_loses_nothing_though_a_block_was_waiting(options):
    assert not any(checked(options, "sampler.idle(); chip.sleep_ms(250)", blocks=16).lost)


@pytest.mark.parametrize("stall_ms", [300, 319, 610])
@pytest.mark.parametrize("fault", ["chip.sleep_ms({})", "chip.stall_in_read_ms = {}"])
def test_an_overrun_is_counted_to_the_sample(fault, stall_ms):
    assert sum(checked(fault=fault.format(stall_ms)).lost) == pytest.approx(0.4 * stall_ms, abs=9)


@pytest.mark.parametrize("away_s", [8, 600, 1073.742, 7200])
def test_a_long_absence_is_counted_though_the_microseconds_wrap(away_s):
    lost = run(fault=f"chip.leap_ms({round(away_s * 1000)})").lost
    assert sum(lost) == pytest.approx(400 * away_s, abs=10)


@pytest.mark.parametrize(
    "fault",
    [
        "chip.channels[1].ctrl ^= 1; chip.sleep_ms(1); chip.channels[1].ctrl ^= 1",
        "chip.channels[1].left = 0",
        "chip.cs = chip.cs & ~0x7000 | (((chip.cs >> 12 & 7) + 1) % 3) << 12",
        "chip.cs |= 0x400",
        "chip.cs &= ~8",
        "chip.leap_ms(8)",
        "chip.div = chip.div * 2 // 3",
    ],
    ids=[
        "fifo overflow",
        "dma stopped",
        "channel slip",
        "conversion error",
        "adc stopped",
        "adc paused",
        "adc too fast",
    ],
)
def test_a_fault_is_reported_once_and_the_phases_realigned(fault):
    lost = checked(fault=fault).lost
    assert np.flatnonzero(lost).tolist() == [2]
    assert 8 <= lost[2] <= 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("pins=[28, 27, 26]", "must rise"),
        ("pins=[2, 27, 28]", "GPIO 2 has no ADC"),
        ("channels_taken=9", "four free DMA channels"),
        ("rate_hz=40000", "to 100000"),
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
