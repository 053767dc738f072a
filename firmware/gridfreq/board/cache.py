"""Keeps set-up's plans in flash, so that a board that starts as it last did loads no set-up code.

Unloading that code would not do as well: MicroPython keeps every name that it has seen. The file is
a line with a CRC-32, and then `prepared.known` as JSON. The CRC also covers the firmware's version
and the chip, so a file that is damaged or from other firmware is simply made again.
"""

import json
import os
import sys
from binascii import crc32

from gridfreq import chip, prepared
from gridfreq.buffers import TidyHeap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATH = "gridfreq.cache"


class Cache(TidyHeap):
    """Within it, plans come from the file if they can. Unless it raises, new ones go there."""

    def __enter__(self) -> None:
        super().__enter__()
        self._is_outermost = prepared.known is None
        if self._is_outermost:
            self._stored = _read()
            prepared.known = dict(self._stored)

    def __exit__(self, *error: object) -> None:
        if self._is_outermost:
            known, prepared.known = prepared.known, None
            if known != self._stored and not error[0]:
                _write(known)
        super().__exit__()


def cache_for(changes: "dict[str, Any]") -> TidyHeap:
    """Changes that a program gives are not to be stored, so they bypass the cache."""
    return TidyHeap() if changes else Cache()


def settings_plan(changes: "dict[str, Any]") -> "list[Any]":
    """The stored settings with these changes, and their meter's options."""
    try:
        with open("gridfreq.json", "rb") as file:
            file_crc = crc32(file.read(4096))
    except OSError:
        file_crc = -1
    arguments = {"changes": changes, "chip": chip.NAME, "machine": chip.MACHINE}
    return prepared.prepared("board.plan", dict(arguments, file_crc=file_crc))


def _stamp() -> bytes:
    """The size and date of the installed code tell apart two builds of one version."""
    package = sys.modules["gridfreq"]
    status = os.stat(package._pack or package.__file__ or "")
    return repr((package.__version__, status[6], status[8], chip.MACHINE)).encode()


def _read() -> "dict[str, Any]":
    try:
        with open(PATH, "rb") as file:
            crc, text = int(file.readline(16)), file.read()
        return json.loads(text) if crc == crc32(text, crc32(_stamp())) else {}
    except (OSError, ValueError):
        return {}


def _write(known: "Any") -> None:
    try:
        text = json.dumps(known).encode()
        with open(PATH, "wb") as file:
            file.write(b"%d\n" % crc32(text, crc32(_stamp())))
            file.write(text)
    except (OSError, MemoryError):  # The next start is then slower, and no worse.
        pass
