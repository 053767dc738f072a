import csv
import json
import signal
import subprocess
import sys
import time
from datetime import datetime, timezone

import pytest
from brokers import Mosquitto

from gridfreq.setup.settings import load
from gridfreq_tools import link
from gridfreq_tools.monitor.plot import Plot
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


def test_without_a_display_the_plot_says_what_to_do(gridfreq_cli, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    result = gridfreq_cli("monitor", "--port", "virtual", "--plot")
    assert result.code == 2
    assert "--plot FILE.png" in result.err


def test_a_plot_that_cannot_be_written_does_not_end_the_log(gridfreq_cli, tmp_path):
    log, plot = tmp_path / "mains.csv", tmp_path / "live.png"
    plot.mkdir()
    result = gridfreq_cli(
        "monitor", "--port", "virtual", "--count", 9, "--log", log, "--plot", plot
    )
    assert (result.code, len(reports(csv.DictReader(log.read_text().splitlines())))) == (0, 9)
    assert result.err.count(f"cannot write to {plot}") == 1
    assert set(tmp_path.iterdir()) == {log, plot}


def test_reading_does_not_wait_for_a_plot_that_hangs(gridfreq_cli, monkeypatch, tmp_path):
    def hang(plot, scene):
        if scene:
            plot._ending.wait()
        return ""

    monkeypatch.setattr(Plot, "_ask", hang)
    monkeypatch.setattr("gridfreq_tools.monitor.plot.PICTURE_INTERVAL_S", 0.01)
    options = ("--port", "virtual", "--count", 20, "--plot", tmp_path / "live.png")
    assert len(reports(csv.DictReader(gridfreq_cli("monitor", *options).out.splitlines()))) == 20


def test_intervals_by_day_are_read_back(gridfreq_cli, tmp_path):
    options = ("--log", tmp_path / "mains.csv", "--interval", 0.2, "--daily", "--count", 30)
    with VirtualBoard(Live(Sine(50.25))) as board:
        result = gridfreq_cli("monitor", "--port", board.port, *options, "--set", "hold=off")
        assert (result.code, load(str(board.folder / "gridfreq.json"))["hold"]) == (0, False)
    facts = json.loads(gridfreq_cli("log", tmp_path, "--json").out)
    assert facts["logged_s"] == pytest.approx(0.6)
    assert facts["frequency"]["mean_hz"] == pytest.approx(50.25, abs=0.002)
    assert (tmp_path / f"mains-{facts['start'][:10]}.csv").exists()


@pytest.mark.parametrize("password", ["s3cret", "wr0ng"])
def test_it_publishes_or_names_a_refused_password(password, tmp_path):
    with Mosquitto(tmp_path, ("me", "s3cret")) as broker, VirtualBoard() as board:
        url, log = broker.url.replace("//", f"//me:{password}@"), tmp_path / "log.csv"
        command = [sys.executable, "-m", "gridfreq_tools", "monitor", "--port", board.port]
        command += ["--log", log, "--mqtt", url, "--mqtt-topic", "hall", "--duration", "120"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as monitor:
            try:
                said = next(s for s in monitor.stderr if "publishing" in s or "refused" in s)
                if password == "s3cret":
                    state = broker.wait_for("hall/state", 2)
                    assert state["frequency_max_hz"] == pytest.approx(50, abs=0.01)
            finally:
                monitor.terminate()
    expected = "publishing" if password == "s3cret" else "refused the user name or password"
    assert expected in said and expected in log.read_text()
    assert password not in said + log.read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--daily",), "--daily needs --log"),
        (("--interval", 0.001), "--interval is from"),
        (("--mqtt-topic", "hall"), "need --mqtt URL"),
        (("--mqtt", "http://me:s3cret@"), "mqtt://"),
        (("--mq=mqtt://me:s3cret@",), "ambiguous"),
    ],
)
def test_bad_options_are_refused_before_the_port_opens(gridfreq_cli, tmp_path, options, message):
    result = gridfreq_cli("monitor", "--port", tmp_path / "none", *options)
    assert result.code == 2
    assert message in result.err and "s3cret" not in result.err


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
        assert load(str(board.folder / "gridfreq.json")) == changed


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
