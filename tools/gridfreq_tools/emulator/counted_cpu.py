"""A Cortex-M0 in Unicorn that tells how many instructions it has run, even in a callback."""

import ctypes
import struct
from typing import Any

import unicorn
from unicorn import arm_const as arm

_NOWHERE = 0xFFFFFFFE
_BRANCH_TO_ITSELF = b"\xfe\xe7"
_PAGE_BYTES = 4096
_PROBE_INSTRUCTIONS = 12345  # Any count that no other field of the engine holds.
_SEARCHED_BYTES = 4096  # Less than the engine's structure.
_TRANSLATED_BYTES = 64 << 20  # Unicorn would reserve a gigabyte.


class CountedCpu:
    def __init__(self) -> None:
        mode = unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS
        engine: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, mode, arm.UC_CPU_ARM_CORTEX_M0)  # type: ignore[call-arg]
        self.engine: Any = engine
        engine.ctl_set_tcg_buffer_size(_TRANSLATED_BYTES)
        self._begun, self._limit = self._find_counter()
        self._code_pages: set[int] = set()
        engine.ctl_set_tlb_mode(unicorn.UC_TLB_VIRTUAL)
        engine.hook_add(unicorn.UC_HOOK_TLB_FILL, self._permit)

    @property
    def instructions(self) -> int:
        """How many have begun since `run` was last called."""
        return self._begun.value

    @property
    def has_halted(self) -> bool:
        """Whether an instruction ended the last `run`, rather than its limit or `stop`."""
        return self._begun.value <= self._limit.value

    def share(self, address: int, memory: Any) -> None:
        pointer = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        self.engine.mem_map_ptr(address, len(memory), unicorn.UC_PROT_ALL, pointer)

    def run(self, most_instructions: int) -> None:
        pc = self.engine.reg_read(arm.UC_ARM_REG_PC)
        self.engine.emu_start(pc | 1, _NOWHERE, count=most_instructions)

    def stop(self) -> None:
        """End `run` after this instruction. `emu_stop` would make a bus access happen twice."""
        self._limit.value = 0

    def _find_counter(self) -> tuple[ctypes.c_size_t, ctypes.c_size_t]:
        """Unicorn has no call that gives its count, so a known run shows where it keeps it."""
        engine = self.engine
        engine.mem_map(0, _PAGE_BYTES)
        engine.mem_write(0, _BRANCH_TO_ITSELF)
        self.run(_PROBE_INSTRUCTIONS)
        engine.ctl_remove_cache(0, _PAGE_BYTES)
        engine.mem_unmap(0, _PAGE_BYTES)
        known = struct.pack("NN", _PROBE_INSTRUCTIONS + 1, _PROBE_INSTRUCTIONS)
        address = engine._uch.value + ctypes.string_at(engine._uch, _SEARCHED_BYTES).index(known)
        word = ctypes.c_size_t
        return word.from_address(address), word.from_address(address + ctypes.sizeof(word))

    def _permit(self, _: object, page: int, access: int, entry: Any, __: object) -> bool:
        # A store to an executable page takes 15 times as long, so only those with code are.
        if access == unicorn.UC_MEM_FETCH:
            self._code_pages.add(page)
        entry.paddr = page
        entry.perms = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        if page in self._code_pages:
            entry.perms |= unicorn.UC_PROT_EXEC
        return True
