"""Real mpremote against the virtual board."""

import csv
import io
import json
import shutil
import subprocess
import sys

import pytest

from gridfreq_tools import link, micropython
from gridfreq_tools.flash import files, install
from gridfreq_tools.flash.repl import Repl
from gridfreq_tools.virtual import Live, Sine, VirtualBoard
from support import ROOT, require


@pytest.fixture(scope="module")
def modules():
    return files.modules()


@pytest.fixture
def board(modules, monkeypatch):
    """A board with only MicroPython on it."""
    require(micropython.command(), "MicroPython")
    monkeypatch.setattr(files, "modules", lambda: modules)
    with VirtualBoard(Live(Sine(50.25)), blank=True, realtime=False) as virtual:
        yield virtual


@pytest.fixture
def flash(board, gridfreq_cli):
    return lambda *args, name="pico": gridfreq_cli(
        "flash", "--board", name, "--port", board.port, *args
    )


@pytest.fixture
def stocked(board, modules):
    """The board with the library already in place, which spares most tests the copying."""
    built = (ROOT / "firmware/gridfreq/native/x64").glob("*.mpy")
    kernels = {f"lib/gridfreq/native/x64/{path.name}": path.read_bytes() for path in built}
    for path, data in (modules | kernels).items():
        (board.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (board.folder / path).write_bytes(data)
    return board


def stored(board):
    return json.loads((board.folder / "gridfreq.json").read_text())


def running_engine(board):
    with link.connect(board.port, timeout_s=60) as meter:
        return meter.description.engine


def test_a_blank_board_is_flashed_and_monitor_reads_it(board, flash, gridfreq_cli):
    done = flash()
    assert (done.code, done.out) == (0, ""), done.err
    assert "running on the native engine" in done.err
    assert not list((board.folder / "lib").rglob("*.py"))
    assert [path.name for path in (board.folder / "lib/gridfreq/native").iterdir()] == ["x64"]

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
        return good(mpy) | {"lib/gridfreq/native/x64/meter.py": source.encode()}

    monkeypatch.setattr(files, "kernels", with_a_bad_one)
    done = flash("--set", "rate_hz=800")
    assert done.code == 0, done.err
    assert "the native kernels failed" in done.err
    assert not (stocked.folder / "lib/gridfreq/native").exists()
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
    damaged = stocked.folder / "lib/gridfreq/meter.mpy"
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
        if len(steps) > 2 and "meter.mpy', 'wb'" in steps[-2] and not cuts:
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


def test_a_missing_port_is_explained(gridfreq_cli, tmp_path):
    done = gridfreq_cli("flash", "--board", "pico", "--port", tmp_path / "ttyACM9")
    assert (done.code, "there is no port" in done.err) == (2, True)


def test_package_json_is_fresh():
    fresh = (ROOT / "package.json").read_text() == files.package_json()
    assert fresh, "run `make native`"


def test_what_mip_installs_leaves_room_on_a_pico_w():
    urls = json.loads(files.package_json())["urls"]
    # littlefs gives a file whole blocks of 4 KB, and a folder two.
    blocks = sum((ROOT / source).stat().st_size // 4088 + 1 for _, source in urls)
    blocks += 2 * len(files.folders(name for name, _ in urls))
    assert 4 * blocks <= 848 - 128


def test_mip_installs_the_library(board, tmp_path):
    # Other chips' kernels take the same path, and four times as long.
    package = json.loads(files.package_json())
    package["urls"] = [u for u in package["urls"] if "/native/" not in u[0] or "/x64/" in u[0]]
    (tmp_path / "package.json").write_text(json.dumps(package))
    shutil.copytree(ROOT / "firmware", tmp_path / "firmware")
    use = "from gridfreq import Meter; print('engine', Meter(3200, method='rdft').engine)"
    command = ["connect", board.port, "mip", "install", "package.json", "+", "exec", use]
    done = subprocess.run(
        [sys.executable, "-m", "mpremote", *command],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    # mpremote buffers its own lines and not the board's, so their order varies.
    assert "engine native" in done.stdout, done.stdout[-500:] + done.stderr
