import csv
import signal
from itertools import islice

import pytest
import serial

from gridfreq.kernels.wire import frame as wire
from gridfreq.records import Report
from gridfreq_tools import link, rows
from gridfreq_tools.recordings.capture import CaptureReader
from gridfreq_tools.virtual import Live, Sine, VirtualBoard


class Overrunning(Live):
    """Loses 37 samples before every 40th block."""

    blocks = 0

    def read(self, samples, rate_hz, phases):
        self.blocks += 1
        lost = 0 if self.blocks % 40 else 37
        self.time_s += lost / rate_hz
        return lost, super().read(samples, rate_hz, phases)[1]


@pytest.fixture
def board():
    with VirtualBoard(realtime=False) as running:
        yield running


@pytest.fixture
def on_message(monkeypatch):
    """Put a function between the link and its reader."""

    def install(change):
        read = link.Connection.read
        monkeypatch.setattr(link.Connection, "read", lambda *args: change(read(*args)))

    return install


def is_block_at(message, sample):
    return isinstance(message, link.Samples) and message.first_sample == sample


def saved(path):
    """The samples in a capture, and its gaps."""
    blocks = list(CaptureReader(path).blocks())
    gaps = [block for block in blocks if isinstance(block, int)]
    return sum(len(block) for block in blocks if not isinstance(block, int)), gaps


@pytest.mark.parametrize(
    ("adc", "settings"),
    [
        (Live, {}),
        (Overrunning, {"clock_ppm": 31.7, "volts_per_count": [0.2, 0.21, 0.19]}),
        (Live, {"phases": 1, "nominal_hz": 60, "profile": "precise"}),
        (Live, {"method": "aclms", "params": {"mu": 0.05}}),
    ],
)
def test_estimate_gives_exactly_what_the_board_gave(
    gridfreq_cli, on_message, tmp_path, adc, settings
):
    heard, path = [], tmp_path / "mains.gfcap"
    on_message(lambda message: heard.append(message) or message)
    sine = Sine(settings.get("nominal_hz", 50) + 0.13)
    with VirtualBoard(adc(sine, noise_counts=1), settings=settings, realtime=False) as board:
        result = gridfreq_cli("capture", path, "--port", board.port, "--duration", 2)
    assert result.code == 0
    assert ("the board lost" in result.err) == (adc is Overrunning)
    phases = settings.get("phases", 3)
    reports = [m for m in heard if isinstance(m, Report)]
    given = [rows.cells(rows.report_row(m, phases) | rows.extra_row(m)) for m in reports]
    estimated = list(csv.reader(gridfreq_cli("estimate", path).out.splitlines()))[1:]
    assert sum("ok" in row for row in given) > 50
    assert len(estimated) - len(given) in (0, 1, 2)  # The last reports follow the last samples.
    assert estimated[: len(given)] == given


def test_samples_lost_on_the_link_are_marked(gridfreq_cli, board, monkeypatch, tmp_path):
    accept = link.Decoder._accept
    frames = []

    def lossy(decoder, frame):
        frames.extend([frame] * (frame.kind == wire.SAMPLES))
        return () if len(frames) == 50 and frames[-1] is frame else accept(decoder, frame)

    monkeypatch.setattr(link.Decoder, "_accept", lossy)
    result = gridfreq_cli("capture", tmp_path / "c", "--port", board.port, "--duration", 1)
    assert result.code == 1
    assert "10 samples did not reach" in result.err
    assert saved(tmp_path / "c") == (3190, [10])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_capture_is_kept_and_the_board_put_back(
    gridfreq_cli, board, on_message, tmp_path, number
):
    on_message(lambda m: signal.raise_signal(number) if is_block_at(m, 1000) else m)
    assert gridfreq_cli("capture", tmp_path / "c", "--port", board.port).code == 0
    assert saved(tmp_path / "c") == (1000, [])
    with link.connect(board.port) as connection:
        assert not any(isinstance(message, link.Samples) for message in islice(connection, 100))


def test_a_board_in_text_mode_goes_back_to_it(gridfreq_cli, tmp_path):
    with VirtualBoard(settings={"output": "text"}, realtime=False) as board:
        result = gridfreq_cli("capture", tmp_path / "c", "--port", board.port, "--duration", 0.1)
        assert result.code == 0
        with serial.Serial(board.port, timeout=60) as port:
            assert port.read(2000).count(b"frequency_hz: ") > 3


def test_a_reboot_ends_the_capture(gridfreq_cli, board, on_message, tmp_path):
    on_message(lambda m: (board.reset() if is_block_at(m, 1000) else None) or m)
    result = gridfreq_cli("capture", tmp_path / "c", "--port", board.port, "--duration", 600)
    assert result.code == 1
    assert "restarted" in result.err
    assert saved(tmp_path / "c")[0] >= 1000


def test_a_file_is_replaced_only_when_asked_and_once_a_board_answers(gridfreq_cli, board, tmp_path):
    path = tmp_path / "c"
    path.write_text("precious")
    assert "--force" in gridfreq_cli("capture", path, "--port", board.port).err
    assert gridfreq_cli("capture", path, "--port", tmp_path / "none", "--force").code == 2
    assert path.read_text() == "precious"
    gridfreq_cli("capture", path, "--port", board.port, "--force", "--duration", 0.1)
    assert saved(path) == (320, [])
