"""The RP2040 with its boot ROM, in rp2040py, which counts cycles."""

from collections import deque
from collections.abc import Sequence

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.rp2040 import RP2040

from gridfreq_tools.native.emulators.machine import (
    RAM,
    STACK_TOP,
    TRAP_COUNT,
    Machine,
    TrapHandler,
)

_SP, _LR, _PC = 13, 14, 15
_BKPT, _BX_LR = b"\xbe", b"\x70\x47"


class Rp2040(Machine):
    thumb_bit = 1

    def __init__(self) -> None:
        self.chip = RP2040()
        self.chip.load_bootrom(BOOTROM_B1)
        self._ram = memoryview(self.chip.sram)
        for number in range(TRAP_COUNT + 1):
            self.write(self.trap_address(number) - 1, bytes([number]) + _BKPT + _BX_LR)

    @property
    def cost(self) -> int:
        return int(self.chip.core.cycles)

    def read(self, address: int, length: int) -> bytes:
        return bytes(self._ram[address - RAM : address - RAM + length])

    def write(self, address: int, data: bytes) -> None:
        self._ram[address - RAM : address - RAM + len(data)] = data

    def call(self, address: int, arguments: Sequence[int], on_trap: TrapHandler) -> int:
        registers = self.chip.core.registers

        def on_break(number: int) -> None:
            if number == TRAP_COUNT:
                raise StopIteration  # The function has returned: this ends the loop below.
            registers[0] = on_trap(number, [registers[i] for i in range(3)])

        self.chip.on_break = on_break
        for position, argument in enumerate(arguments):
            registers[position] = argument
        registers[_SP], registers[_LR] = STACK_TOP, self.trap_address(TRAP_COUNT)
        registers[_PC] = address & ~1
        deque(iter(self.chip.core.execute_instruction, None), maxlen=0)
        return int(registers[0])
