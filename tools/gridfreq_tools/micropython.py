"""The MicroPython interpreter that runs on this machine."""

import functools
import importlib.util
import subprocess
import sys


def command() -> list[str] | None:
    """The command that starts it, or None where no wheel of it exists."""
    if importlib.util.find_spec("micropython_unix") is None:
        return None
    return [sys.executable, "-c", "import micropython_unix as mp; raise SystemExit(mp.main())"]


@functools.cache
def mpy() -> int:
    """Its `sys.implementation._mpy`, which says what native code it loads."""
    script = "import sys; print(sys.implementation._mpy)"
    return int(subprocess.check_output([*(command() or ()), "-c", script]))
