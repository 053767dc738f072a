import csv
import json
import signal
import subprocess
import sys
import time
from datetime import datetime, timezone

import matplotlib
import pytest

from gridfreq_tools import link
from gridfreq_tools.virtual import Live, Sine, VirtualBoard


def reports(rows):
    return [row for row in rows if row["record"] == "report"]


def test_a_pipe_gets_csv_with_utc_times(gridfreq_cli):
    before = datetime.now(timezone.utc)
    with VirtualBoard(Live(Sine(50.25))) as board:
        result = gridfreq_cli("monitor", "--port", board.port, "--count", 15)
    rows = reports(csv.DictReader(result.out.splitlines()))
    assert (result.code, len(rows)) == (0, 15)
    assert float(rows[-1]["frequency_hz"]) == pytest.approx(50.25, abs=0.002)
    stamp = datetime.strptime(rows[-1]["utc"], "%Y-%m-%dT%H:%M:%S.%f%z")
    assert before < stamp < datetime.now(timezone.utc)
    assert "quarter-cycle" in result.err


def test_a_played_signal_gives_its_events_and_a_plot_then_ends(gridfreq_cli, tmp_path):
    port, plot = "virtual:sag-d duration_s=1.6", tmp_path / "live.png"
    result = gridfreq_cli("monitor", "--port", port, "--format", "jsonl", "--plot", plot)
    rows = [json.loads(line) for line in result.out.splitlines()]
    assert [row["sag_type"] for row in rows if row.get("event") == "sag"] == ["D"]
    assert list(tmp_path.iterdir()) == [plot]
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_without_a_display_the_plot_says_what_to_do(gridfreq_cli):
    matplotlib.use("agg")
    result = gridfreq_cli("monitor", "--port", "virtual", "--plot")
    assert result.code == 2
    assert "--plot FILE.png" in result.err


def test_a_port_that_was_never_there_is_an_error(gridfreq_cli, tmp_path):
    result = gridfreq_cli("monitor", "--port", tmp_path / "ttyACM9")
    assert (result.code, result.out) == (2, "")
    assert "there is no port" in result.err


def test_a_log_goes_on_after_a_kill(gridfreq_cli, tmp_path):
    log = tmp_path / "mains.csv"
    with VirtualBoard() as board:
        options = ["monitor", "--port", board.port, "--log", str(log)]
        for number, code in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0)):
            before = log.read_text() if log.exists() else ""
            with subprocess.Popen([sys.executable, "-m", "gridfreq_tools", *options]) as process:
                deadline = time.monotonic() + 120
                while time.monotonic() < deadline and process.poll() is None:
                    if log.exists() and log.stat().st_size > len(before) + 2000:
                        break
                    time.sleep(0.05)
                process.send_signal(number)
            assert process.returncode == code
            assert log.read_text().startswith(before)
        assert gridfreq_cli(*options, "--duration", 0.3).out == ""
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert [row["detail"] for row in rows].count("the monitor was not running") == 2
    times_s = [float(row["time_s"]) for row in reports(rows)]
    assert len(times_s) > 30
    assert times_s == sorted(times_s)


def test_settings_are_shown_changed_and_refused_together(gridfreq_cli):
    with VirtualBoard(realtime=False) as board:

        def settings(*pairs):
            return gridfreq_cli("settings", "--port", board.port, *(f"--set={p}" for p in pairs))

        changed = json.loads(settings("protection=off", "volts_per_count=[1,2,3]").out)
        assert (changed["protection"], changed["volts_per_count"]) == ("off", [1, 2, 3])
        for bad, named in (("nominal_hz=55", "nominal_hz"), ("self=1", "self")):
            refused = settings("profile=precise", bad)
            assert refused.code == 2
            assert named in refused.err
        assert json.loads(settings().out) == changed
        assert json.loads((board.folder / "gridfreq.json").read_text()) == changed


def test_trips_are_reset(gridfreq_cli):
    sine = Sine(53)
    with VirtualBoard(Live(sine), settings={"trip_pin": 5}, realtime=False) as board:
        with link.connect(board.port) as connection:
            next(m for m in connection if isinstance(m, link.Health) and m.tripped)
            sine.frequency_hz = 50
            connection.set(profile="fast")
        assert board.pins[5] == 1
        assert gridfreq_cli("settings", "--port", board.port, "--reset-trips").code == 0
        assert board.pins[5] == 0
