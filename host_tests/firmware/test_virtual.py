"""The virtual board, and the commands that are little more than it."""

import csv
import json
import os
import select
import subprocess
import sys
import time

import numpy as np
import pytest
import serial

from gridfreq.records import Report
from gridfreq_tools import link, micropython
from gridfreq_tools.flash import files
from gridfreq_tools.link import LinkError
from gridfreq_tools.measure import run_meter
from gridfreq_tools.signals import Adc, Ramp, Scenario
from gridfreq_tools.virtual import Live, Playback, Sine, VirtualBoard
from support import recording

pytestmark = pytest.mark.usefixtures("real_micropython")


def played(source, **options):
    with (
        VirtualBoard(source, realtime=False, **options) as virtual,
        link.connect(virtual.port, timeout_s=60) as board,
    ):
        messages = list(board)
    assert isinstance(messages[-1], link.Stopped)
    assert not any(isinstance(message, link.Gap) for message in messages)
    return board.description, [message for message in messages if isinstance(message, Report)]


def mpremote(port, *words):
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, words)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_a_played_signal_reads_as_it_does_on_the_host():
    counts = Scenario(Ramp(0.5), duration_s=3.007).sample(3200, adc=Adc()).counts
    about, reports = played(Playback(counts, 3200))
    assert about.engine == "native"
    assert [list(r.ints) for r in reports] == [
        list(r.ints) for r in run_meter(counts, 3200).reports
    ]


def test_a_gap_in_a_played_signal_is_skipped():
    counts = Scenario(duration_s=1).sample(3200, adc=Adc()).counts
    _, reports = played(Playback([counts[:1000], 700, counts[1700:]], 3200))
    assert "gap" in {report.status for report in reports} and reports[-1].samples > 3200 - 64


def test_strathmore_reads_as_estimate_does(gridfreq_cli):
    path = recording("strathmore_275kV_single_pole_reclose.cfg")
    manifest = json.loads(recording("manifest.json").read_text())
    (entry,) = (each for each in manifest if each["file"] == path.name)
    about, reports = played(Playback.of_recording(path))
    rows = list(csv.DictReader(gridfreq_cli("estimate", path).out.splitlines()))
    assert about.engine == "native"
    assert [report.status for report in reports] == [row["status"] for row in rows]
    assert [report.frequency_hz or 0 for report in reports] == pytest.approx(
        [float(row["frequency_hz"] or 0) for row in rows], abs=1e-6
    )
    start_s, end_s = entry["steady"]
    steady = [r.frequency_hz for r in reports if start_s <= r.time_s <= end_s and r.status == "ok"]
    assert len(steady) > 30 and np.mean(steady) == pytest.approx(entry["frequency_hz"], abs=0.003)


@pytest.mark.parametrize(("stored_ppm", "expected_hz"), [(0, 50 / 1.00008), (80, 50)])
def test_a_fast_clock_reads_low_until_calibrated(stored_ppm, expected_hz):
    source, settings = Live(Sine(), clock_ppm=80), {"clock_ppm": stored_ppm, "profile": "precise"}
    with (
        VirtualBoard(source, settings=settings, realtime=False) as virtual,
        link.connect(virtual.port, timeout_s=60) as board,
    ):
        report = next(m for m in board if isinstance(m, Report) and m.status == "ok")
    assert report.frequency_hz == pytest.approx(expected_hz, abs=2e-4)


def test_real_time_is_never_run_ahead_of():
    began_s = time.monotonic()
    with link.connect("virtual:duration_s=0.5") as board:
        last = [message for message in board if isinstance(message, Report)][-1]
    assert time.monotonic() - began_s > last.samples / 3200 > 0.45


def test_mpremote_interrupts_the_meter_and_works_with_its_files(tmp_path):
    (tmp_path / "hello.py").write_text("ANSWER = 42\n")
    (tmp_path / "package.json").write_text(json.dumps({"urls": [["hello.py", "hello.py"]]}))
    with VirtualBoard(folder=tmp_path / "flash") as virtual:
        with link.connect(virtual.port, timeout_s=60) as board:
            first_boot = board.description.boot_id
        words = "mip", "install", tmp_path / "package.json", "+", "ls", "/lib"
        assert "hello.py" in mpremote(virtual.port, *words)
        words = "exec", "x = 1", "soft-reset", "eval", "'x' in dir(), __import__('hello').ANSWER"
        assert mpremote(virtual.port, *words).strip() == "False 42"
        mpremote(virtual.port, "exec", "--no-follow", "while True: pass")
        mpremote(virtual.port, "reset")
        with link.connect(virtual.port, timeout_s=60) as board:
            assert board.description.boot_id != first_boot
    assert (tmp_path / "flash" / "lib" / "hello.py").exists()


def test_ctrl_c_gets_through_a_flood_and_stops_the_sampler(tmp_path):
    with VirtualBoard(folder=tmp_path) as virtual:
        spy = (
            "import sys\nSampler = sys.modules['gridfreq.samplers.virtual'].Sampler\n"
            "Sampler.stop = lambda self: print('sampler stopped')\n"
        )
        (tmp_path / "boot.py").write_text(spy)
        with serial.Serial(virtual.port, timeout=60) as terminal:
            terminal.read_until(b"native engine")
            terminal.write(b"x" * 3000 + b"\x03")
            said = terminal.read_until(b">>> ")
    assert b"sampler stopped" in said and b"gridfreq stopped by Ctrl-C" in said


@pytest.mark.parametrize(
    ("text", "words"),
    [('{"sampler": "virt', "not valid JSON"), ('{"sampler": "virtual", "method": "x"}', "method")],
)
def test_bad_settings_give_a_message_and_a_usable_repl(tmp_path, text, words):
    with VirtualBoard(folder=tmp_path) as virtual:
        (tmp_path / "gridfreq.json").write_text(text)
        with (
            pytest.raises(LinkError, match=f"cannot start: .*{words}"),
            link.connect(virtual.port, 60),
        ):
            pass
        assert mpremote(virtual.port, "eval", "6 * 7").strip() == "42"


def test_the_watchdog_resets_the_board(tmp_path):
    (tmp_path / "main.py").write_text("print('booted')\nimport machine\nmachine.WDT(timeout=50)\n")
    virtual = VirtualBoard(folder=tmp_path, blank=True)
    with virtual, serial.Serial(virtual.port, timeout=60) as terminal:
        assert all(terminal.read_until(b"booted").endswith(b"booted") for _ in range(2))


@pytest.mark.parametrize("ending", ["exit", "kill"])
def test_no_process_is_left_behind(tmp_path, ending):
    (tmp_path / "main.py").write_text("print('busy')\nwhile True: pass\n")
    # The guest is made to inherit a pipe, which then closes only when it has gone.
    script = f"""if True:
        import serial, subprocess, sys
        from gridfreq_tools.virtual import VirtualBoard

        def popen(*args, pass_fds, real=subprocess.Popen, **options):
            return real(*args, pass_fds=[*pass_fds, int(sys.argv[1])], **options)

        subprocess.Popen = popen
        with VirtualBoard(folder={str(tmp_path)!r}, blank=True) as board:
            with serial.Serial(board.port) as terminal:
                print(terminal.readline(), flush=True)
                sys.stdin.readline()
    """
    watched, inherited = os.pipe()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "pass_fds": [inherited]}
    with subprocess.Popen([sys.executable, "-c", script, str(inherited)], **pipes) as host:
        os.close(inherited)
        assert b"busy" in host.stdout.readline()
        if ending == "kill":
            host.kill()
    assert select.select([watched], [], [], 30)[0] and os.read(watched, 1) == b""
    os.close(watched)


@pytest.mark.parametrize("runtime", ["MicroPython", "CPython"])
def test_the_demo_rides_through_a_sag_and_follows_a_step(gridfreq_cli, monkeypatch, runtime):
    if runtime == "CPython":
        monkeypatch.setattr(micropython, "command", lambda: None)
    result = gridfreq_cli("demo", "--fast")
    assert result.code == 0 and f"on {runtime}" in result.err and "sag, type D" in result.out
    rows = [line.split() for line in result.out.splitlines() if " ok " in line]
    assert {row[1] for row in rows} == {"50.0123", "49.5123"}
    assert max(abs(float(row[2]) - float(row[1])) for row in rows) < 0.05


def selftest(gridfreq_cli, source=None, **options):
    with VirtualBoard(source, realtime=False, **options) as virtual:
        result = gridfreq_cli("selftest", "--port", virtual.port, "--json")
    return result.code, json.loads(result.out)


def test_selftest_passes_natively_with_nothing_allocated(gridfreq_cli):
    code, result = selftest(gridfreq_cli)
    assert (code, result["engine"], result["allocated_bytes"]) == (0, "native", 0)
    assert result["error_mhz"] < 1 and result["samples"] >= 6400


def test_without_its_kernels_a_board_runs_portable_and_says_why(gridfreq_cli, tmp_path):
    # A Pico W has no room for this self-test, and a Pico's collections hide most of the garbage.
    with VirtualBoard(folder=tmp_path, settings={"board": "pico2"}):
        pack = tmp_path / files.LIBRARY / files.PACK
        contents = files.unpack(pack.read_bytes())
        for name in files.kernels(micropython.mpy()):
            contents[name] = b"M\x05 made for another MicroPython"
        pack.write_bytes(files.pack(contents))
    with VirtualBoard(folder=tmp_path) as virtual, serial.Serial(virtual.port, timeout=60) as port:
        assert b"portable engine: the native" in port.readline()
    code, result = selftest(gridfreq_cli, folder=tmp_path)
    assert (code, result["engine"]) == (0, "portable") and result["allocated_bytes"] > 10_000
    assert "incompatible .mpy" in result["engine_note"]


@pytest.mark.parametrize(
    ("method", "argument", "words"),
    [("feed", "first[:]", "allocated"), ("__init__", "first * 1.001, **options", "mHz off")],
)
def test_selftest_fails_on_broken_firmware(gridfreq_cli, tmp_path, method, argument, words):
    (tmp_path / "boot.py").write_text(
        f"from gridfreq import Meter\nreal = Meter.{method}\n"
        f"Meter.{method} = lambda self, first, **options: real(self, {argument})\n"
    )
    code, result = selftest(gridfreq_cli, folder=tmp_path)
    assert code == 1 and words in result["failures"][0]
