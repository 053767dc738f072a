"""Real mpremote against the virtual board."""

import csv
import io
import json
from types import SimpleNamespace

import pytest

from gridfreq_tools import link
from gridfreq_tools.flash import boards, files, install
from gridfreq_tools.flash.identity import Identity
from gridfreq_tools.flash.repl import BoardError, Repl, wait_until
from support import ROOT


def stored(board):
    return json.loads((board.folder / "gridfreq.json").read_text())


def architectures(board):
    names = files.unpack((board.folder / files.LIBRARY / files.PACK).read_bytes())
    return {name.split("/")[1] for name in names if name.startswith("native/")}


def running_engine(board):
    with link.connect(board.port, timeout_s=60) as meter:
        return meter.description.engine


def test_a_blank_board_is_flashed_and_monitor_reads_it(board, flash, gridfreq_cli):
    done = flash()
    assert (done.code, done.out) == (0, ""), done.err
    assert "running on the native engine" in done.err
    assert not list((board.folder / "lib").rglob("*.py"))
    assert len(list((board.folder / "lib/gridfreq").iterdir())) == 3
    assert architectures(board) == {"x64"}

    log = gridfreq_cli("monitor", "--port", board.port, "--count", 30)
    last = [row for row in csv.DictReader(io.StringIO(log.out)) if row["record"] == "report"][-1]
    assert last["status"] == "ok"
    assert float(last["frequency_hz"]) == pytest.approx(50.25, abs=0.002)


def test_a_running_meter_is_reflashed_and_keeps_what_it_was_told(stocked, flash):
    assert flash("--method", "aclms", "--nominal", 60, "--set", "mu=0.02").code == 0
    with link.connect(stocked.port, timeout_s=60) as meter:
        meter.set(clock_ppm=12.5, volts_per_count=[0.1, 0.11, 0.12], watchdog=True)
        next(m for m in meter if isinstance(m, link.Health) and m.uptime_s > 11)  # Now it is armed.
    before = stored(stocked)
    assert (before["rate_hz"], before["params"]) == (3840, {"mu": 0.02})

    again = flash("--profile", "precise")
    assert again.code == 0, again.err
    assert "copied 0 files" in again.err
    assert stored(stocked) == {**before, "profile": "precise"}
    assert not list(stocked.folder.glob("*.bak*"))
    assert running_engine(stocked) == "native"


def test_other_programs_and_damaged_settings_are_backed_up(stocked, flash):
    originals = {
        "main.py": "import time\nwhile True: time.sleep(0.1)\n",
        "main.py.bak": "older",
        "gridfreq.json": '{"clock_ppm": 7.0, "phases": 2}',
    }
    for name, text in originals.items():
        (stocked.folder / name).write_text(text)
    (stocked.folder / "lib/gridfreq/meter.py").write_text("raise SystemError('left by mip')")

    done = flash()
    assert done.code == 0, done.err
    assert "main.py.bak2" in done.err
    backups = ("main.py.bak2", "main.py.bak", "gridfreq.json.bak")
    assert [(stocked.folder / name).read_text() for name in backups] == list(originals.values())
    assert (stored(stocked)["clock_ppm"], stored(stocked)["phases"]) == (7.0, 3)


@pytest.mark.parametrize(
    "source",
    ["import machine; machine.reset()", "def __getattr__(name): return 1 // 0"],
    ids=["resets the board", "misbehaves"],
)
def test_a_bad_native_kernel_brings_the_portable_engine(stocked, flash, monkeypatch, source):
    good = files.kernels

    def with_a_bad_one(mpy):
        sound = {name: data for name, data in good(mpy).items() if "meter" not in name}
        return sound and sound | {"native/x64/meter.py": source.encode()}

    monkeypatch.setattr(files, "kernels", with_a_bad_one)
    done = flash("--set", "rate_hz=800")
    assert done.code == 0, done.err
    assert "the native kernels failed" in done.err
    assert not architectures(stocked)
    assert running_engine(stocked) == "portable"


@pytest.mark.parametrize(("copes_at_hz", "code"), [(400, 0), (0, 1)])
def test_without_kernels_the_rate_is_lowered(stocked, flash, monkeypatch, copes_at_hz, code):
    self_test = install._self_test
    too_slow = {"passed": False, "failures": ["lost samples"], "lost_samples": 9}

    def on_a_slow_chip(repl):
        return too_slow if stored(stocked)["rate_hz"] > copes_at_hz else self_test(repl)

    monkeypatch.setattr(files, "kernels", lambda _: {})
    monkeypatch.setattr(install, "_self_test", on_a_slow_chip)
    done = flash()
    assert (done.code, "lowering rate_hz to 400" in done.err) == (code, True), done.err
    assert ("too slow for this chip" in done.err) == bool(code)
    assert ((stocked.folder / "main.py").read_bytes() == install.PLACEHOLDER) == bool(code)


class PowerCut(Exception):
    pass


def test_wherever_it_is_cut_short_the_board_boots_and_is_mended(stocked, flash, monkeypatch):
    (stocked.folder / "main.py").write_text("print('mine')")
    (stocked.folder / "gridfreq.json").write_text('{"clock_ppm": 7.0}')
    damaged = stocked.folder / "lib/gridfreq/packed.bin"
    whole = damaged.read_bytes()
    damaged.write_bytes(b"old")
    run, steps = Repl.run, []

    def checked_run(self, code, *args):
        """Look at the flash after each step, as a power cut there would leave it."""
        output = run(self, code, *args)
        steps.append(code)
        held = {path.name: path.read_bytes() for path in stocked.folder.iterdir() if path.is_file()}
        assert b"print('mine')" in (held.get("main.py"), held.get("main.py.bak"))
        assert json.loads(held["gridfreq.json"])["clock_ppm"] == 7.0
        assert held.get("main.py") in (None, b"print('mine')", install.PLACEHOLDER) or (
            held["main.py"] == (ROOT / "firmware/main.py").read_bytes()
            and damaged.read_bytes() == whole
        )
        if len(steps) > 2 and "packed.bin', 'wb'" in steps[-2] and not cuts:
            cuts.append(code)
            raise PowerCut
        return output

    cuts = []
    monkeypatch.setattr(Repl, "run", checked_run)
    with pytest.raises(PowerCut):
        flash()
    stocked.reset()
    assert damaged.read_bytes() != whole
    mended = flash()
    assert mended.code == 0, mended.err
    assert running_engine(stocked) == "native"
    assert sorted(path.name for path in stocked.folder.glob("main*")) == ["main.py", "main.py.bak"]


def test_a_file_that_reads_back_wrong_is_caught(board, flash, monkeypatch):
    run = Repl.run
    noisy = lambda self, code, *args: run(self, code.replace("(b'cHJp", "(b'cHJq"), *args)  # noqa: E731
    monkeypatch.setattr(Repl, "run", noisy)
    done = flash()
    assert (done.code, "reads back wrong" in done.err) == (2, True)
    assert not (board.folder / "main.py").exists()


def test_bad_settings_leave_the_board_untouched(board, flash):
    (board.folder / "main.py").write_text("print('mine')")
    done = flash("--method", "aclms", "--set", "mu=9")
    assert (done.code, "mu" in done.err) == (2, True)
    assert [path.name for path in board.folder.iterdir()] == ["main.py"]


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        (["--method", "aclms", "--set", "mu=0.0001"], 1, "aclms did not settle"),
        (["--method", "wiener3", "--set", "window=50000"], 2, "no room for so long a window"),
        (["--set", "harmonics=on"], 2, "ulab"),
    ],
)
def test_settings_that_fail_are_blamed_and_the_old_meter_runs_again(
    stocked, flash, options, code, cause
):
    assert flash("--set", "clock_ppm=7").code == 0
    before = stored(stocked)
    done = flash(*options)
    assert (done.code, cause in done.err, "portable" in done.err) == (code, True, False), done.err
    assert (stored(stocked), running_engine(stocked)) == (before, "native")


def test_another_program_gets_its_name_back_if_the_meter_fails(stocked, flash):
    (stocked.folder / "main.py").write_text("print('mine')")
    assert flash("--set", "harmonics=on").code == 2
    assert {path.name: path.read_text() for path in stocked.folder.glob("main*")} == {
        "main.py": "print('mine')"
    }


def test_a_fault_that_both_engines_have_leaves_the_kernels_in_place(stocked, flash):
    (stocked.folder / "boot.py").write_text(
        "import sys\nsys.modules['gridfreq.samplers.rp2'].Sampler.start = lambda _: 1 // 0"
    )
    done = flash()
    assert (done.code, "ZeroDivisionError" in done.err) == (1, True), done.err
    assert "native kernels failed" not in done.err and architectures(stocked) == {"x64"}


def test_settings_that_the_board_refuses_are_taken_back(stocked, flash):
    (stocked.folder / "gridfreq.json").write_text('{"clock_ppm": 7.0}')
    done = flash("--set", "sampler=nonesuch")
    assert (done.code, "the board refused: sampler nonesuch" in done.err) == (2, True)
    assert stored(stocked) == {"clock_ppm": 7.0}


@pytest.mark.parametrize(
    ("identity", "words"),
    [
        (["rp2", "micropython", (1, 25, 0), "Pico with RP2040", 4870], "1.26 or later"),
        (["rp2", "micropython", (2, 0, 0), "Pico with RP2040", 4871], "version 7 of .mpy"),
        (["rp2", "micropython", (1, 28, 0), "Pico2 with RP2350", 7942], "not a Raspberry Pi Pico"),
    ],
)
def test_the_wrong_micropython_or_chip_is_refused(board, flash, monkeypatch, identity, words):
    monkeypatch.setattr(Repl, "value", lambda *_: identity)
    done = flash()
    assert (done.code, words in done.err) == (2, True)
    assert not list(board.folder.iterdir())


@pytest.mark.parametrize(
    ("name", "version", "machine", "words"),
    [
        ("pico", (1, 26, 0), "Raspberry Pi Pico with RP2040", "install 1.26.1"),
        ("esp32_s3", (1, 26, 0), "Generic ESP32S3 module with ESP32S3", "install 1.26.1"),
        ("esp32_c3", (1, 26, 1), "ESP32C3 module with ESP32C3", "install 1.27.0"),
        ("pico2_w", (1, 28, 0), "Raspberry Pi Pico2 with RP2350", "for the Raspberry Pi Pico 2,"),
        ("pico", (1, 26, 1), "Adafruit Feather RP2040 with RP2040", None),
        ("esp32", (1, 26, 0), "Generic ESP32 module with ESP32", None),
    ],
)
def test_a_known_fault_or_another_boards_image_brings_a_warning(name, version, machine, words):
    warnings = Identity("any", "micropython", version, machine, 6).warnings(boards.load(name))
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_a_w_board_keeps_its_radios_pins_whatever_it_is_called(board, flash, monkeypatch):
    identity = ["rp2", "micropython", (1, 26, 0), "Raspberry Pi Pico W with RP2040", 4870]
    monkeypatch.setattr(Repl, "value", lambda *_: identity)
    done = flash("--set", "trip_pin=25")
    assert (done.code, "radio" in done.err) == (2, True)
    assert "warning: MicroPython 1.26.0" in done.err


def test_the_library_alone_leaves_a_program_in_place_and_running(stocked, flash):
    program = (
        "from gridfreq import Board\n"
        "with Board() as board, open('seen', 'w') as seen:\n"
        "    print(board.settings['nominal_hz'], file=seen)\n"
    )
    (stocked.folder / "main.py").write_text(program)
    done = flash("--library", "--nominal", 60)
    assert (done.code, "the library runs on the native engine" in done.err) == (0, True), done.err
    assert [path.read_text() for path in stocked.folder.glob("main*")] == [program]
    seen = stocked.folder / "seen"
    assert wait_until(lambda: seen.exists() and seen.read_text() == "60\n", 30)


def test_the_self_test_has_a_board_fresh_from_reset(stocked, flash, monkeypatch):
    """As on an ESP32, the kernel has no room once the library has been hashed."""
    run, reset, hashed = Repl.run, Repl.reset, []

    def run_on_an_esp32(self, code, *args):
        if "hashes('lib/gridfreq" in code:
            hashed.append(code)
        if "selftest" in code and hashed:
            raise BoardError("MemoryError: no executable RAM")
        return run(self, code, *args)

    monkeypatch.setattr(Repl, "run", run_on_an_esp32)
    monkeypatch.setattr(Repl, "reset", lambda self: (reset(self), hashed.clear()))
    done = flash("--library")
    assert (done.code, "native engine" in done.err) == (0, True), done.err
    assert not (stocked.folder / "main.py").exists()


def test_a_failure_on_the_portable_engine_says_why_it_was_used():
    result = {"passed": False, "failures": ["lost samples"], "engine_note": "no executable RAM"}
    repl = SimpleNamespace(reset=list, run=lambda *_: json.dumps(result))
    assert "no executable RAM" in install._self_test(repl)["failures"][0]


@pytest.mark.parametrize(
    "change",
    ["wifi_password=" + "sesame" * 20, "mqtt=ftp://me:sesame@127.0.0.1", "wifi_password sesame"],
)
def test_a_refused_password_is_not_printed(stocked, flash, change):
    done = flash("--set", "wifi_ssid=home", "--set", change, name="pico_w")
    assert (done.code, "sesame" in done.out + done.err) == (2, False), done.err


def test_a_missing_port_is_explained(gridfreq_cli, tmp_path):
    done = gridfreq_cli("flash", "--board", "pico", "--port", tmp_path / "ttyACM9")
    assert (done.code, "there is no port" in done.err) == (2, True)
