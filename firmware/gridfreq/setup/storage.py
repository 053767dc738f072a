"""The settings file in flash, with a write that survives a power cut."""

import os

PATH = "gridfreq.json"
MOST_BYTES = 4096


def read(path: str = PATH) -> "bytes | None":
    _finish_write(path)
    if not _exists(path):
        return None
    with open(path, "rb") as file:
        return file.read(MOST_BYTES)


def write(text: str, path: str = PATH) -> None:
    """After a power cut, `read` gives either this or what it gave before."""
    if read(path) != text.encode():  # Flash wears.
        with open(path + ".new", "wb") as file:
            file.write(text.encode())
        os.rename(path + ".new", path)


def _finish_write(path: str) -> None:
    # FAT renames over a file by first removing it, and the power may have failed in between.
    if _exists(path + ".new") and not _exists(path):
        os.rename(path + ".new", path)


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True
