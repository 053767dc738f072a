"""Reads the filesystem through the flash cache, which only QEMU keeps true in this way.

An ordinary read turns the cache off and on, which takes QEMU 30 ms, and an import makes hundreds.
"""

from time import sleep_ms  # type: ignore[attr-defined]

import micropython
import vfs
from flashbdev import bdev
from machine import mem32
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr8: Any = None  # Viper supplies it.

_BLOCK_BYTES = const(4096)
_PAGE_BYTES = const(65536)
_WINDOW = const(0x3F400000)  # MicroPython uses only its first few pages.
_PAGE_TABLES = (0x3FF10000, 0x3FF12000)  # One for each core.
_UNMAPPED = const(0x100)
_TIMER_LOAD = const(0x3FF5F020)  # Writing it restarts the count of `Timer(0)`.
_TICK_MS = const(10)  # of FreeRTOS
_IOCTL_SYNC = const(3)
_IOCTL_ERASE = const(6)
_IOCTL_BLOCK_COUNT = const(4)
_BOOT_BLOCKS = const(16)  # They hold this module. The board's own filesystem follows them.
_START = bdev.info()[2] + _BOOT_BLOCKS * _BLOCK_BYTES
_BLOCKS = bdev.info()[3] // _BLOCK_BYTES - _BOOT_BLOCKS


@micropython.viper
def _copy(buffer: object, address: int, length: int) -> object:
    """A slice would leave garbage on the heap."""
    source, target = ptr8(address), ptr8(buffer)
    for i in range(length):
        target[i] = source[i]
    return None


def _map(first: int, last: int) -> None:
    """Show the flash, between these addresses, as it now is."""
    for table in _PAGE_TABLES:
        for page in range(first // _PAGE_BYTES, last // _PAGE_BYTES + 1):
            mem32[table + 4 * page] = _UNMAPPED
            mem32[table + 4 * page] = page
    bdev.readblocks(0, bytearray(4), 0)  # QEMU copies changed pages as the cache is turned on.


class _Device:
    def readblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        _copy(buffer, _WINDOW + _START + block * _BLOCK_BYTES + offset, len(buffer))

    def writeblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        bdev.writeblocks(_BOOT_BLOCKS + block, buffer, offset)
        self._refresh(block)

    def ioctl(self, request: int, argument: int) -> "int | None":
        if request == _IOCTL_BLOCK_COUNT:
            return _BLOCKS
        if request == _IOCTL_SYNC:
            # After a write the other core can keep its turn for a tick, and so cost another alarm.
            sleep_ms(2 * _TICK_MS)
            mem32[_TIMER_LOAD] = 1
        if request != _IOCTL_ERASE:
            return bdev.ioctl(request, argument)
        result = bdev.ioctl(request, _BOOT_BLOCKS + argument)
        self._refresh(argument)
        return result

    def _refresh(self, block: int) -> None:
        address = _START + block * _BLOCK_BYTES
        _map(address, address)
        # A write holds interrupts off, and QEMU's timer then passes its alarm and never fires.
        mem32[_TIMER_LOAD] = 1


_map(_START, _START + _BLOCKS * _BLOCK_BYTES - 1)
vfs.umount("/")
vfs.mount(vfs.VfsLfs2(_Device()), "/")
