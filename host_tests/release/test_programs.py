"""What a release documents for MicroPython alone still works on the virtual board."""

import json
import os
import subprocess
import sys

import pytest
import serial
from brokers import until
from release.stored import folder, since, stored

from gridfreq_tools import micropython
from gridfreq_tools.signals import FrequencyStep, Scenario
from gridfreq_tools.virtual import Playback, VirtualBoard
from support import extract, require


@pytest.fixture(autouse=True)
def real_micropython():
    require(micropython.command(), "MicroPython")


def printed_by(virtual):
    """All that the board's program prints. It must succeed."""
    output = bytearray()

    def has_ended():
        status = virtual.exit_status
        output.extend(more := terminal.read(4096))
        return status is not None and not more

    with virtual, serial.Serial(virtual.port, timeout=0.05) as terminal:
        until(has_ended, "the program's end")
    assert virtual.exit_status == 0, output.decode()
    return output.decode()


@since("1.1.0")
def test_a_program_finds_the_members_of_a_board(release, silent_servers):
    settings = {
        "wifi_ssid": "example",
        "wifi_password": "not-a-password",
        "mqtt": f"mqtt://{silent_servers.broker_address}",
        "ntp": silent_servers.ntp_address,
        "trip_pin": 15,
    }
    step, changes = FrequencyStep(2.45, start_s=1.5, duration_s=1), []
    virtual = VirtualBoard(
        Playback.of_scenario(Scenario(step, offset_hz=0.05, duration_s=8)),
        settings=settings,
        realtime=False,
        program=folder(release) / "program.py.txt",
        on_pin=lambda pin, level: changes.append((pin, level)),
    )
    assert printed_by(virtual).strip() == "all is well"
    assert (15, 1) in changes and virtual.pins[15] == 0


@since("1.1.0")
def test_the_selftest_runs_from_a_program(release, tmp_path):
    program = tmp_path / "program.py"
    program.write_text("from gridfreq.app import selftest; selftest.main()")
    result = json.loads(printed_by(VirtualBoard(program=program, realtime=False)).splitlines()[-1])
    assert result["passed"] and set(stored(release, "words.json")["selftest"]) <= set(result)


def test_the_tools_of_1_1_0_change_this_firmwares_settings(tmp_path):
    extract("c8704f7", tmp_path)
    paths = os.pathsep.join(str(tmp_path / part) for part in ("firmware", "tools"))
    script = """
import sys
from gridfreq_tools import link
with link.connect(sys.argv[1]) as board:
    runs = [board.description.run, board.set(trip_pin=5).run, board.set(profile="precise").run]
    print(link.__file__, len(set(runs)), board.description.profile)
"""
    with VirtualBoard() as virtual:
        command = [sys.executable, "-c", script, virtual.port]
        done = subprocess.run(command, env={"PYTHONPATH": paths}, capture_output=True, text=True)
    assert done.stdout.startswith(str(tmp_path)), done.stderr
    assert done.stdout.split()[1:] == ["3", "precise"]
