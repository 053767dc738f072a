"""Runs code on an emulated Pico in this process, and loads files faster than its USB can."""

import ast
from typing import Any

from littlefs import LittleFS, UserContext

from gridfreq_tools.emulator.pico import Pico
from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import files

_FLASH_BYTES = 2 << 20  # The filesystem ends there.
_BLOCK_BYTES = 4096
_IOCTL_BLOCK_COUNT = 4
_UART1_DATA = 0x40038000
_BOOT_BATCHES = 5000


class Console:
    """The raw REPL of a Pico that has no main.py."""

    def __init__(self, pico: Pico) -> None:
        self.pico = pico
        pico.write(b"\r\x01")
        self._await_prompt()

    def run(self, code: str) -> str:
        self.pico.write(code.encode() + b"\x04")
        received = b""
        while not received.endswith(b"\x04>"):
            received += self.pico.run()
        output, error, _ = received.removeprefix(b"OK").rsplit(b"\x04", 2)
        if error:
            raise RuntimeError(f"on the emulated Pico:\n{error.decode()}")
        return output.decode(errors="replace")

    def value(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print('\\n', repr({expression}))").splitlines()[-1])

    def cycles(self, expression: str) -> tuple[Any, int]:
        """Its value, and the cycles that the core was awake between its two calls of `mark()`."""
        chip, marks = self.pico.chip, []
        chip.uart[1].on_byte = lambda _: marks.append(chip.core.cycles)
        self.run(f"import machine\ndef mark(): machine.mem32[{_UART1_DATA}] = 0")
        value = self.value(expression)
        began, ended = marks
        return value, ended - began

    def soft_reset(self) -> None:
        self.pico.write(b"\x04")
        self._await_prompt()

    def load_library(self, others: dict[str, bytes] | None = None) -> None:
        """Add the files that `flash` would, straight to the filesystem in the chip's flash."""
        self.run("import rp2, sys")
        library = files.library(self.value("sys.implementation._mpy")) | (others or {})
        blocks = self.value(f"rp2.Flash().ioctl({_IOCTL_BLOCK_COUNT}, 0)")
        stored = self.pico.chip.flash[_FLASH_BYTES - blocks * _BLOCK_BYTES : _FLASH_BYTES]
        disk = UserContext(buffer=bytearray(stored))
        filesystem = LittleFS(disk, block_size=_BLOCK_BYTES, block_count=blocks, prog_size=256)
        for folder in files.folders(library):
            filesystem.makedirs(folder, exist_ok=True)
        for path, data in library.items():
            with filesystem.open(path, "wb") as file:
                file.write(data)
        filesystem.unmount()
        stored[:] = disk.buffer
        self.soft_reset()

    def _await_prompt(self) -> None:
        received = b""
        for _ in range(_BOOT_BATCHES):
            received += self.pico.run()
            if received.endswith(b"CTRL-B to exit\r\n>"):
                return
        raise InputError("the image does not boot to a REPL: it must be MicroPython for RPI_PICO")
