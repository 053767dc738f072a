"""What a user stored with a release opens whole, with the right values."""

import csv
import json
import select
import shutil
from datetime import datetime

import numpy as np
import pytest
from brokers import until
from release.stored import RELEASES, folder, leaves, since, stored

from gridfreq.records import Report
from gridfreq_tools import link, micropython
from gridfreq_tools.signals import parse
from gridfreq_tools.virtual import Live, Sine, VirtualBoard
from support import require

# Each log has a row for each report. From 1.1.0 there are also logs of intervals, in version 2.
LOGS = [(release, name) for release in RELEASES for name in ("log.csv", "log.jsonl")]
INTERVAL_LOGS = [
    (release, name) for release in RELEASES[1:] for name in ("intervals.csv", "intervals.jsonl")
]


def board_with_settings(release, flash, servers):
    """A board with the release's file, whose two server names are changed to those of `servers`."""
    text = (folder(release) / "gridfreq.json").read_text()
    text = text.replace("broker.invalid", servers.broker_address)
    text = text.replace("ntp.invalid", servers.ntp_address)
    if json.loads(text).get("wifi_ssid"):
        require(micropython.command(), "MicroPython")
    with VirtualBoard(folder=flash):
        (flash / "gridfreq.json").write_text(text)
    return VirtualBoard(Live(Sine(50.05), clock_ppm=80), folder=flash, realtime=False), text


@since("1.0.0")
def test_a_board_boots_from_the_settings_and_applies_their_calibration(
    release, tmp_path, silent_servers
):
    virtual, text = board_with_settings(release, tmp_path, silent_servers)
    with virtual, link.connect(virtual.port, timeout_s=60) as board:
        report = next(m for m in board if isinstance(m, Report) and m.status == "ok")
        settings = board.settings()
    released = json.loads(text.replace("not-a-password", "********"))
    assert settings.pop("version") >= released.pop("version")
    assert {key: settings[key] for key in released} == released
    assert report.frequency_hz == pytest.approx(50.05, abs=5e-4)  # 4 mHz off if uncalibrated
    rms_counts = 1.3 / 3.3 * 4096 / 2**0.5
    assert report.rms_v == pytest.approx(rms_counts * np.array([0.2, 0.21, 0.22]), rel=2e-3)


@since("1.1.0")
def test_the_settings_reach_their_broker_and_time_server(release, tmp_path, silent_servers):
    def read_until_readable(server):
        """The board runs only while its port is read."""
        until(lambda: board.read(0.01) and select.select([server], [], [], 0)[0], server)

    virtual, _ = board_with_settings(release, tmp_path, silent_servers)
    with virtual, link.connect(virtual.port, timeout_s=60) as board:
        read_until_readable(silent_servers.ntp)
        read_until_readable(silent_servers.broker)
        with silent_servers.broker.accept()[0] as client:
            read_until_readable(client)
            login = client.recv(999)
    assert len(silent_servers.ntp.recv(99)) == 48
    assert b"example/mains/availability" in login
    assert login.endswith(b"\x00\x05meter\x00\x0enot-a-password")


@since("1.0.0")
def test_the_capture(release, gridfreq_cli):
    """It holds 50.05 Hz at 1.3 V on a 3.3 V ADC whose clock is fast.

    In 1.0.0 that is by 80 ppm, and calibrated. In 1.1.0 it is by 200 ppm, which is 10 mHz, and only
    the capture's steering records correct it.
    """
    result = gridfreq_cli("estimate", folder(release) / "mains.gfcap")
    rows = list(csv.DictReader(result.out.splitlines()))
    assert result.code == 0 and float(rows[-1]["time_s"]) > 0.55
    for row in rows[10:]:
        assert row["status"] == "ok"
        assert float(row["frequency_hz"]) == pytest.approx(50.05, abs=3e-3)
        assert float(row["rms_c_v"]) == pytest.approx(0.22 * 1.3 / 3.3 * 4096 / 2**0.5, rel=2e-3)


@since("1.1.0")
def test_the_capture_keeps_its_utc(release, gridfreq_cli):
    """GPS dated its first sample."""
    first = datetime.fromisoformat("2027-06-30T23:30:29.325634")
    result = gridfreq_cli("estimate", folder(release) / "mains.gfcap")
    rows = list(csv.DictReader(result.out.splitlines()))[10:]
    since_s = [(datetime.fromisoformat(row["utc"][:-1]) - first).total_seconds() for row in rows]
    assert rows and since_s == pytest.approx([float(row["time_s"]) for row in rows], abs=5e-4)


def carried_on(gridfreq_cli, released, copy, *options):
    """The rows of a released log, and those that three more reports add to a copy of it."""

    def rows(path):
        lines = path.read_text().splitlines()
        return list(csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines))

    shutil.copy(released, copy)
    result = gridfreq_cli("monitor", "--port", "virtual", "--count", 3, "--log", copy, *options)
    assert result.code == 0, result.err
    old, now = rows(released), rows(copy)
    assert [{key: row[key] for key in was} for was, row in zip(old, now, strict=False)] == old
    return old, now[len(old) :]


@pytest.mark.parametrize(("release", "name"), LOGS)
def test_a_log_is_carried_on(gridfreq_cli, tmp_path, release, name):
    old, new = carried_on(gridfreq_cli, folder(release) / name, tmp_path / name)
    added = [row for row in new if row["record"] == "report"]
    assert len(added) == 3
    for row in added:
        assert set(old[0]) <= set(row) and None not in row and row["status"] == "settling"


@pytest.mark.parametrize(("release", "name"), INTERVAL_LOGS)
def test_a_log_of_intervals_is_carried_on(gridfreq_cli, tmp_path, release, name):
    old, new = carried_on(gridfreq_cli, folder(release) / name, tmp_path / name, "--interval", 0.5)
    added = [row for row in new if row["record"] == "interval"]
    assert sum(float(row["duration_s"]) for row in added) == pytest.approx(0.06, abs=1e-3)
    released = next(row for row in old if row["record"] == "interval")
    for row in added:
        assert set(released) <= set(row) and None not in row and int(row["version"]) >= 2


@pytest.mark.parametrize(("release", "name"), LOGS + INTERVAL_LOGS)
def test_a_log_is_summarised(gridfreq_cli, release, name):
    """It holds 50.05 Hz, and a type D sag to 0.5."""
    result = gridfreq_cli("log", folder(release) / name)
    assert result.code == 0 and "50.0500 Hz" in result.out and "type D on a to 0.50" in result.out


@since("1.1.0")
def test_the_summary_keeps_its_members_and_values(release, gridfreq_cli):
    result = gridfreq_cli("log", folder(release) / "intervals.csv", "--json")
    today, released = leaves(json.loads(result.out)), leaves(stored(release, "summary.json"))
    assert {path: today[path] for path in released} == pytest.approx(released, abs=1e-4)


@since("1.0.0")
def test_the_scenario_gives_the_same_samples(release):
    """It has noise, and every kind of part that the release added."""
    expected = np.loadtxt(folder(release) / "scenario.csv", delimiter=",", skiprows=1)
    signal = parse(folder(release) / "scenario.json").sample(37, seed=7)
    assert signal.samples == pytest.approx(expected[:, 1:4], abs=1e-6)
    assert signal.true_frequency_hz == pytest.approx(expected[:, 4], abs=1e-6)
