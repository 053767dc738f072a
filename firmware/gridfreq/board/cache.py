"""Keeps set-up's plans in flash, so that a board that starts as it last did loads no set-up code.

Unloading that code would not do as well: MicroPython keeps every name that it has seen. The file is
a line with a CRC-32, and then as JSON each job's last arguments and their plan. The CRC also covers
the firmware and the chip, so a file that is damaged or from other firmware is simply made again.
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


class Cache(TidyHeap):
    """Within it, plans come from the file if they can. Unless it raises, new ones go there."""

    def __enter__(self) -> None:
        super().__enter__()
        if not prepared.cache:
            self._plans, self._has_changed = _read(), False
            prepared.cache = self

    def __exit__(self, *error: object) -> None:
        if prepared.cache is self:
            prepared.cache = None
            if self._has_changed and not error[0]:
                _write(self._plans)
            del self._plans
        super().__exit__()

    def get(self, job: str, arguments: "dict[str, Any]") -> "Any":
        as_stored = json.loads(json.dumps(arguments))
        if job not in self._plans or self._plans[job][0] != as_stored:
            self._plans[job], self._has_changed = (as_stored, prepared.run(job, arguments)), True
        return self._plans[job][1]


def settings_plan(changes: "dict[str, Any]") -> "list[Any]":
    """The stored settings with these changes, and their meter's options."""
    try:
        with open("gridfreq.json", "rb") as file:
            file_crc = crc32(file.read(4096))
    except OSError:
        file_crc = -1
    arguments = {"changes": changes, "chip": chip.NAME, "machine": chip.MACHINE, "crc": file_crc}
    # A program's changes may hold a password, which is not to be stored.
    return (prepared.run if changes else prepared.prepared)("board.plan", arguments)


def _crc(text: bytes) -> int:
    """The size and date of the installed code tell apart two builds of one version."""
    package = sys.modules["gridfreq"]
    status = os.stat(package._pack or package.__file__ or "")
    stamp = repr((package.__version__, status[6], status[8], chip.MACHINE))
    return crc32(text, crc32(stamp.encode()))


def _read() -> "dict[str, Any]":
    try:
        with open("gridfreq.cache", "rb") as file:
            crc, text = int(file.readline(16)), file.read()
        return json.loads(text) if crc == _crc(text) else {}
    except (OSError, ValueError):
        return {}


def _write(plans: "dict[str, Any]") -> None:
    try:
        text = json.dumps(plans).encode()
        with open("gridfreq.cache", "wb") as file:
            file.write(b"%d\n" % _crc(text))
            file.write(text)
    except (OSError, MemoryError):  # The next start is then slower, and no worse.
        pass
