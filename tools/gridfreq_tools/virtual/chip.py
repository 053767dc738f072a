"""The interpreter that stands for the board's processor: started, interrupted and reset."""

import fcntl
import math
import os
import signal
import site
import socket
import subprocess
import sys
import termios
import time
import tty
from pathlib import Path

from gridfreq_tools import micropython
from gridfreq_tools.errors import InputError
from gridfreq_tools.virtual.heap import heap_bytes
from gridfreq_tools.virtual.peripherals import Peripherals, Wiring

_GUEST_DIR = Path(__file__).parent / "guest"
_CTRL_A, _CTRL_C = b"\x01", b"\x03"
_INTERRUPT_AFTER_S = 1.0
_RAW_REPL_ENDINGS = (b"OK\r\n", b"\x04")


class Chip:
    """Its console is a terminal of its own, which outlasts each process as a UART's wires do."""

    peripherals: Peripherals

    def __init__(self, folder: Path, wiring: Wiring, program: Path | None) -> None:
        self.exit_status: int | None = None  # Of the `program`, once that has ended
        self.console, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        os.set_blocking(self.console, False)
        self._folder, self._wiring, self._program = folder, wiring, program
        self._last_output = b""
        self._start(run_main=True)

    def close(self) -> None:
        self._kill()
        os.close(self.console)
        os.close(self._terminal)

    def reset(self) -> None:
        self._kill()
        self._wiring.pins.clear()
        termios.tcflush(self._terminal, termios.TCIFLUSH)
        self._start(run_main=True)

    def write(self, data: bytes) -> int:
        written = os.write(self.console, data)
        if _CTRL_C in data[:written]:
            self._interrupt_at_s = time.monotonic() + (0 if self._program else _INTERRUPT_AFTER_S)
        return written

    def read(self) -> bytes:
        try:
            data = os.read(self.console, 4096)
        except BlockingIOError:
            return b""
        self._last_output = (self._last_output + data)[-8:]
        return data

    def attend(self) -> bytes:
        """Do what has fallen due. Return any output that this brings."""
        now_s = time.monotonic()
        if now_s >= self.peripherals.reset_at_s:
            self.reset()
        elif self.peripherals.asks_soft_reset:
            self._kill()
            self._start(run_main=True)
        self.peripherals.watch()
        if now_s >= self._interrupt_at_s and self.peripherals.booted:
            # The REPL and the meter read Ctrl-C for themselves. Any other program needs a signal.
            self._interrupt_at_s = math.inf
            if self._program or any(fcntl.ioctl(self._terminal, termios.FIONREAD, bytes(4))):
                self._process.send_signal(signal.SIGINT)
        return b"" if self._process.poll() is None else self._after_exit()

    def _after_exit(self) -> bytes:
        """Where a board's REPL would reset softly, this one's exits."""
        output = b"".join(iter(self.read, b""))
        status = self._process.returncode
        if self._program:
            self.peripherals.serve_last_requests()
            self.exit_status = status
            return output
        if not self.peripherals.booted:
            raise InputError(f"the virtual board did not boot: {output.decode(errors='replace')}")
        self._kill()
        if status < 0:  # A crash resets a board. A late Ctrl-C found the REPL and ended it.
            self._start(run_main=status != -signal.SIGINT)
            return output
        was_raw = self._last_output.endswith(_RAW_REPL_ENDINGS)
        if was_raw:
            os.write(self.console, _CTRL_A)
        self._start(run_main=not was_raw)
        return output + b"MPY: soft reboot\r\n"

    def _start(self, run_main: bool) -> None:
        self._interrupt_at_s = math.inf
        self.exit_status = None
        tty.setraw(self._terminal, termios.TCSANOW)
        bus, self._guest_bus = socket.socketpair(type=socket.SOCK_DGRAM)
        bus_fd, command = self._guest_bus.fileno(), micropython.command()
        heap = ("-X", f"heapsize={heap_bytes(self._folder)}")
        program = self._program and str(self._program.resolve())
        script = (
            f"__import__('sys').path.insert(0, {str(_GUEST_DIR)!r});"
            + ("" if command else "__import__('as_micropython');")
            + f"__import__('power_on').boot({bus_fd}, {run_main}, {program!r}, globals())"
        )
        self._process = subprocess.Popen(
            [
                *(sys.executable, "-I", "-S", _GUEST_DIR / "launch.py"),
                *([*command, *heap] if command else [sys.executable, "-B"]),
                *(() if program else ("-i",)),
                *("-c", script),
            ],
            stdin=self._terminal,
            stdout=self._terminal,
            stderr=self._terminal,
            cwd=self._folder,
            # The REPL keeps its history in the home folder.
            env={**os.environ, "HOME": os.devnull, "PYTHONUSERBASE": site.getuserbase()},
            pass_fds=[bus_fd],
            start_new_session=True,
        )
        self.peripherals = Peripherals(self._wiring, bus, self._process.pid)

    def _kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self.peripherals.bus.close()
        self._guest_bus.close()
