"""The program that a board runs around the meter: sample, measure, send, obey commands."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.app.loop import Loop

# Needed only at start-up or for a command, so their RAM is given back afterwards.
_VISITORS = ("assembly", "commands", "selftest", "settings")


def run() -> None:
    """Measure until Ctrl-C. Whatever ends it, the sampler is stopped and the REPL is usable."""
    try:
        loop = start()
    except ValueError as error:
        print("gridfreq cannot start: %s" % error)
        print("Mend gridfreq.json, or run `gridfreq flash` again.")
        return
    reason = "an error"
    try:
        while True:
            if not loop.step():
                loop.idle()
    except KeyboardInterrupt:
        reason = "Ctrl-C"
    except EOFError:  # Only a played signal has an end.
        reason = "the end of the signal"
    finally:
        loop.stop()
        visit("assembly", "sign_off", loop, reason)


def start(settings: "Any" = None, sampler: "Any" = None, stream: "Any" = None) -> "Loop":
    """Build the loop and start sampling. The defaults are the board's settings, ADC and stdout."""
    loop = visit("assembly", "build", settings, sampler, stream)
    gc.collect()
    loop.sampler.start()
    return loop


def visit(module: str, function: str, *args: "Any") -> "Any":
    """Call a function of a module that does not stay loaded."""
    try:
        loaded = __import__("gridfreq.app." + module, None, None, (function,))
        return getattr(loaded, function)(*args)
    finally:
        for name in _VISITORS:
            sys.modules.pop("gridfreq.app." + name, None)
            globals().pop(name, None)
