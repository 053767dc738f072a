"""Every command takes every form of --set."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq.setup import settings
from gridfreq.setup.changes import changed
from gridfreq_tools import changes, cli
from gridfreq_tools.flash import boards
from gridfreq_tools.flash.settings import choose
from gridfreq_tools.virtual import VirtualBoard

COMMANDS = {
    "flash": ["--board", "pico"],
    "estimate": ["file.csv"],
    "compare": ["steady"],
    **{name: [] for name in ("settings", "conformance", "virtual", "export-c", "bench", "monitor")},
}
SHORT = ["method=aclms", "mu=0.02", "watchdog=on", "hold=OFF", "preset=off", "rocof_hz_s=.5"]
LONG = ['method="aclms"', "params.mu=2e-2", "watchdog=true", "hold=false", "protection=off"]
LONG += ["protection.rocof_hz_s=0.5"]
TABLES = ["method=aclms", 'params={"mu": 0.02}', "watchdog=On", "hold=off", "protection.over1_s="]
TABLES += ['protection={"preset":"off","rocof_hz_s":0.5,"over1_s":9}']
PLAIN = settings.checked({"sampler": "rp2"})
TRIPS = {"preset": "off", "rocof_hz_s": 0.5}
PASSWORD = 'two "words" = 1e5, é \\ #'


def as_options(pairs):
    return [word for pair in pairs for word in ("--set", pair)]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("pairs", [SHORT, LONG, TABLES], ids=["short", "long", "tables"])
def test_each_spelling_means_the_same_to_each_command(command, pairs):
    args = cli._parse([command, *COMMANDS[command], *as_options(pairs)])
    method = getattr(args, "method", None) or getattr(args, "methods", None)
    assert (method or dict(args.set)["method"]) in ("aclms", ["aclms"])
    meter = changes.for_meter(args.set, {"method": "aclms"})
    assert meter == {"method": "aclms", "mu": 0.02, "hold": False, "protection": TRIPS}
    board = changed({**PLAIN, "method": "aclms"}, dict(args.set))
    assert board == {**PLAIN, "watchdog": True, "params": {"mu": meter.pop("mu")}, **meter}


def test_commands_without_a_board_run_with_them(gridfreq_cli, tmp_path):
    signal = tmp_path / "signal.csv"
    signal.write_text(gridfreq_cli("simulate", "steady", "duration_s=0.4").out)
    for command in (["estimate", signal], ["compare", "steady", "duration_s=0.6", "--csv"]):
        runs = [gridfreq_cli(*command, *as_options(p)) for p in (SHORT, LONG, [*SHORT, "mu=0.01"])]
        short, long, other = (run.out.rpartition('"')[2] for run in runs)  # Less compare's label
        assert short == long != other
        assert (runs[0].code, runs[0].err.count("watchdog is a setting of a board")) == (0, 1)


def test_a_board_stores_them_and_its_rate_follows_the_nominal_frequency(gridfreq_cli):
    with VirtualBoard(realtime=False) as board:

        def change(*pairs):
            result = gridfreq_cli("settings", "--port", board.port, *as_options(pairs))
            assert result.code == 0, result.err
            return json.loads(result.out), result.out + result.err

        shown, said = change(*SHORT, "nominal_hz=60", f"wifi_password={PASSWORD}")
        assert (shown["params"], shown["watchdog"]) == ({"mu": 0.02}, True)
        assert (shown["protection"], shown["rate_hz"]) == (TRIPS, 3840)
        assert "rate_hz moved to 3840" in said and "words" not in said
        assert settings.load(str(board.folder / "gridfreq.json"))["wifi_password"] == PASSWORD
        change("rate_hz=2400")
        shown, said = change("nominal_hz=50")
        assert shown["rate_hz"] == 2400 and "rate_hz stays 2400" in said


def test_flash_chooses_them():
    pairs = [*LONG, f"wifi_password={PASSWORD}", "volts_per_count=[1, 2, 3]", "nominal_hz=60"]
    args = cli._parse(["flash", "--board", "pico_w", *as_options(pairs)])
    chosen = choose(boards.load("pico_w"), {}, {"method": args.method, **dict(args.set)}, True)
    assert (chosen["params"], chosen["protection"]) == ({"mu": 0.02}, TRIPS)
    assert (chosen["wifi_password"], chosen["volts_per_count"]) == (PASSWORD, [1, 2, 3])
    assert args.nominal == 60


@given(st.text('01e. ="\\[]é', min_size=1) | st.sampled_from(["12345678", "1e5", "off", "007"]))
def test_a_password_is_kept_as_typed(password):
    if password != "null" and not password[0] == password[-1] == '"':
        pair = changes.parse(f"wifi_password={password}")
        assert changed(PLAIN, dict([pair]))["wifi_password"] == password


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["settings", "--set", "wifi_password=my", "s3cret"], "Quote a value"),
        (["settings", "--set", "wifi_password", "s3cret"], "not KEY=VALUE"),
        (["settings", "--set", "wifi_password:s3cret"], "not KEY=VALUE"),
        (["settings", "--set", "wifi_pasword=s3cret"], "Write wifi_password"),
        (["settings", "--set", "mqtt://me:s3cret@/?a=b"], "not KEY=VALUE"),
        (["settings", "--set", "mqtt=http://me:s3cret@", "--port", "virtual"], "mqtt://"),
        (["--set", "wifi_password=s3cret", "settings"], "invalid choice"),
        (["selftest", "--set", "wifi_password=s3cret"], "unrecognized"),
        (["estimate", "x.csv", "--set", "protection.nonesuch=1"], "it has preset"),
        (["estimate", "x.csv", "--set", "nominal_hz=55"], "--nominal"),
    ],
)
def test_mistakes_are_named_and_passwords_are_not(gridfreq_cli, words, message):
    result = gridfreq_cli(*words)
    assert result.code == 2
    assert message in result.err and "s3cret" not in result.err
