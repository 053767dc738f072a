"""Stock ESP32 or ESP32-C3 MicroPython in lcgamboa's QEMU, with its UART on a loopback socket."""

import os
import shlex
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from gridfreq_tools.emulator import esp32_storage, relay
from gridfreq_tools.emulator.uart_line import UartLine
from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import files as firmware

QEMU_VARIABLE = "GRIDFREQ_ESP32_QEMU"
IMAGE_VARIABLE = "GRIDFREQ_ESP32_BIN"
WIFI_SSID = "PICSimLabWifi"  # QEMU's open access point.
SERVER_HOST = "10.0.2.100"  # Where the board finds the caller's server.

# An instruction takes 8 ns and sleep takes none, so the host's speed cannot make the board late.
_VIRTUAL_TIME = "shift=3,sleep=off"
_POLL_S = 0.05
_START_S = 0.5  # QEMU refuses bad options sooner.


def library(image: Path | None = None) -> dict[str, bytes]:
    """The modules and kernels that `flash` would install for this image."""
    return firmware.library(esp32_storage.chip_of(_read_image(image)).mpy)


class EmulatedEsp32:
    """A context manager whose `port` mpremote and pyserial can open. It forgets all on exit.

    `files` are on the board from the start. With a `server_port` it has Wi-Fi, over which it
    reaches that loopback port, as the same port of `SERVER_HOST`, and nothing else. With
    `mains`, a stand-in for `machine.ADC` reads three phases at 50 Hz.
    """

    def __init__(
        self,
        files: Mapping[str, bytes] | None = None,
        *,
        mains: bool = False,
        server_port: int | None = None,
        image: Path | None = None,
        qemu: Path | None = None,
    ) -> None:
        self._server_port = server_port
        self._qemu = _existing(qemu, QEMU_VARIABLE, "lcgamboa's qemu-system-xtensa or -riscv32")
        image_bytes = _read_image(image)
        self._chip = esp32_storage.chip_of(image_bytes)
        self._flash = esp32_storage.flash(image_bytes, files or {}, mains)

    def __enter__(self) -> "EmulatedEsp32":
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            (folder / "flash").write_bytes(self._flash)
            (folder / "efuses").write_bytes(self._chip.efuses)
            line = stack.enter_context(closing(UartLine()))
            self.port = line.port
            process = self._switch_on(folder, line)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_START_S)
                raise InputError(f"QEMU did not start: {(folder / 'log').read_text().strip()}")
            is_over = threading.Event()
            keeper = threading.Thread(
                target=self._keep_running, args=(process, folder, line, is_over), daemon=True
            )
            keeper.start()
            stack.callback(keeper.join)
            stack.callback(is_over.set)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _switch_on(self, folder: Path, line: UartLine) -> "subprocess.Popen[bytes]":
        uart_fd = line.board_end.fileno()
        with open(folder / "log", "w") as log:
            return subprocess.Popen(
                self._command(uart_fd),
                cwd=folder,
                pass_fds=[uart_fd],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def _keep_running(
        self,
        process: "subprocess.Popen[bytes]",
        folder: Path,
        line: UartLine,
        is_over: threading.Event,
    ) -> None:
        """QEMU's ESP32 hangs after a reset in virtual time, so each reset starts QEMU again."""
        try:
            while not is_over.is_set():
                line.carry(_POLL_S)
                if process.poll() == 0:
                    process = self._switch_on(folder, line)
        finally:
            process.kill()
            process.wait()

    def _command(self, uart_fd: int) -> list[str]:
        chip = self._chip
        options = {
            "-machine": chip.machine,
            "-action": "reboot=shutdown",
            "-display": "none",
            "-monitor": "none",
            "-icount": _VIRTUAL_TIME,
            "-chardev": f"socket,id=uart,fd={uart_fd},nodelay=on",
            "-serial": "chardev:uart",
            "-global": f"driver=nvram.{chip.name}.efuse,property=drive,value=efuses",
            "-nic": self._network(),
            "-L": str(self._qemu.parent.parent / "pc-bios"),  # The ROMs, if it is not installed.
        }
        drives = ("file=flash,if=mtd,format=raw", "file=efuses,if=none,format=raw,id=efuses")
        pairs = [*options.items(), *(("-drive", drive) for drive in drives)]
        # The cores take turns, so one can wait for the other's lock until a watchdog fires.
        pairs += [("-global", f"driver=timer.{chip.name}.timg,property=wdt_disable,value=true")]
        return [str(self._qemu), *(word for pair in pairs for word in pair)]

    def _network(self) -> str:
        if self._server_port is None:
            return "none"
        # QEMU's own forwarding to a port makes one connection for ever, so each gets a process.
        command = shlex.join([sys.executable, "-I", "-S", relay.__file__, str(self._server_port)])
        forward = f"tcp:{SERVER_HOST}:{self._server_port}-cmd:{command.replace(',', ',,')}"
        return f"user,model={self._chip.name}_wifi,restrict=on,guestfwd={forward}"


def _read_image(image: Path | None) -> bytes:
    return _existing(image, IMAGE_VARIABLE, "MicroPython's .bin file").read_bytes()


def _existing(path: Path | None, variable: str, what: str) -> Path:
    path = path or Path(os.environ.get(variable, ""))
    if not path.is_file():
        raise InputError(f"set {variable} to the path of {what}")
    return path.resolve()
