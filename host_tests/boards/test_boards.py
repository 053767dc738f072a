"""The board folders, and what `flash` chooses from them."""

import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq.setup import chips
from gridfreq.setup.settings import DEFAULTS, checked
from gridfreq_tools.benchmark import jitter
from gridfreq_tools.changes import parse
from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import boards, files, settings
from support import ROOT

PICO = boards.load("pico")


def choose(old=None, board=PICO, had_native=True, **changes):
    return settings.choose(board, old or {}, changes, had_native)


@pytest.mark.parametrize("name", boards.names())
@pytest.mark.parametrize("nominal_hz", [50, 60])
def test_each_board_has_usable_defaults_and_wiring(name, nominal_hz):
    chosen = choose(board=boards.load(name), nominal_hz=nominal_hz)
    assert chosen["rate_hz"] % (4 * nominal_hz) == 0
    assert (ROOT / f"firmware/gridfreq/samplers/{chosen['sampler']}.py").exists()
    wiring = (ROOT / "boards" / name / "README.md").read_text()
    assert all(f"| {pin} |" in wiring for pin in chosen["pins"])


@pytest.mark.parametrize("name", boards.names())
def test_a_board_with_no_settings_uses_those_that_flash_would_write(name):
    board = boards.load(name)
    own = checked(chips.defaults(board.chip, f"{board.machine} with {board.chip}"))
    flashed = choose(board=board)
    assert own.pop("volts_per_count") == pytest.approx(flashed.pop("volts_per_count"))
    assert own == {**flashed, "board": name if name.endswith("_w") else ""}


def test_a_new_board_is_only_a_new_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "boards/pico", tmp_path / "mine")
    monkeypatch.setattr(boards, "BOARDS_DIR", tmp_path)
    assert choose(board=boards.load("mine"))["board"] == "mine"
    (tmp_path / "mine/board.json").write_text('{"title": "Mine"}')
    with pytest.raises(InputError, match="does not describe a board.*chip"):
        boards.load("mine")


@pytest.mark.parametrize(
    ("mpy", "folder"),
    [(4870, "armv6m"), (7942, "armv7emsp"), (11014, "xtensawin"), (12038, "rv32imc"), (6, None)],
)
def test_a_board_gets_only_its_own_kernels(mpy, folder):
    assert {path.split("/")[1] for path in files.kernels(mpy)} == {folder} - {None}


def test_only_a_rate_that_flash_chose_is_chosen_again():
    assert choose(choose(), nominal_hz=60)["rate_hz"] == 3840
    assert choose(choose(rate_hz=2400), nominal_hz=60)["rate_hz"] == 2400
    assert choose(choose(rate_hz=400))["rate_hz"] == 400
    assert choose(choose(rate_hz=400), had_native=False)["rate_hz"] == 3200


def test_another_kind_of_board_gets_its_own_pins():
    chosen = choose(choose(clock_ppm=3.0), boards.load("esp32"))
    assert (chosen["pins"], chosen["sampler"], chosen["clock_ppm"]) == ([32, 33, 34], "esp32", 3.0)


def test_another_board_of_the_same_chip_keeps_its_pins_and_rate():
    chosen = choose(choose(phases=1, pins=[28], rate_hz=1600), boards.load("pico_w"))
    assert (chosen["board"], chosen["pins"], chosen["rate_hz"]) == ("pico_w", [28], 1600)


@pytest.mark.parametrize("name", ["pico_w", "pico2_w"])
@pytest.mark.parametrize("key", ["trip_pin", "pps_pin", "gps_rx_pin"])
def test_the_radios_pins_are_refused_only_where_there_is_one(name, key):
    for pin in (23, 24, 25, 29):
        assert choose(board=boards.load(name[:-2]), **{key: pin})[key] == pin
        with pytest.raises(InputError, match=f"{pin}.*radio"):
            choose(board=boards.load(name), **{key: pin})


def test_values_are_read_as_the_command_line_gives_them():
    chosen = choose(**dict(map(parse, ["protection=off", "pins=[27]", "phases=1", "watchdog=on"])))
    assert (chosen["protection"], chosen["pins"], chosen["watchdog"]) == ("off", [27], True)


@pytest.mark.parametrize(
    ("name", "pins"), [("pico", [27, 28, 29]), ("esp32", [25, 26, 27]), ("pico", [26, 26, 27])]
)
def test_unusable_pins_are_refused(name, pins):
    with pytest.raises(InputError, match="pins must"):
        choose(board=boards.load(name), pins=pins)


def test_newer_settings_are_refused():
    with pytest.raises(InputError, match="newer"):
        settings.salvage(b'{"version": 3}')


values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text("ab-"), st.lists, max_leaves=4
)
tables = st.dictionaries(st.sampled_from([*DEFAULTS, "other"]), values)


@given(st.binary() | tables.map(lambda table: json.dumps(table).encode()))
def test_any_settings_file_is_salvaged_or_refused_plainly(stored):
    old, _ = settings.salvage(stored)
    try:
        assert choose(old)["sampler"] == "rp2"
    except InputError as error:
        assert "Nothing on the board was changed" in str(error)


def test_time_stamps_take_out_an_esp32s_jitter():
    by_timer, by_stamps = jitter.errors_mhz(jitter.Timing(30, 10), "fast", duration_s=3)
    assert by_timer > 8
    assert by_stamps < 2.5
