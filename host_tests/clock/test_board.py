"""The clock in the whole firmware, on MicroPython."""

import json
import socket
import struct
import textwrap
import threading
import time
from array import array
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import pytest

from gridfreq.clock import Service
from gridfreq.records import Report
from gridfreq.setup.settings import DEFAULTS
from gridfreq_tools import link, micropython
from gridfreq_tools.clock import host_clock
from gridfreq_tools.clock.world import START_UTC_S, Second
from gridfreq_tools.measure import make_meter
from gridfreq_tools.monitor import capture
from gridfreq_tools.recordings.capture import CaptureReader
from gridfreq_tools.signals import Adc, Scenario
from gridfreq_tools.virtual import Live, Sine, VirtualBoard
from support import ROOT, require, run_micropython

GPS = {"pps_pin": 4, "gps_uart": 2, "gps_rx_pin": 5}


@pytest.fixture
def on_rig(tmp_path):
    """Run a script with the rig and a receiver. Give its results, and the board's messages."""

    def run(source, duration_s):
        counts = Scenario(offset_hz=0.05, duration_s=duration_s).sample(1000, Adc()).counts
        (tmp_path / "counts.bin").write_bytes(counts.tobytes())
        seconds = (Second(i, [], START_UTC_S + i) for i in range(duration_s))
        (tmp_path / "sentences.txt").write_bytes(b"".join(each.sentence() for each in seconds))
        folders = [
            str(Path(__file__).parent),
            *(f"{ROOT}/host_tests/{f}" for f in ("firmware", "net")),
        ]
        prelude = f"import sys; sys.path += {folders}\nimport rig, receiver\n"
        results = run_micropython(prelude + textwrap.dedent(source), cwd=tmp_path)
        return results, link.Decoder().feed((tmp_path / "output.bin").read_bytes())

    return run


def of(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def replayed(path):
    reader, reports = CaptureReader(path), []
    meter = make_meter(
        reader.rate_hz, on_report=lambda report: reports.append(report.copy()), **reader.options
    )
    for record in reader.records():
        if callable(record):
            record(meter)
        elif isinstance(record, int):
            meter.skip(record)
        else:
            meter.feed(array("H", record.tobytes()))
    return reports


class Recorded(list):
    """Messages that stand in for a connection."""

    port = "recorded"

    @property
    def description(self):
        return self[0]


def test_pulses_steer_the_meter_without_allocating_and_a_capture_replays(on_rig, tmp_path):
    results, messages = on_rig(
        f"""
        program = rig.start(receiver.Sampler(1000, losses={{1800: 50}}), **{GPS})
        rig.command(program, b"capture on")
        rig.play(program, 50)
        rig.finish(program, is_clean=rig.play_locked(program))
        """,
        duration_s=22,
    )
    assert results["is_clean"]
    run = Recorded(messages[messages.index(of(link.Description, messages)[-1]) :])
    last = of(link.ClockState, run)[-1]
    assert (last.source, last.problem) == ("gps", "date_unconfirmed")
    assert last.error_ppm == pytest.approx(200, abs=5)

    with (tmp_path / "steered.gfcap").open("wb") as file:
        assert capture.save(run, file, 21).lost_on_board == 50
    again = replayed(tmp_path / "steered.gfcap")
    reports = of(Report, run)[: len(again)]
    assert len(again) > 1000
    assert [report.as_dict() for report in again] == [report.as_dict() for report in reports]
    assert 50.053 < reports[-1].frequency_hz < 50.06  # It is on its way from 50.05.
    assert reports[-1].utc.startswith("2027-06-30T23:30:20")


def test_the_clock_outlives_a_run_and_lets_go_of_its_pins(on_rig):
    results, messages = on_rig(
        f"""
        program = rig.start(receiver.Sampler(1000), **{GPS})
        rig.play(program, 2000)
        rig.command(program, b"set profile=precise")
        rig.play(program, 50)
        rig.command(program, b"set pps_pin=null gps_uart=null gps_rx_pin=null")
        rig.finish(program, is_held=receiver.receiver.is_open or bool(receiver.receiver.handler))
        """,
        duration_s=22,
    )
    at_start, after_the_trial = of(link.Steering, messages)[-2:]
    assert (at_start.sample, at_start.error_ppb) == (0, pytest.approx(200_000, abs=5000))
    assert after_the_trial.sample == 200
    assert after_the_trial.utc[1] == 23 * 3600 + 30 * 60 + 19
    assert not results["is_held"]


def test_an_ntp_exchange_allocates_nothing(on_rig):
    port = free_port()
    results, messages = on_rig(
        f"""
        import micropython, radio, socket, struct
        sys.modules["network"] = radio
        server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        server.bind(socket.getaddrinfo("127.0.0.1", {port})[0][-1])
        server.setblocking(False)
        program = rig.start(
            receiver.Sampler(1000), wifi_ssid="home", wifi_password="wifi-secret",
            ntp="127.0.0.1:{port}",
        )
        board, asked, failed = program.board, 0, False
        while not board.sampler.ended:
            if asked:
                micropython.heap_lock()
            program.step()
            program.idle()
            if asked:
                micropython.heap_unlock()
            failed = failed or bool(board.service_error)
            if board.hurried:
                try:
                    request, client = server.recvfrom(99)
                except OSError:
                    continue
                now = struct.pack("!Q", ((4 * 10**15 + rig.clock.elapsed_us) << 32) // 10**6)
                server.sendto(b"\\x24\\x01" + bytes(22) + request[40:] + now + now, client)
                asked += 1
        rig.finish(program, asked=asked, failed=failed)
        """,
        duration_s=22,
    )
    assert results == {"asked": 2, "failed": False}
    assert of(link.ClockState, messages)[-1].source == "ntp"


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def ntp_server(ahead_s):
    """On loopback. It gives its port, and the requests that it has had."""
    requests, is_done = [], threading.Event()

    def now():
        return struct.pack("!Q", int((time.time() + ahead_s + 2_208_988_800) * 2**32) % 2**64)

    def serve():
        while not is_done.is_set():
            try:
                request, client = server.recvfrom(99)
            except TimeoutError:
                continue
            received = now()
            requests.append(request)
            server.sendto(b"not NTP".ljust(48), client)
            server.sendto(b"\x24\x01" + bytes(22) + request[40:] + received + now(), client)

    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(0.1)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield server.getsockname()[1], requests
        finally:
            is_done.set()
            thread.join()


def test_the_virtual_board_takes_utc_from_a_server_on_loopback():
    require(micropython.command(), "MicroPython")
    switched_on_s = time.time()
    with ntp_server(ahead_s=1000) as (port, requests):
        settings = {"wifi_ssid": "home", "ntp": f"localhost:{port}", "phases": 1}
        with VirtualBoard(settings=settings) as virtual, link.connect(virtual.port) as board:
            states = islice((each for each in board if isinstance(each, link.ClockState)), 120)
            state = next(each for each in states if each.utc_uncertainty_s)
            report = next(each for each in board if isinstance(each, Report))
            read_s = time.time()
    assert state.source == "ntp"
    earliest_s, doubt_s = switched_on_s + report.time_s, state.utc_uncertainty_s
    assert earliest_s - doubt_s < report.utc_us / 1e6 - 1000 < read_s + doubt_s
    assert all(request[:40] == b"\x23" + bytes(39) for request in requests)
    assert len({request[40:] for request in requests}) == len(requests) >= 2


def test_the_hosts_rate_steers_with_no_restart_and_is_stored():
    with (
        VirtualBoard(Live(Sine(50.1), 80), settings={"phases": 1}, realtime=False) as virtual,
        link.connect(virtual.port) as board,
    ):
        run = board.description
        host_clock.store(board, host_clock.Measured(80.0, 0.5), 600)
        state = next(message for message in board if isinstance(message, link.ClockState))
        reports = list(islice((message for message in board if isinstance(message, Report)), 1100))
        assert board.description == run
        assert json.loads((virtual.folder / "gridfreq.json").read_text())["clock_ppm"] == 80
    assert (state.source, state.error_ppm) == ("host", 80)
    assert state.uncertainty_ppm == pytest.approx(0.92, abs=0.02)
    assert {report.status for report in reports[10:]} == {"ok"}
    assert sum(r.frequency_hz for r in reports[-200:]) / 200 == pytest.approx(50.1, abs=1e-4)


def test_a_generator_calibrates_a_steered_board(gridfreq_cli):
    settings = {"wifi_ssid": "home", "clock_ppm": 10.0}
    with ntp_server(0) as (port, _):
        settings["ntp"] = f"127.0.0.1:{port}"
        with VirtualBoard(Live(Sine(50.1), 80), settings=settings, realtime=False) as virtual:
            # The clock is steered to 50 ppm, while 10 stays stored.
            (virtual.folder / "boot.py").write_text(
                "from gridfreq.clock import Service\n"
                "begin = Service.begin\n"
                "def steered(self):\n"
                "    self.take_host_rate(50, 1)\n"
                "    self.stored_ppm = self._board.settings['clock_ppm']\n"
                "    begin(self)\n"
                "Service.begin = steered\n"
            )
            options = ("--port", virtual.port, "--frequency", 50.1, "--duration", 3)
            words = gridfreq_cli("calibrate", *options).out.split()
    assert (float(words[1]), words[-1]) == (pytest.approx(80, abs=1), "+10.00)")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"gps_uart": 0, "gps_rx_pin": 1}, "needs pps_pin"),
        ({"pps_pin": 2, "gps_uart": 0}, "go together"),
        ({"pps_pin": 2, "gps_rx_pin": 1}, "go together"),
        ({"ntp": "127.0.0.1"}, "needs wifi_ssid"),
        ({"ntp": "ntp://clock", "wifi_ssid": "home"}, "ntp needs a"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Service(None, {**DEFAULTS, **settings})
