"""Keeps set-up's plans in flash, so that a board that starts as it last did loads no set-up code.

Unloading that code would not do as well: MicroPython keeps every name that it has seen. Each job
has a file: a line with a CRC-32, and its last plan as JSON. The CRC also covers the job's
arguments, the firmware and the chip, so a plan that is damaged or out of date is made again.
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


_FOLDER = "gridfreq.cache"
MEMO_PATH = _FOLDER + "/handover"  # `flash` empties the folder.

# While settings are on trial, this stands in for their stored plan.
on_trial: "list[Any] | None" = None


class Cache(TidyHeap):
    """Within it, plans come from flash if they can, and new ones go there."""

    def __enter__(self) -> None:
        super().__enter__()
        self._outer, prepared.cache = prepared.cache, self

    def __exit__(self, *_: object) -> None:
        prepared.cache = self._outer
        super().__exit__()

    def get(self, job: str, arguments: "dict[str, Any]") -> "Any":
        try:
            with open(_FOLDER + "/" + job, "rb") as file:
                line, crc = file.readline(16), _crc(arguments)
                while piece := file.read(256):  # A scattered heap may have no room for it whole.
                    crc = crc32(piece, crc)
                file.seek(len(line))
                return json.load(file) if crc == int(line) else None
        except (OSError, ValueError):
            return None

    def put(self, job: str, arguments: "dict[str, Any]", plan: "Any") -> None:
        try:
            text = json.dumps(plan).encode()
            make_folder()
            with open(_FOLDER + "/" + job, "wb") as file:
                file.write(b"%d\n" % crc32(text, _crc(arguments)))
                file.write(text)
            prepared.has_cached = True
        except (OSError, MemoryError):  # The next start is then slower, and no worse.
            pass


def make_folder() -> None:
    if _FOLDER not in os.listdir():
        os.mkdir(_FOLDER)


def settings_plan(changes: "dict[str, Any]") -> "list[Any]":
    """The stored settings with these changes, and their meter's options."""
    # A program's changes may hold a password, which is not to be stored.
    return on_trial or prepared.prepared("board.plan", _settings_arguments(changes), not changes)


def store(asked: "dict[str, Any]") -> None:
    """Store the settings of a change from `setup.board`, and have their plan ready."""
    prepared.prepared("storage.write", {"text": asked["text"]}, False)
    Cache().put("board.plan", _settings_arguments({}), [asked["settings"], asked["options"]])


def _settings_arguments(changes: "dict[str, Any]") -> "dict[str, Any]":
    try:
        with open("gridfreq.json", "rb") as file:
            file_crc = crc32(file.read(4096))
    except OSError:
        file_crc = -1
    return {"changes": changes, "chip": chip.NAME, "machine": chip.MACHINE, "crc": file_crc}


def _crc(arguments: "dict[str, Any]") -> int:
    """The size and date of the installed code tell apart two builds of one version."""
    package = sys.modules["gridfreq"]
    status = os.stat(package._pack or package.__file__ or "")
    key = repr((package.__version__, status[6], status[8], chip.MACHINE, _in_order(arguments)))
    return crc32(key.encode())


def _in_order(value: "Any") -> "Any":
    """The order of a MicroPython dict depends on how it was filled."""
    if type(value) is dict:
        return [(key, _in_order(value[key])) for key in sorted(value)]
    return value
