"""The pulse path on real Pico MicroPython in the emulator: PIO, DMA, the UART and the kernel.

It needs the image.
"""

import os
from functools import partial

import numpy as np
import pytest

from gridfreq_tools.clock.world import START_UTC_S, Second
from gridfreq_tools.emulator import IMAGE_VARIABLE, image_path

pytestmark = pytest.mark.skipif(
    not os.environ.get(IMAGE_VARIABLE), reason=f"{IMAGE_VARIABLE} is not set"
)

FAST_PPM = 60.3
PULSES = 14
BYTE_S = 10 / 9600

START = """
import micropython
from gridfreq import Board

board = Board(phases=1, rate_hz=1000, pps_pin=2, gps_uart=0, gps_rx_pin=1, blocks_per_cycle=1)
clock = board.services["clock"]

def run_locked(seconds):
    micropython.heap_lock()
    try:
        while board.uptime_s < seconds:
            board.measure()
            board.poll()
            board.sampler.idle()
    finally:
        micropython.heap_unlock()
"""


def test_a_pulse_gives_a_tenth_of_a_ppm_and_utc_within_10_us_without_allocating():
    from gridfreq_tools.emulator.console import Console
    from gridfreq_tools.emulator.pico import Pico, balanced

    conversions_s = []

    def signal(channel, time_s):
        conversions_s.append(time_s)
        return balanced(channel, time_s)

    pico = Pico(image_path(), signal)
    uart = pico.chip.uart[0]
    console = Console(pico)
    console.load_library()
    console.run(START)

    first_s, period_s = pico.time_s + 0.2, 1 + FAST_PPM * 1e-6
    for count in range(PULSES):
        pulse_s = first_s + count * period_s
        # Each rings once, and every third is followed by a false one.
        for after_s in (0, 5e-6, 0.3)[: 2 + (count % 3 == 2)]:
            pico.drive(2, True, pulse_s + after_s)
            pico.drive(2, False, pulse_s + (after_s + 0.1 if after_s else 2e-6))
        for i, byte in enumerate(Second(count, [], START_UTC_S + count).sentence()):
            alarm = pico.chip.clock.create_alarm(partial(uart.feed_byte, byte))
            alarm.schedule((pulse_s + 0.15 + i * BYTE_S - pico.time_s) * 1e9)
    conversions_s.clear()
    console.run(f"board.start([]); run_locked({PULSES}); board.close()")

    assert console.value("(board.service_error, board.lost_samples)") == (None, 0)
    state = console.value("clock.as_dict()")
    assert (state["source"], state["state"], state["rejected"]) == ("gps", "locked", 4)
    assert state["error_ppm"] == pytest.approx(FAST_PPM, abs=0.1)

    report = "board.meter.report"
    sample = console.value(f"{report}.samples") - console.value(f"{report}.delay_samples")
    del conversions_s[0]  # The sampler drops it.
    each = round(1 / 1000 / np.median(np.diff(conversions_s)))
    centres_s = np.reshape(conversions_s[: len(conversions_s) // each * each], (-1, each)).mean(1)
    true_s = (np.interp(sample, np.arange(len(centres_s)), centres_s) - first_s) / period_s
    error_us = console.value(f"{report}.utc_us") - START_UTC_S * 10**6 - true_s * 1e6
    print(f"{state['error_ppm']} ppm for {FAST_PPM}, and UTC {error_us:+.1f} us out")
    assert abs(error_us) < 10
