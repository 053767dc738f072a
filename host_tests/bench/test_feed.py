import time
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from gridfreq.records import Report
from gridfreq_tools import link
from gridfreq_tools.monitor import feed
from gridfreq_tools.monitor.feed import Break, follow
from gridfreq_tools.virtual import VirtualBoard


def breaks_until_reports_resume(entries):
    reasons, deadline = [], time.monotonic() + 120
    for entry in entries:
        assert time.monotonic() < deadline, reasons
        if isinstance(entry.message, Break):
            reasons.append(entry.message.reason)
        elif isinstance(entry.message, Report) and "the board rebooted" in reasons:
            return reasons
    raise AssertionError("the monitor gave up")


def test_it_outlasts_a_reset_and_an_unplugging(tmp_path):
    device = tmp_path / "ttyACM0"
    with closing(follow(str(device))) as entries:
        with VirtualBoard(realtime=False) as board:
            device.symlink_to(board.port)
            next(entry for entry in entries if isinstance(entry.message, Report))
            board.reset()
            assert breaks_until_reports_resume(entries)[-1] == "the board rebooted"
            device.unlink()
        gone = next(e.message for e in entries if isinstance(e.message, Break) and e.message.final)
        assert "unplugged" in gone.reason
        assert [entry.message for entry in islice(entries, 2)] == [None, None]
        with VirtualBoard(realtime=False) as board:
            device.symlink_to(board.port)
            assert breaks_until_reports_resume(entries) == ["the board rebooted"]
            entries.close()


@pytest.fixture
def scripted(monkeypatch):
    """Follow a board that sends (arrival time, message) pairs and is then unplugged."""

    def play(*script):
        now, pending, commands = SimpleNamespace(s=0.0), list(script), []

        def read(_timeout_s):
            if not pending:
                raise link.LinkError("unplugged")
            now.s, message = pending.pop(0)
            return message

        @contextmanager
        def connect(_port):
            yield SimpleNamespace(read=read, command=commands.append)

        monkeypatch.setattr(link, "connect", connect)
        monkeypatch.setattr(feed, "time", SimpleNamespace(monotonic=lambda: now.s))
        entries = []
        for entry in follow("port"):
            if entry.message == Break("unplugged", final=True):
                break
            entries.append(entry)
        return SimpleNamespace(
            times_s=[e.host_s for e in entries if isinstance(e.message, Report)],
            breaks=[e.message.reason for e in entries if isinstance(e.message, Break)],
            commands=commands,
        )

    return play


def test_frames_that_waited_for_the_description_are_dated_when_they_were_measured(
    scripted, description, report
):
    waited = [(101.0, report(at_s)) for at_s in (0.2, 0.6)]
    seen = scripted((101.0, description), *waited, (101.1, report(1.1)), (101.3, report(1.3)))
    assert seen.times_s == pytest.approx([100.19, 100.59, 101.09, 101.29])  # Less the meter's delay


def test_every_gap_is_marked_but_not_what_was_dropped_before_joining(scripted, description, report):
    seen = scripted(
        *[(900, description), (900, report(1)), (900, link.Gap(40000)), (900, report(800))],
        *[(901, report(801)), (902, link.Gap(3)), (902, report(802))],
        *[(908, None), (920, None), (921, replace(description, run=2))],
        *[(922, link.Stopped("Ctrl-C")), (990, None), (991, replace(description, boot_id=9))],
    )
    assert len(seen.times_s) == 3
    assert seen.breaks == [
        "frames lost: 3",
        "the board fell silent",
        "the meter restarted",
        "the meter stopped: Ctrl-C",
        "the board rebooted",
    ]


def test_an_abandoned_capture_is_ended(scripted, description):
    samples = link.Samples(0, np.zeros((10, 3), np.uint16), 0)
    assert scripted((1, description), (2, samples), (3, samples)).commands == ["capture off"]
