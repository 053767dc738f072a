"""What each emulator provides, and the memory map that they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

# The RP2040's RAM, which has the least room.
RAM = 0x2000_0000
RAM_BYTES = 0x4_2000
TRAPS = RAM
TRAP_BYTES = 16
TRAP_COUNT = 16
DATA = RAM + 0x1000
CODE = RAM + 0x3_8000
STACK_TOP = RAM + RAM_BYTES - 64

# Called with the number of a trap and its first three arguments. Gives the trap's result.
TrapHandler = Callable[[int, Sequence[int]], int]


class Machine(ABC):
    """A processor and its RAM. Code that calls a trap's address is answered from Python."""

    word_bytes = 4
    thumb_bit = 0

    @property
    @abstractmethod
    def cost(self) -> int:
        """Cycles so far on the RP2040, and instructions elsewhere."""

    @abstractmethod
    def read(self, address: int, length: int) -> bytes: ...

    @abstractmethod
    def write(self, address: int, data: bytes) -> None: ...

    @abstractmethod
    def call(self, address: int, arguments: Sequence[int], on_trap: TrapHandler) -> int:
        """Call a C function of at most four words. What `on_trap` raises ends the call."""

    def close(self) -> None:  # noqa: B027
        pass

    def trap_address(self, number: int) -> int:
        return TRAPS + number * TRAP_BYTES | self.thumb_bit
