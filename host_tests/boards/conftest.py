import pytest

from gridfreq_tools import micropython
from gridfreq_tools.flash import files
from gridfreq_tools.virtual import Live, Sine, VirtualBoard
from support import require


@pytest.fixture
def board(monkeypatch, tmp_path):
    """A board with only MicroPython on it."""
    require(micropython.command(), "MicroPython")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    with VirtualBoard(Live(Sine(50.25)), blank=True, realtime=False) as virtual:
        yield virtual


@pytest.fixture
def flash(board, gridfreq_cli):
    return lambda *args, name="pico": gridfreq_cli(
        "flash", "--board", name, "--port", board.port, *args
    )


@pytest.fixture
def stocked(board):
    """The board with the library already in place, which spares most tests the copying."""
    for path, data in files.library(micropython.mpy()).items():
        (board.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (board.folder / path).write_bytes(data)
    return board
