"""`gridfreq log` on what `gridfreq estimate` prints."""

import json

import pytest


@pytest.fixture
def estimated(gridfreq_cli, tmp_path):
    """A minute at 50.02 Hz that steps by 0.1 Hz after 45 s, and has a sag at 10 s."""
    signal = tmp_path / "minute.wav"
    words = ("frequency-step:hz=0.1,start_s=45", "sag:type=D,start_s=10", "offset_hz=0.02")
    gridfreq_cli("simulate", *words, "--duration", 60, "--rate", 800, "--output", signal)

    def estimate(name, *options):
        (tmp_path / name).write_text(gridfreq_cli("estimate", signal, *options).out)
        return tmp_path / name

    return estimate


@pytest.mark.parametrize("every", [1, 75])
def test_reports_and_events_are_summarised(gridfreq_cli, estimated, every):
    files = estimated("reports.csv", "--every", every), estimated("events.csv", "--events")
    summary = json.loads(gridfreq_cli("log", *files, "--json").out)
    assert (summary["gaps"], summary["events"]) == (0, {"sag_start": 1, "sag": 1})
    assert summary["logged_s"] == pytest.approx(60, abs=0.1)
    assert summary["frequency"]["mean_hz"] == pytest.approx(50.045, abs=0.003)
    assert summary["limits"][0]["above_s"] == pytest.approx(15, abs=0.1 + 0.02 * every)


def test_times_count_from_the_start(gridfreq_cli, estimated, tmp_path):
    files = estimated("reports.csv"), estimated("events.csv", "--events")
    result = gridfreq_cli("log", *files, "--plot", tmp_path / "trend.svg")
    assert "0:00:00 to 0:00:59 from the start" in result.out and "1970" not in result.out
    assert "type D" in result.out and "from the start" in (tmp_path / "trend.svg").read_text()


def test_it_does_not_join_a_monitors_log(gridfreq_cli, estimated, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("utc,record,frequency_hz,status\n2027-01-15T08:00:00.250Z,report,49.9,ok\n")
    result = gridfreq_cli("log", log, estimated("reports.csv"))
    assert (result.code, "has no dates" in result.err) == (2, True)
    assert "49.9000 Hz" in gridfreq_cli("log", tmp_path).out
