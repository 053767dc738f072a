"""The program that a board runs around the meter: sample, measure, send, obey commands."""

import os
import sys

from gridfreq import chip, engine  # noqa: F401  # chip must come first.
from gridfreq.buffers import TidyHeap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.app.program import Program


def run() -> None:
    """Measure until Ctrl-C. Whatever ends it, the sampler is stopped and the REPL is usable."""
    try:
        program = start()
    except ValueError as error:
        print("gridfreq cannot start:", error)
        return
    except MemoryError:
        if engine.module("prepared").has_cached:  # The next start needs less set-up.
            __import__("machine").soft_reset()
        raise
    try:
        while True:
            program.step()
            program.idle()
    except (KeyboardInterrupt, EOFError) as cause:
        from gridfreq.app.farewell import sign_off

        sign_off(program, "the end of the signal" if type(cause) is EOFError else "Ctrl-C")
    finally:
        program.board.close()


def start(stream: "Any" = None, **changes: "Any") -> "Program":
    """Start measuring, with these changes to the stored settings. Frames go to stdout."""
    with TidyHeap():
        from gridfreq.app.first_run import first_run as begin

        try:
            os.stat(engine.module("board.cache").MEMO_PATH)
        except OSError:
            pass
        else:
            from gridfreq.app.trial import take_up as begin
        return begin(stream or sys.stdout.buffer, changes)
