"""Imports from a pack: one file that holds all the other modules and the kernels.

As files of their own, each would take 4 KB of flash and a round trip to copy. The pack is a line
`gridfreq-pack VERSION INDEX_BYTES`, an index of ` /PATH:OFFSET` entries, and each file as a zlib
stream at its offset after the index. A folder has an entry too, with no offset.
"""

import sys

import vfs
from deflate import ZLIB, DeflateIO
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIECE_BYTES = const(1400)  # A scattered heap may have no room for the whole index.
_LONGEST_ENTRY_BYTES = const(96)


def mount(pack: str) -> str:
    """Give a folder that holds the pack's files."""
    try:
        vfs.umount("/.gf")  # It is there if the package has been imported before.
    except OSError:
        pass
    vfs.mount(_Pack(pack), "/.gf")  # A board keeps each module's path in RAM, so it is short.
    return "/.gf"


class _Pack:
    """As much of a filesystem as `import` needs."""

    def __init__(self, pack: str) -> None:
        self._pack, self._entry = pack, ""

    def ilistdir(self, *_: object) -> "Any":
        return iter(())  # So that a copy of the board's files does not take these twice.

    mount = umount = ilistdir  # They must exist, and have nothing to do.

    def stat(self, path: str) -> "tuple[int, ...]":
        return (0x8000 if self._find(path) else 0x4000,) + (0,) * 9  # A file, or a folder

    def open(self, path: str, _mode: str) -> "Any":
        sys.modules["gridfreq"].meanwhile()
        offset = int(self._find(path))
        file = open(self._pack, "rb")  # noqa: SIM115  # The stream closes it.
        file.seek(self._start + offset)
        return DeflateIO(file, ZLIB, 0, True)

    def _find(self, path: str) -> str:
        """Only one entry stays in RAM: an import asks for the same name with each ending."""
        stem = path.split(".")[0]
        if not self._entry.startswith((stem + ".", stem + ":")):
            self._entry, start = "", b" " + stem.encode()
            with open(self._pack, "rb") as file:
                line = file.readline(32)
                if not line.startswith(b"gridfreq-pack 2 "):
                    raise ImportError(self._pack + " is damaged: install it again")
                self._start = len(line) + int(line[16:])
                for place in range(len(line), self._start, _PIECE_BYTES):
                    file.seek(place)
                    piece = file.read(min(_PIECE_BYTES + _LONGEST_ENTRY_BYTES, self._start - place))
                    at = max(piece.find(start + b"."), piece.find(start + b":")) + 1
                    if 0 < at <= _PIECE_BYTES:
                        self._entry = piece[at : piece.find(b" ", at)].decode()
                        break
        name, _, offset = self._entry.partition(":")
        if name != path:
            raise OSError(2)  # ENOENT
        return offset
