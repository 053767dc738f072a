"""The program that a board runs around the meter: sample, measure, send, obey commands."""

import gc
import sys

from gridfreq import engine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.app.loop import Loop


def run() -> None:
    """Measure until Ctrl-C. Whatever ends it, the sampler is stopped and the REPL is usable."""
    try:
        loop = start()
    except ValueError as error:
        print("gridfreq cannot start:", error)
        return
    try:
        while True:
            loop.step()
            loop.idle()
    except BaseException as cause:
        loop.stop()
        visit("assembly", "sign_off", loop, cause)


def start(settings: "Any" = None, sampler: "Any" = None, stream: "Any" = None) -> "Loop":
    """Build the loop and start sampling. The defaults are the board's settings, ADC and stdout."""
    loop = visit("assembly", "build", settings, sampler, stream)
    gc.collect()
    loop.sampler.start()
    return loop


def visit(module: str, function: str, *args: "Any") -> "Any":
    """Call a function of a module that is seldom needed, and then give back the module's RAM."""
    visitors = "app.assembly", "app.commands", "app.selftest", "app.settings"
    absent = [name for name in visitors if "gridfreq." + name not in sys.modules]
    try:
        loaded = __import__("gridfreq.app." + module, None, None, (function,))
        return getattr(loaded, function)(*args)
    finally:
        for name in absent:
            # Native code looks like pointers to the collector, and one would keep a whole module.
            visitor = sys.modules.get("gridfreq." + name)
            engine.unload(name)
            if visitor and "gridfreq." + name not in sys.modules:
                visitor.__dict__.clear()
