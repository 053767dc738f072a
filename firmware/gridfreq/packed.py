"""Imports from a pack: one file that holds all the other modules and the kernels.

As files of their own, each would take 4 KB of flash and seconds to copy. The pack is a line
`gridfreq-pack 2 INDEX_BYTES`, the index, and each file as a zlib stream. An entry of the index is
the CRC-32 of a path and the offset of its stream after the index, or -1 for a folder.
"""

import struct
from binascii import crc32

import vfs
from deflate import ZLIB, DeflateIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def mount(pack: str) -> str:
    """Give a folder that holds the pack's files."""
    folder = "/.gridfreq"
    try:
        vfs.umount(folder)  # It is there if the package has been imported before.
    except OSError:
        pass
    vfs.mount(_Pack(pack), folder)
    return folder


class _Pack:
    """As much of a filesystem as `import` needs."""

    def __init__(self, pack: str) -> None:
        with open(pack, "rb") as file:
            line = file.readline(32)
            if not line.startswith(b"gridfreq-pack 2 "):
                raise ImportError(pack + " is damaged or of another version: install it again")
            self._index = file.read(int(line.split()[2]))
            self._pack, self._start = pack, file.tell()

    def ilistdir(self, *_: object) -> "Any":
        return iter(())  # So that a copy of the board's files does not take these twice.

    mount = umount = ilistdir  # They must exist, and have nothing to do.

    def stat(self, path: str) -> "tuple[int, ...]":
        return (0x4000 if self._offset(path) < 0 else 0x8000,) + (0,) * 9  # A folder, or a file

    def open(self, path: str, _mode: str) -> "Any":
        file = open(self._pack, "rb")  # noqa: SIM115  # The stream closes it.
        file.seek(self._start + self._offset(path))
        return DeflateIO(file, ZLIB, 0, True)

    def _offset(self, path: str) -> int:
        at = self._index.find(struct.pack("<I", crc32(path.encode())))
        if at < 0:
            raise OSError(2)  # ENOENT
        return struct.unpack_from("<i", self._index, at + 4)[0]
