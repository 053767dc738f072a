"""The emulated ESP32 runs the meter and reaches the caller's server."""

import os
import socket
import socketserver
import threading
from contextlib import closing
from itertools import islice

import pytest
from boards.changes_at_random import HEAP_SCATTER_BYTES, change_at_random, free_bytes_with
from emulated import settings_file

from gridfreq_tools import link
from gridfreq_tools.errors import InputError
from gridfreq_tools.flash.repl import Repl
from gridfreq_tools.resources import MAIN_PY

pytest.importorskip("littlefs")

from gridfreq_tools.emulator import esp32

needs_qemu = pytest.mark.skipif(
    not (os.environ.get(esp32.QEMU_VARIABLE) and os.environ.get(esp32.IMAGE_VARIABLE)),
    reason=f"{esp32.QEMU_VARIABLE} or {esp32.IMAGE_VARIABLE} is not set",
)

BOOT_S = 200  # On a busy computer.

JOIN = f"""
import network, socket, time
radio = network.WLAN()
radio.active(True)
radio.connect({esp32.WIFI_SSID!r})
while not radio.isconnected():
    time.sleep_ms(50)

def ask(port, line):
    server = socket.socket()
    server.connect(({esp32.SERVER_HOST!r}, port))
    server.send(line)
    answer = server.readline()
    server.close()
    return answer
"""


class Shouter(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(self.rfile.readline().upper())


@needs_qemu
def test_the_meter_boots_and_reads_the_mains():
    files = esp32.library() | {"main.py": MAIN_PY.read_bytes()}
    with esp32.EmulatedEsp32(files, mains=True) as board, link.connect(board.port, BOOT_S) as meter:
        assert meter.description.engine == "native"
        reports = list(islice((m for m in meter if hasattr(m, "frequency_hz")), 50))[20:]
    assert {report.status for report in reports} == {"ok"}
    assert [report.frequency_hz for report in reports] == pytest.approx([50] * 30, abs=0.005)


@needs_qemu
def test_flash_with_wifi_keeps_the_native_kernels(gridfreq_cli, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        esp32.EmulatedEsp32(
            esp32.library(), mains=True, server_port=server.getsockname()[1]
        ) as board,
    ):
        wifi = ("--set", f"wifi_ssid={esp32.WIFI_SSID}")
        done = gridfreq_cli("flash", "--board", "esp32", "--port", board.port, *wifi)
    assert (done.code, "running on the native engine" in done.err) == (0, True), done.err


@needs_qemu
def test_ten_changes():
    files = esp32.library() | settings_file("esp32", trip_pin=4) | {"main.py": MAIN_PY.read_bytes()}
    with esp32.EmulatedEsp32(files, mains=True) as board, link.connect(board.port, BOOT_S) as meter:
        first = meter.settings()
        free = [free_bytes_with(meter, first)]
        log = change_at_random(meter, 10, 2, 50, [800, 1200, 1600])
        free.append(free_bytes_with(meter, first))
    print(f"\nfree heap {free}", *log, sep="\n")
    assert free[1] >= free[0] - HEAP_SCATTER_BYTES


@needs_qemu
def test_each_connection_over_wifi_reaches_the_server():
    with socketserver.TCPServer(("127.0.0.1", 0), Shouter) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        port = server.server_address[1]
        with esp32.EmulatedEsp32(server_port=port) as board, closing(Repl(board.port)) as repl:
            repl.open()
            repl.run(JOIN)
            answers = [repl.value(f"ask({port}, {line!r})") for line in (b"one\n", b"two\n")]
        server.shutdown()
    assert answers == [b"ONE\n", b"TWO\n"]


def test_an_image_for_another_chip_is_refused(tmp_path):
    image = tmp_path / "image.bin"
    image.write_bytes(b"UF2\n" + bytes(508))
    with pytest.raises(InputError, match="ESP32 or an ESP32-C3"):
        esp32.library(image)
