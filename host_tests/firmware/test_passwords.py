"""Passwords can be set to anything, and never come back."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq import passwords
from gridfreq.setup import changes, settings
from gridfreq_tools import link
from gridfreq_tools.errors import InputError
from gridfreq_tools.link.messages import Reply
from gridfreq_tools.virtual import VirtualBoard

NO_NETWORK = """
        class Module:
            Service = lambda board, settings: Module()

        sys.modules["gridfreq.net"] = Module
"""
PLAIN = settings.checked({"sampler": "rp2"})


def test_any_text_is_stored_whole_and_survives_a_round_trip_of_get_and_set(real_micropython):
    secrets = {
        "wifi_ssid": 'Café 🏠 "5"',
        "wifi_password": ' 1e5 x=\\" é🔑' + "ü" * 20,
        "mqtt": "mqtt://me:p@ss /:word@127.0.0.1:1",
    }
    with VirtualBoard(realtime=False) as virtual, link.connect(virtual.port) as board:
        board.set(**secrets)
        shown = board.settings()
        assert shown["wifi_ssid"] == secrets["wifi_ssid"] and shown["wifi_password"] == "********"
        assert shown["mqtt"] == "mqtt://me:********@127.0.0.1:1"
        board.set(**shown)
        stored = json.loads((virtual.folder / "gridfreq.json").read_bytes())
        assert stored.items() >= {**secrets, "version": 2}.items()
        with pytest.raises(InputError, match="nominal_hz must be") as refusal:
            board.set(wifi_password="hunter2", nominal_hz=55)
        assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("output", ["frames", "text"])
def test_no_slip_in_a_command_shows_a_password(rig, output):
    lines = [
        "set wifi_password=hunter2",
        "set wifi_password=my hunter2",
        "set wifi_password=my hunter2=x",
        'set wifi_password="my hunter2',
        "set wifi_password hunter2",
        "set wifi_pasword=hunter2",
        "set Password:hunter2",
        "sett wifi_password=hunter2",
        "wifi_password=hunter2",
        "get wifi_password=hunter2",
        "set wifi_password=" + "hunter2" * 10,
        "set mqtt=mqtt://me:hunter2@127.0.0.1",
        "set mqtt=me:hunter2@127.0.0.1",
        "set mqtt=u:hunter2@127.0.0.1",
        "set mqtt mqtt://me:hunter2@127.0.0.1",
        "set mqtt://me:hunter2@127.0.0.1",
        "set broker=me:hunter2@127.0.0.1",
    ]
    run = rig(
        NO_NETWORK
        + f"""
        program = rig.start(rig.Sampler(), output={output!r})
        for line in {lines!r}:
            for command in (line, "get"):
                rig.command(program, command.encode())
                program.port.flush()
        rig.finish(program)
        """
    )
    said = repr(run.of(Reply)) if output == "frames" else run.sent.decode()
    assert said.count("wifi_ssid") >= len(lines) and "hunter" not in said


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("12345678", "12345678"),
        ("1e5", "1e5"),
        ('"a  b"', "a  b"),
        ('"a\\" b\\\\"', 'a" b\\'),
        ("", None),
    ],
)
def test_a_password_typed_at_a_terminal_stays_text(rig, typed, stored):
    run = rig(
        f"""
        program = rig.start(rig.Sampler())
        rig.command(program, {f"set wifi_password={typed} hold=false".encode()!r})
        rig.finish(program, settings=program.board.settings)
        """
    )
    assert (run.settings["wifi_password"], run.settings["hold"]) == (stored, False)


@given(st.text(min_size=1, max_size=16).filter(lambda text: text != passwords.MASK))
def test_what_is_shown_does_not_depend_on_the_password_and_restores_it(password):
    old = settings.checked({**PLAIN, "wifi_password": password, "mqtt": f"mqtt://u:{password}@h"})
    shown = passwords.shown(old)
    assert (shown["wifi_password"], shown["mqtt"]) == ("********", "mqtt://u:********@h")
    asked = dict(changes.parse(f"{key}={json.dumps(shown[key])}") for key in shown)
    assert changes.changed(old, asked) == old


def test_the_mask_is_never_stored_as_a_password():
    with pytest.raises(ValueError, match="wifi_password holds the mask"):
        changes.changed(PLAIN, {"wifi_password": "********"})
    with pytest.raises(ValueError, match="mqtt holds the mask"):
        settings.checked({**PLAIN, "mqtt": "mqtt://u:********@h"})
