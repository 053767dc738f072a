"""Commands, sent to the virtual board as a user sends them."""

import re

import pytest
import serial

from gridfreq.methods import METHODS
from gridfreq.records import Event, Report
from gridfreq.setup.settings import load
from gridfreq_tools import link
from gridfreq_tools.errors import InputError
from gridfreq_tools.link.messages import Reply
from gridfreq_tools.virtual import Live, Sine, VirtualBoard

pytestmark = pytest.mark.usefixtures("real_micropython")


@pytest.fixture
def sine():
    return Sine(50.2)


@pytest.fixture
def virtual(sine):
    with VirtualBoard(Live(sine), realtime=False) as virtual:
        yield virtual


@pytest.fixture
def board(virtual):
    with link.connect(virtual.port, timeout_s=60) as board:
        yield board


def first(board, kind, is_wanted=lambda message: True):
    return next(message for message in board if isinstance(message, kind) and is_wanted(message))


def stored(virtual):
    return load(str(virtual.folder / "gridfreq.json"))


def test_every_method_can_be_chosen(board):
    methods = board.command("methods")
    assert set(methods) == {"quarter-cycle", *METHODS}
    for method in methods:
        about = board.set(method=method)
        assert (about.method, about.engine) == (method, "native")
        report = first(board, Report, lambda report: report.status == "ok" or report.time_s > 10)
        assert report.frequency_hz == pytest.approx(50.2, abs=0.05), method


def test_settings_are_stored_and_survive_a_reset(virtual, board):
    before = board.description
    board.command("set method=aclms params.mu=0.03 protection.rocof_hz_s=2 volts_per_count=0.5")
    virtual.reset()
    about = first(board, link.Description, lambda about: about.boot_id != before.boot_id)
    assert (about.meter_options["mu"], about.volts_per_count) == (0.03, [0.5] * 3)
    assert board.command("get protection") == {"protection": {"rocof_hz_s": 2}}
    board.set(method="wlms4", phases=1, rate_hz=1600)
    assert first(board, Report).rate_hz == 1600
    assert board.settings() == stored(virtual) and stored(virtual)["params"] == {}


def test_one_protection_setting_keeps_the_chosen_preset(board):
    board.set(protection="off")
    board.command("set protection.rocof_hz_s=2")
    assert board.settings()["protection"] == {"preset": "off", "rocof_hz_s": 2}


def test_a_refused_command_names_the_cause_and_changes_nothing(virtual, board):
    before, run = board.settings(), board.description.run
    for line, words in {
        "launch": "no command is named launch; there are capture",
        "help me": "help takes no arguments",
        "get colour": "no setting is named colour",
        "set": "set needs KEY=VALUE",
        "set profile": "profile is not KEY=VALUE",
        "set profile=precise colour=red": "no setting is named colour",
        "set nominal_hz=55": "nominal_hz must be 50 or 60",
        "set method=magic": "magic",
        "set method=aclms params.mu=9": "mu",
        "set method=aclms params.mu=fast": "mu",
        "set params.bits=8": "params.bits",
        "set protection.over1_hz=20": "over1_hz",
        "set harmonics=true": "ulab",
        "capture": "on or off",
    }.items():
        with pytest.raises(InputError, match=re.escape(words)):
            board.command(line)
    assert board.settings() == before == stored(virtual)
    assert board.set(hold=True).run == (run + 1) & 0xFFFF


def test_a_refused_sampler_leaves_the_old_one_running(virtual, board):
    run = board.description.run
    with pytest.raises(InputError, match="sampler absent does not run on this board"):
        board.set(sampler="absent")
    assert board.set(watchdog=False).run == (run + 1) & 0xFFFF
    assert first(board, Report, lambda report: report.status == "ok")
    assert stored(virtual)["sampler"] == "virtual"


def test_a_capture_too_fast_for_the_uart_is_refused(rig):
    run = rig(
        """
        loop = rig.start(rig.Sampler(), baud=115200)
        rig.command(loop, b"capture on")
        rig.finish(loop)
        """
    )
    assert "115200 baud carries at most 1650 S/s of 3 phases" in run.of(Reply)[0].error


def test_the_trip_pin_latches_until_reset(virtual, board, sine):
    board.set(trip_pin=7)
    assert virtual.pins == {7: 0}
    sine.frequency_hz = 52.5
    trip = first(board, Event, lambda event: event.name == "trip_overfrequency")
    with pytest.raises(InputError, match="still past its limit"):
        board.command("reset-trips")
    sine.frequency_hz = 50
    board.set(profile="precise")
    assert first(board, link.Health).tripped and virtual.pins == {7: 1}
    kept = [event for event in board.command("events") if event["event"] == trip.name]
    assert kept[0]["value"] == pytest.approx(trip.value)
    board.command("reset-trips")
    first(board, link.Health, lambda health: not health.tripped)
    assert virtual.pins == {7: 0}


def test_text_mode_answers_in_text_and_gives_way_to_the_tools():
    with VirtualBoard(settings={"output": "text"}, realtime=False) as virtual:
        with serial.Serial(virtual.port, timeout=60) as terminal:
            assert b"native engine" in terminal.readline()
            terminal.write(b"get output\r\n")
            assert terminal.read_until(b'{"output": "text"}').isascii()
        with link.connect(virtual.port, timeout_s=60) as board:
            assert first(board, Report) and board.settings()["output"] == "text"


def test_a_capture_left_running_is_ended_by_the_next_reader(virtual):
    with link.connect(virtual.port, timeout_s=60) as board:
        board.capture()
        assert first(board, link.Samples).first_sample == 0
    with link.connect(virtual.port, timeout_s=60) as board:
        first(board, link.Samples)
        board.settings()  # Commands are obeyed in order.
        while board._unread:
            board.read(0)
        first(board, link.Health)
        assert link.Samples not in {type(board.read(60)) for _ in range(50)}


def test_no_line_stops_the_meter_or_stores_what_would_not_boot(rig):
    run = rig(
        """
        import random
        from gridfreq.setup import settings

        random.seed(2)
        verbs = ["set"] * 12 + ["get", "capture", "events", "reset-trips", "", "\\x7f", "x" * 700]
        keys = sorted(set(settings.DEFAULTS) - {"output", "sampler", "rate_hz", "phases"})
        keys = [key for key in keys if key not in settings._VERSION_2_KEYS]
        keys += ["params.mu", "params.window", "params.", "protection.rocof_s", ""]
        values = '0 1 -1 60 0.02 1e999 1e-99 null true false [] [1,2,3] [[[[1]]]] {} {1:2}'.split()
        values += '{"a":1} " aclms wlms3 ekf precise portable off on = [ }'.split() + ["9" * 40, ""]
        loop = rig.start(rig.Sampler())
        settings.save(loop.board.settings)
        for trial in range(800):
            line = random.choice(verbs)
            for _ in range((1, 1, 1, 2, 0)[trial % 5]):
                line += " " + random.choice(keys) + "=" + random.choice(values)
            rig.command(loop, line.encode() or b" ")
            assert settings.load() == loop.board.settings
            rig.play(loop, 1)
            loop.port.flush()
        rig.finish(loop)
        """
    )
    errors = [reply.error for reply in run.of(Reply) if reply.error]
    assert len(run.of(Reply)) == 800 and 400 < len(errors) < 780
    assert not [error for error in errors if error.startswith("it failed")]
