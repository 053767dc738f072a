"""x86-64, Cortex-M33 and RV32 in Unicorn."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import unicorn
from unicorn import arm_const as arm
from unicorn import riscv_const as riscv
from unicorn import x86_const as x86

from gridfreq_tools.native.emulators.machine import (
    CODE,
    RAM,
    RAM_BYTES,
    STACK_TOP,
    TRAP_BYTES,
    TRAP_COUNT,
    TRAPS,
    Machine,
    TrapHandler,
)


class _Cpu(NamedTuple):
    architecture: int
    mode: int
    model: int
    arguments: tuple[int, ...]
    result: int
    stack: int
    link: int | None  # None where the return address is on the stack.
    return_code: bytes


_CPUS = {
    "x64": _Cpu(
        unicorn.UC_ARCH_X86,
        unicorn.UC_MODE_64,
        x86.UC_CPU_X86_QEMU64,
        (x86.UC_X86_REG_RDI, x86.UC_X86_REG_RSI, x86.UC_X86_REG_RDX, x86.UC_X86_REG_RCX),
        x86.UC_X86_REG_RAX,
        x86.UC_X86_REG_RSP,
        None,
        b"\xc3",
    ),
    "armv7emsp": _Cpu(
        unicorn.UC_ARCH_ARM,
        unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS,
        arm.UC_CPU_ARM_CORTEX_M33,
        (arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2, arm.UC_ARM_REG_R3),
        arm.UC_ARM_REG_R0,
        arm.UC_ARM_REG_SP,
        arm.UC_ARM_REG_LR,
        b"\x70\x47",
    ),
    "rv32imc": _Cpu(
        unicorn.UC_ARCH_RISCV,
        unicorn.UC_MODE_RISCV32,
        riscv.UC_CPU_RISCV32_SIFIVE_E31,  # No FPU.
        (
            riscv.UC_RISCV_REG_A0,
            riscv.UC_RISCV_REG_A1,
            riscv.UC_RISCV_REG_A2,
            riscv.UC_RISCV_REG_A3,
        ),
        riscv.UC_RISCV_REG_A0,
        riscv.UC_RISCV_REG_SP,
        riscv.UC_RISCV_REG_RA,
        b"\x82\x80",
    ),
}


class UnicornCpu(Machine):
    def __init__(self, architecture: str, counting: bool) -> None:
        self._cpu = _CPUS[architecture]
        self.word_bytes = 8 if architecture == "x64" else 4
        self.thumb_bit = int(architecture == "armv7emsp")
        self._instructions = 0
        self._engine = unicorn.Uc(self._cpu.architecture, self._cpu.mode, self._cpu.model)  # type: ignore[call-arg]
        if architecture == "x64":
            self._engine.reg_write(x86.UC_X86_REG_CR4, 1 << 9)  # Turns SSE on.
        self._engine.mem_map(RAM, RAM_BYTES)
        self.write(TRAPS, self._cpu.return_code.ljust(TRAP_BYTES, b"\0") * (TRAP_COUNT + 1))
        last_trap = self.trap_address(TRAP_COUNT - 1)
        self._engine.hook_add(unicorn.UC_HOOK_CODE, self._trap, None, TRAPS, last_trap)
        if counting:
            self._engine.hook_add(unicorn.UC_HOOK_CODE, self._count, None, CODE, STACK_TOP)

    @property
    def cost(self) -> int:
        return self._instructions

    def read(self, address: int, length: int) -> bytes:
        return bytes(self._engine.mem_read(address, length))

    def write(self, address: int, data: bytes) -> None:
        self._engine.mem_write(address, data)

    def call(self, address: int, arguments: Sequence[int], on_trap: TrapHandler) -> int:
        cpu, engine = self._cpu, self._engine
        self._on_trap = on_trap
        for register, argument in zip(cpu.arguments, arguments, strict=False):
            engine.reg_write(register, argument)
        end = self.trap_address(TRAP_COUNT)
        if cpu.link is None:
            engine.reg_write(cpu.stack, STACK_TOP - 8)
            self.write(STACK_TOP - 8, end.to_bytes(8, "little"))
        else:
            engine.reg_write(cpu.stack, STACK_TOP)
            engine.reg_write(cpu.link, end)
        engine.emu_start(address, end & ~1)
        return int(engine.reg_read(cpu.result))

    def _trap(self, engine: Any, address: int, *_: object) -> None:
        arguments = [engine.reg_read(register) for register in self._cpu.arguments[:3]]
        result = self._on_trap((address - TRAPS) // TRAP_BYTES, arguments)
        engine.reg_write(self._cpu.result, result)

    def _count(self, *_: object) -> None:
        self._instructions += 1
