"""Xtensa with the ESP32's windowed ABI and FPU, in qemu-xtensa.

QEMU runs a small Linux program, assembled here so that no Xtensa compiler is needed. It shares its
RAM with this process through a file, and the two take turns by a byte on a pipe.
"""

import mmap
import os
import struct
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from gridfreq_tools.native.emulators.machine import (
    CODE,
    RAM,
    RAM_BYTES,
    TRAP_BYTES,
    TRAP_COUNT,
    Machine,
    TrapHandler,
)

_PROGRAM = 0x40_0000
_HEADERS_BYTES = 84
_TRAPS = _PROGRAM + 0x200
_RETURNED = TRAP_COUNT
# At RAM. The program leaves there a trap's number and arguments, or _RETURNED and a result. It
# then finds an address to call and its arguments, or zero and the trap's result.
_MAILBOX = struct.Struct("<4I")
_READ, _WRITE, _MMAP, _EXIT = 12, 13, 80, 118


def _code(*nibbles: int) -> bytes:
    """A three-byte instruction from its fields op0, t, s, r, op1 and op2."""
    return sum(nibble << 4 * i for i, nibble in enumerate(nibbles)).to_bytes(3, "little")


def _movi(t: int, value: int) -> bytes:
    return _code(2, t, value >> 8, 10, value & 0xFF)


def _mov(r: int, s: int) -> bytes:
    return _code(0, s, s, r, 0, 2)


def _constant(t: int, value: int) -> bytes:
    """Load 11 bits followed by up to 31 zeros, with MOVI and SLLI."""
    shift = (value & -value).bit_length() - 1
    return _movi(t, value >> shift) + _code(0, -shift & 15, t, t, 1, 32 - shift >> 4)


def _mailbox(operation: int, *registers: int) -> bytes:
    """L32I (2) or S32I (6) between registers and the mailbox, whose address is in a7."""
    return b"".join(_code(2, t, 7, operation, word) for word, t in enumerate(registers))


def _jump(distance: int) -> bytes:
    return _code(6 | (distance - 4 & 0x3FFFF) << 6)


def _skip_unless_zero(s: int, skipped: bytes) -> bytes:
    return _code(6, 5, s, len(skipped) - 1) + skipped  # BNEZ


_ENTRY, _RETW, _SYSCALL = _code(6, 3, 1, 4), _code(0, 9), _code(0, 0, 0, 5)


def _transfer_byte(call: int, descriptor: int) -> bytes:
    spare = _code(2, 3, 7, 12, 32)  # ADDI a3, a7
    return _movi(2, call) + _movi(6, descriptor) + spare + _movi(4, 1) + _SYSCALL


def _program(ram_descriptor: int) -> bytes:
    start = b"".join(
        [
            _movi(2, _MMAP) + _constant(6, RAM) + _constant(3, RAM_BYTES),
            _movi(4, 7) + _movi(5, 0x11),  # Read, write and execute; shared and fixed.
            _movi(8, ram_descriptor) + _movi(9, 0) + _SYSCALL,
            _code(0, 3, 6, 1, 0, 8) + _code(2, 1, 1, 12, -64 & 0xFF),  # The stack ends the RAM.
            # CALLX4, as only that can leave a first frame, to a trap that says we are ready.
            _constant(3, _PROGRAM) + _movi(2, _TRAPS - _PROGRAM) + _code(0, 2, 3, 3, 0, 8),
            _code(0, 13, 3),
        ]
    )
    serve = b"".join(
        [
            _constant(7, RAM) + _mailbox(6, 8, 2, 3, 4),
            _transfer_byte(_WRITE, 1) + _transfer_byte(_READ, 0),
            _skip_unless_zero(2, _movi(2, _EXIT) + _SYSCALL),
            _mailbox(2, 8, 10, 11, 12, 13),
            _skip_unless_zero(8, _mov(2, 10) + _RETW),
            _code(0, 14, 8) + _mov(2, 10) + _movi(8, _RETURNED),  # CALLX8 a8
        ]
    )
    serve_at = _HEADERS_BYTES + len(start)
    text = bytes(_HEADERS_BYTES) + start + serve + _jump(-len(serve))
    for number in range(TRAP_COUNT):
        text = (
            text.ljust(_TRAPS - _PROGRAM + number * TRAP_BYTES, b"\0") + _ENTRY + _movi(8, number)
        )
        text += _jump(serve_at - len(text))
    header = struct.pack(
        "<2H5I6H", 2, 94, 1, _PROGRAM + _HEADERS_BYTES, 52, 0, 0, 52, 32, 1, 0, 0, 0
    )
    segment = struct.pack("<8I", 1, 0, _PROGRAM, _PROGRAM, len(text), len(text), 5, 0x1000)
    return b"\x7fELF\1\1\1".ljust(16, b"\0") + header + segment + text[_HEADERS_BYTES:]


class Xtensa(Machine):
    def __init__(self, counting: bool) -> None:
        self._folder = tempfile.TemporaryDirectory()
        program, self._log = Path(self._folder.name, "program"), Path(self._folder.name, "log")
        options, environment = ["-cpu", "de233_fpu"], dict(os.environ)
        if counting:  # One line an instruction. The variable's name changed in QEMU 8.1.
            options += ["-d", "exec,nochain", "-dfilter", f"{CODE}..{RAM + RAM_BYTES}"]
            options += ["-D", str(self._log)]
            environment |= {"QEMU_SINGLESTEP": "1", "QEMU_ONE_INSN_PER_TB": "1"}
        self._log.touch()
        with tempfile.TemporaryFile() as ram:
            ram.truncate(RAM_BYTES)
            self._ram = mmap.mmap(ram.fileno(), RAM_BYTES)
            program.write_bytes(_program(ram.fileno()))
            program.chmod(0o700)
            self._qemu = subprocess.Popen(
                ["qemu-xtensa", *options, program],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[ram.fileno()],
                cwd=self._folder.name,
                env=environment,
            )
        self._wait()

    @property
    def cost(self) -> int:
        with self._log.open("rb") as log:
            return sum(line.startswith(b"Trace") for line in log)

    def read(self, address: int, length: int) -> bytes:
        return self._ram[address - RAM : address - RAM + length]

    def write(self, address: int, data: bytes) -> None:
        self._ram[address - RAM : address - RAM + len(data)] = data

    def call(self, address: int, arguments: Sequence[int], on_trap: TrapHandler) -> int:
        number, *words = self._exchange(address, *arguments)
        while number != _RETURNED:
            number, *words = self._exchange(0, on_trap(number, words))
        return words[0]

    def trap_address(self, number: int) -> int:
        return _TRAPS + number * TRAP_BYTES

    def close(self) -> None:
        self._qemu.kill()
        self._qemu.communicate()
        self._folder.cleanup()

    def _exchange(self, *words: int) -> tuple[int, ...]:
        assert self._qemu.stdin
        self.write(RAM, struct.pack(f"<{len(words)}I", *words))
        self._qemu.stdin.write(b".")
        return self._wait()

    def _wait(self) -> tuple[int, ...]:
        assert self._qemu.stdout
        if not self._qemu.stdout.read(1):
            raise RuntimeError(f"qemu-xtensa ended with status {self._qemu.wait()}")
        return _MAILBOX.unpack_from(self._ram)
