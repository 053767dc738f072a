import io
import time
from array import array
from dataclasses import replace
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure
from rich.console import Console

from gridfreq.net.status import WIFI_PASSWORD_REFUSED
from gridfreq.records import STATUSES
from gridfreq_tools import link
from gridfreq_tools.monitor import painter, table, view
from gridfreq_tools.monitor import state as state_module
from gridfreq_tools.monitor.feed import Break, Entry
from gridfreq_tools.monitor.plot import scene_of
from gridfreq_tools.monitor.services import with_services
from gridfreq_tools.monitor.state import State


@pytest.fixture
def live(monkeypatch, description, report):
    """A view that has just been given a report, on a clock that moves only when told."""
    state = State()
    now = SimpleNamespace(s=time.monotonic(), state=state)
    for module in (state_module, view):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now.s))

    def add(message, ago_s=0):
        state.add(Entry(message, now.s - ago_s))

    def screen(encoding="utf-8"):
        file = io.TextIOWrapper(io.BytesIO(), encoding)
        Console(file=file, width=80).print(view.View(state))
        return file.buffer.getvalue().decode()

    now.add, now.screen = add, screen
    assert "waiting" in screen()
    add(description)
    add(report(1, 49.9), ago_s=30)
    add(link.Health(0.17, 1, 64, 0, 0, 1, 0, True, 30))
    add(link.Harmonics("a", 0.05, {2: 0.0, 3: 0.03, 5: 0.04}))
    add(report(31, 50.1234, -0.25))
    return now


def frequency_line(screen):
    return next(line for line in screen.splitlines() if "Frequency" in line).split()[2:-1]


def test_it_says_whether_the_relay_is_armed_and_how_long_it_was_blind(live):
    assert "armed" not in live.screen().lower()
    live.add(link.Health(0.17, 1, 64, 0, 0, 1, 0, False, 31, blind_s=2.3, armed=False))
    assert "blind 2.3 s  NOT ARMED" in live.screen()
    live.add(link.Health(0.17, 1, 64, 0, 0, 1, 0, False, 32, blind_s=2.3, armed=True))
    assert "blind 2.3 s  armed" in live.screen()


def test_it_shows_everything(live):
    live.add(link.Gap(7))
    live.add(link.Text("[bold]\x1b[2Jboot"))
    screen = live.screen()
    assert frequency_line(screen) == ["50.1234", "Hz", "ok"]
    for shown in ("-0.250 Hz/s", "b 231.0 V", "load 17%", "TRIPPED", "lost frames 7", "H5 4.00%"):
        assert shown in screen
    assert screen.index("▁") < screen.index("█")
    assert "[bold][2Jboot" in screen
    assert "50.1234" in live.screen("ascii")


@pytest.mark.parametrize("cause", ["silence", "unplugged", "backlog"])
def test_a_stale_value_is_not_shown(live, report, cause):
    if cause == "silence":
        live.s += 1.5
    elif cause == "unplugged":
        live.add(Break("unplugged"))
    else:
        live.add(report(32, 50.2), ago_s=10)
    screen = live.screen()
    assert frequency_line(screen)[:3] == ["-", "no", "data"]
    assert not any(shown in screen for shown in ("Hz/s", "231", "load", "H5"))


def test_a_report_without_a_frequency_shows_its_status(live, report):
    live.add(report(32, status="no_signal"))
    assert frequency_line(live.screen()) == ["-", "no_signal"]


def test_history_is_bounded(live, report):
    for second in range(500):
        live.s += 1
        live.add(report(second))
    assert len(live.state.history) <= 61


def words(screen):
    return " ".join(screen.replace("│", " ").split())


@pytest.mark.parametrize("status", STATUSES[1:])
def test_without_an_ok_value_it_leads_with_the_last_second_and_advises(live, report, status):
    bad = report(32, status=status)
    bad.extra[3] = 49_987_600
    live.add(bad)
    assert frequency_line(live.screen())[:3] == ["49.9876", "Hz", status]
    (advice,) = live.state.advice
    assert advice in words(live.screen())


def test_a_fault_that_comes_and_goes_stays_told_until_it_is_mended(live, report):
    for status in ["hold", "hold", "clipped", "ok"] * 20:
        live.add(report(32, status=status))
    assert "Lower it with the divider" in words(live.screen())
    for _ in range(150):
        live.add(report(33))
    assert "Input" not in live.screen()


@pytest.mark.parametrize("status", ["disturbed", "hold"])
def test_lost_phases_and_a_weak_signal_are_named(live, report, description, status):
    options = description.meter_options | {"bits": 12, "volts_per_count": [1, 1, 1]}
    live.add(replace(description, meter_options=options))
    weak = report(32, status=status, rms_v=(72.4, 0, 0))
    weak.extra[7] = 0b110
    live.add(weak)
    for told in ("only 5% of the ADC's range", "profile=precise", "Phases b and c", "phases=1"):
        assert told in words(live.screen())


def test_it_shows_the_engine_the_clock_the_network_and_both_methods(live, report, description):
    options = description.meter_options | {"method": "clms"}
    run = replace(description, meter_options=options, engine="portable", engine_note="no room")
    dated = report(32, status="unlocked")
    dated.extra[:] = array("i", (20833, 60, 5, 0, 0, 49_700_000, 50_010_000, 0, 1, -1, 250_000))
    clock = link.ClockState("gps", "locked", 31.2, 0.04, 5e-6, 0, None, 0)
    network = link.NetworkState(WIFI_PASSWORD_REFUSED)
    sent = [Entry(each, live.s) for each in (run, dated, clock, network, clock, network)]
    entries = list(with_services(sent, None))
    for entry in entries:
        live.add(entry.message)
    for shown in (
        "portable: no room",
        "clms 49.7000 Hz quarter-cycle 50.0100 Hz",
        "2027-01-15 00:01:00.0 UTC grid time -0.750 s",
        "Clock gps locked, +31.20 ± 0.04 ppm",
        "Network the Wi-Fi refused the password",
    ):
        assert shown in words(live.screen())
    records = [row["record"] for row in map(table.row_of, entries) if row]
    assert records == ["report", "clock", "network"]

    axes = Figure().subplots(3)
    painter.draw(axes, scene_of(live.state))
    drawn = {line.get_label(): line.get_ydata()[-1] for line in axes[0].lines}
    assert (drawn["clms"], drawn["quarter-cycle"]) == (49.7, 50.01)
