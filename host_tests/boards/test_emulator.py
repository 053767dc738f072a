"""The whole product on real MicroPython for a Pico and a Pico W. `pytest -s` shows its figures."""

import csv
import io
import json
from itertools import islice

import pytest
from boards.changes_at_random import (
    HEAP_SCATTER_BYTES,
    change_at_random,
    free_bytes_with,
    next_health,
)
from emulated import IMAGE_VARIABLES, MQTT, WITH_NETWORK, console_on, image_of, running

from gridfreq.methods import METHODS
from gridfreq_tools import link
from gridfreq_tools.emulator import FREQUENCY_HZ, EmulatedBoard
from gridfreq_tools.errors import InputError
from support import ROOT

each_board = pytest.mark.parametrize("name", IMAGE_VARIABLES)

EVERY_METHOD = """
import micropython
from gridfreq import Board

def measure(method, blocks):
    with Board(method=method, engine="native") as board:
        records = iter(board)
        micropython.heap_lock()
        try:
            while blocks and board.meter.report.status != "ok":
                next(records)
                blocks -= 1
        finally:
            micropython.heap_unlock()
    return board.meter.report.frequency_hz
"""

# An example has no end, so this closes its board. It begins near the end of the first minute.
FOR_FOUR_SECONDS = """
from gridfreq import Board

def send(board, *_):
    board.uptime_s = max(board.uptime_s, 58)
    if board.uptime_s >= 62:
        board.close()

count_seconds = Board._count_seconds
Board._count_seconds = lambda board: (count_seconds(board), send(board))
"""


def reports(csv_text):
    return list(csv.DictReader(io.StringIO(csv_text)))[10:]


def worst_error_hz(rows):
    assert {row["status"] for row in rows} == {"ok"}
    return max(abs(float(row["frequency_hz"]) - FREQUENCY_HZ) for row in rows)


@each_board
def test_flash_twice_monitor_selftest_and_capture(gridfreq_cli, name, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with EmulatedBoard(blank=True, image=image_of(name)) as board:

        def succeed(command, *args):
            done = gridfreq_cli(command, "--port", board.port, *args)
            assert done.code == 0, done.err
            return done

        assert "copied 3 files" in succeed("flash", "--board", name).err
        assert "copied 0 files" in succeed("flash", "--board", name, "--set", "trip_pin=15").err
        slow = ("--method", "aclms", "--set", "mu=0.0001")
        failed = gridfreq_cli("flash", "--board", name, "--port", board.port, *slow)
        assert failed.code == 1 and "aclms did not settle" in failed.err
        assert "portable" not in failed.err

        rows = reports(succeed("monitor", "--count", 100).out)
        assert {row["record"] for row in rows} == {"report"} and worst_error_hz(rows) < 0.002
        tested = json.loads(succeed("selftest", "--json").out)
        assert (tested["engine"], tested["allocated_bytes"]) == ("native", 0)
        succeed("capture", "--duration", 1, tmp_path / "mains.gfcap")
    assert worst_error_hz(reports(gridfreq_cli("estimate", tmp_path / "mains.gfcap").out)) < 0.002
    print(f"\n{name}: {tested}")


@each_board
def test_every_method_reads_true_with_the_heap_locked(name):
    console = console_on(name)
    console.run(EVERY_METHOD)
    for method in METHODS:
        hz = console.value(f"measure({method!r}, 300)")
        assert hz == pytest.approx(FREQUENCY_HZ, abs=0.05), method


@each_board
@pytest.mark.parametrize("example", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_every_example(name, example):
    has_mqtt = "mqtt" in example
    console = console_on(name, WITH_NETWORK, **(MQTT if has_mqtt else {}))
    console.run(FOR_FOUR_SECONDS)
    said = console.run((ROOT / "examples" / example).read_text(encoding="utf-8"))
    if example == "print_frequency.py":
        assert said.splitlines()[-1] == f"{FREQUENCY_HZ} Hz"
    elif example == "log_to_flash.py":
        mean_hz = console.value("open('frequency.csv').read()").split(",")[-2]
        assert float(mean_hz) == pytest.approx(FREQUENCY_HZ, abs=0.002)
    elif example == "shed_load.py":
        assert (said, console.value("board.lost_samples")) == ("", 0)
        assert console.pico.chip.gpio[14].value.name == "HIGH"
    else:
        assert has_mqtt and console.value("inner_broker.wire.published") > 16


@each_board
def test_rates_up_to_the_highest(name):
    _, board = running(name, rate_hz=25600, profile="precise")
    changes = [{"rate_hz": rate_hz, "profile": "fast"} for rate_hz in (400, 6400, 8000, 25600)]
    changes += [{"method": "aclms", "profile": "precise"}]
    at_60_hz = {"nominal_hz": 60, "protection": "off", "rate_hz": 30720}
    changes += [{"method": "quarter-cycle", **at_60_hz}]
    for change in [{"watchdog": False}, *changes]:
        board.set(**change)
        before, after = next_health(board, FREQUENCY_HZ), next_health(board, FREQUENCY_HZ)
        assert after.lost_samples == before.lost_samples, change
        print(f"\n{name}, {change}: load {after.load:.0%}", end="")
    assert board.selftest()["passed"]


def test_a_meter_that_cannot_keep_up_is_refused_and_the_old_one_goes_on():
    _, board = running("pico", trip_pin=15)
    next_health(board, FREQUENCY_HZ)
    with pytest.raises(InputError, match="cannot keep up.*portable"):
        board.set(engine="portable")
    assert next_health(board, FREQUENCY_HZ).blind_s > 0
    assert board.settings()["engine"] == "auto" and board.selftest()["passed"]


def test_thirty_changes_with_mqtt_on():
    pico, board = running("pico_w", WITH_NETWORK, trip_pin=4, **MQTT)
    raised = []
    for pin in (4, 5):
        pico.chip.gpio[pin].add_listener(lambda state, _: raised.append(state.name == "HIGH"))
    first = board.settings() | MQTT
    free = [free_bytes_with(board, first)]
    log = change_at_random(board, 30, 1, FREQUENCY_HZ, [1600, 3200, 6400, 8000], is_full=True)
    free.append(free_bytes_with(board, first))
    print(f"\nfree heap {free}", *log, sep="\n")
    assert not any(raised)
    assert not any(blind_s for _, restarts, blind_s in log if not restarts)
    states = (str(message) for message in board if isinstance(message, link.NetworkState))
    assert "publishing" in islice(states, 15)  # It joins the Wi-Fi again after the last reset.
    assert free[1] >= free[0] - HEAP_SCATTER_BYTES
