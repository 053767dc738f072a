"""Carries a board's files across a new MicroPython image, which may format its filesystem.

They wait on this computer under the chip's serial number, so that a `flash` that is cut short
loses nothing: the next one finds them.
"""

import os
import shutil
from pathlib import Path

from gridfreq_tools.errors import InputError, writing
from gridfreq_tools.flash.files import CACHE, LIBRARY
from gridfreq_tools.flash.repl import BoardFull, Repl, digest, say

_LIST = f"""
def listed(folder):
    for name, kind, *_ in os.ilistdir(folder):
        path = folder + name
        if not kind & 0x4000:
            yield path[1:]
        elif path[1:] not in {(LIBRARY, CACHE)} and os.statvfs(path)[:3] == os.statvfs('/')[:3]:
            yield from listed(path + '/')
"""


def save(repl: Repl) -> None:
    """Copy everything but the library and its cache, which are made anyway, and any card."""
    restore(repl)  # Or a blank board's files would overwrite those of an earlier try.
    folder = _folder(repl)
    repl.run(_LIST)
    names = repl.value("list(listed('/'))")
    say(f"saving the board's {len(names)} files in {folder} until they are safe")
    partial = folder.with_suffix(".part")
    shutil.rmtree(partial, ignore_errors=True)
    with writing(partial):
        partial.mkdir(0o700, parents=True)  # The settings may hold passwords.
    for name in names:
        data, path = repl.read(name), partial / name
        if data is None or not path.resolve().is_relative_to(partial.resolve()):
            raise InputError(f"the board's {name} cannot be saved: rename or remove it")
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    partial.rename(folder)


def restore(repl: Repl) -> None:
    """Give the board back whatever was saved from it and is no longer there."""
    if not any(_root().glob("*")):
        return
    folder = _folder(repl)
    paths = [path for path in folder.rglob("*") if path.is_file()]
    for path in sorted(paths, key=lambda path: path.stat().st_size):
        name, data = path.relative_to(folder).as_posix(), path.read_bytes()
        present = repl.hashes(name)
        if present != {name: digest(data)}:
            target = repl.unused_backup(name) if present else name
            try:
                repl.make_folders([target])
                repl.replace(target, data)
            except BoardFull as error:
                raise InputError(
                    f"the board has no room for its old {name}: move that out of {folder},"
                    " and run this again without --image"
                ) from error
            say(f"restored {name}" + (f" as {target}" if present else ""))
        path.unlink()
    shutil.rmtree(folder, ignore_errors=True)


def _folder(repl: Repl) -> Path:
    serial = repl.value("getattr(__import__('machine'), 'unique_id', bytes)()")
    return _root() / (serial.hex() or "virtual")


def _root() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state, "gridfreq", "boards")
