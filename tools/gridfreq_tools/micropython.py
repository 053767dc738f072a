"""The MicroPython interpreter that runs on this machine."""

import importlib.util
import sys


def command() -> list[str] | None:
    """The command that starts it, or None where no wheel of it exists."""
    if importlib.util.find_spec("micropython_unix") is None:
        return None
    return [sys.executable, "-c", "import micropython_unix as mp; raise SystemExit(mp.main())"]
