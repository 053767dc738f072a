import io
import time
from types import SimpleNamespace

import pytest
from rich.console import Console

from gridfreq_tools import link
from gridfreq_tools.monitor import state as state_module
from gridfreq_tools.monitor import view
from gridfreq_tools.monitor.feed import Break, Entry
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
