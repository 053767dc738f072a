"""The program that a board runs around the meter: sample, measure, send, obey commands."""

import gc

from gridfreq.engine import visit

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
        visit("app.assembly", "sign_off", loop, cause)


def start(settings: "Any" = None, sampler: "Any" = None, stream: "Any" = None) -> "Loop":
    """Build the loop and start sampling. The defaults are the board's settings, ADC and stdout."""
    loop = visit("app.assembly", "build", settings, sampler, stream)
    gc.collect()
    loop.sampler.start()
    return loop
