"""The quick emulated Pico does what the exact one does."""

import os

import pytest

from gridfreq_tools.emulator import FREQUENCY_HZ, IMAGE_VARIABLE, image_path

pytestmark = pytest.mark.skipif(
    not os.environ.get(IMAGE_VARIABLE), reason=f"{IMAGE_VARIABLE} is not set"
)

WORK = """
import math
def work():
    table = {str(i): math.sqrt(i) / 7 + math.sin(i) for i in range(200)}
    return sum(sorted(table.values())), [-10**9 // i % 97 for i in range(1, 200)]
"""

METER = """
from gridfreq import Board
board = Board()
board.start([])
while board.uptime_s < 2:
    board.measure()
    board.poll()
    board.sampler.idle()
"""


def start(**options):
    from gridfreq_tools.emulator.console import Console
    from gridfreq_tools.emulator.pico import Pico

    return Console(Pico(image_path(), **options))


def after_reset(console, code):
    """Run code that ends in a reset. Give the next REPL and the time until it came."""
    pico = console.pico
    began_s = pico.time_s
    pico.write(code.encode() + b"\x04")
    while pico.chip.watchdog.read_uint32(8) == 0:  # Its REASON.
        assert pico.time_s < began_s + 1
        pico.run()
    return type(console)(pico), pico.time_s - began_s


def test_results_are_the_same_and_cycles_within_a_tenth():
    outcomes = []
    for exact in (True, False):
        console = start(exact=exact)
        console.run(WORK)
        outcomes.append(console.cycles("(mark(), work(), mark())"))
    (exact_value, exact_cycles), (value, cycles) = outcomes
    assert value == exact_value
    assert cycles == pytest.approx(exact_cycles, rel=0.1)


def test_the_meter_reads_true_and_loses_nothing():
    console = start()
    console.load_library()
    console.run(METER)
    assert console.value("board.meter.report.frequency_hz") == pytest.approx(FREQUENCY_HZ, abs=2e-3)
    assert console.value("board.lost_samples") == 0


def test_new_machine_code_replaces_the_old_at_its_address():
    console = start()
    for number in range(1, 5):
        console.run(f"@micropython.viper\ndef give() -> int: return {number}")
        assert console.value("give()") == number
        console.soft_reset()


def test_a_timer_interrupts_a_busy_loop_and_drives_a_pin():
    console = start()
    times_s = []
    console.run("import machine, time; pin = machine.Pin(15, machine.Pin.OUT)")
    console.pico.chip.gpio[15].add_listener(lambda *_: times_s.append(console.pico.time_s))
    console.run(
        "timer = machine.Timer(period=10, callback=lambda _: pin.toggle(), hard=True)\n"
        "began_ms = time.ticks_ms()\n"
        "while time.ticks_ms() - began_ms < 55: pass\n"
        "timer.deinit()"
    )
    assert [t - times_s[0] for t in times_s] == pytest.approx([0, 0.01, 0.02, 0.03, 0.04], abs=2e-4)


@pytest.mark.parametrize(
    ("code", "wait_s"),
    [
        ("machine.reset()", 0),
        ("machine.WDT(timeout=200)\nwhile True: pass", 0.2),
        ("machine.WDT(timeout=200)\ntime.sleep(5)", 0.2),
    ],
)
def test_a_reset_keeps_the_files_and_nothing_else(code, wait_s):
    console = start()
    console.run("import machine, time\nwith open('kept', 'w') as file: file.write('so far')")
    console, took_s = after_reset(console, code)
    assert wait_s <= took_s < wait_s + 0.1
    assert console.value("(open('kept').read(), 'file' in globals())") == ("so far", False)
