"""The virtual board runs out of heap where the board that it stands for would."""

import subprocess

import mpy_cross
import pytest

from gridfreq.records import Report
from gridfreq_tools import link, micropython
from gridfreq_tools.errors import InputError
from gridfreq_tools.virtual import VirtualBoard
from support import extract, require

pytestmark = pytest.mark.skipif(not micropython.command(), reason="MicroPython is not installed")

MQTT = {"wifi_ssid": "home", "mqtt": "mqtt://localhost.invalid"}  # It has no name server to ask.
CHANGES = [{"profile": "precise"}, {"method": "aclms"}, {"method": "wlms3", "phases": 1}]


def change_thrice(folder):
    virtual = VirtualBoard(folder=folder, settings=MQTT, realtime=False)
    with virtual, link.connect(virtual.port, timeout_s=20) as board:
        for change in CHANGES:
            board.set(**change)
            assert next(m for m in board if isinstance(m, Report) and m.status == "ok")


def install_release(folder, commit):
    """As its `flash` did: precompiled, a file a module."""
    library = folder / "lib/gridfreq"
    extract(f"{commit}:firmware/gridfreq", library)
    for source in list(library.rglob("*.py")):
        subprocess.run([mpy_cross.mpy_cross, "-O3", "-s", source.name, source], check=True)
        source.unlink()


def test_this_firmware_takes_changes_with_mqtt_on(tmp_path):
    change_thrice(tmp_path)


def test_release_1_1_0_does_not(tmp_path):
    install_release(tmp_path, "c8704f7")
    with pytest.raises(InputError, match="too little RAM|MemoryError"):
        change_thrice(tmp_path)


@pytest.mark.parametrize(("board", "code"), [("virtual", 1), ("pico_w", 1), ("pico2", 0)])
def test_a_program_too_large_for_the_board_fails(gridfreq_cli, tmp_path, board, code):
    require(micropython.command(), "MicroPython")
    program = tmp_path / "greedy.py"
    program.write_text("from gridfreq import Board\nboard, table = Board(), bytearray(220_000)")
    result = gridfreq_cli("virtual", "--set", f"board={board}", "--run", program)
    assert (result.code, "MemoryError" in result.out) == (code, bool(code))
