"""The program that a board runs around the meter: sample, measure, send, obey commands."""

import sys

from gridfreq import Board
from gridfreq.board.cache import cache_for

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
    try:
        while True:
            program.step()
            program.idle()
    except KeyboardInterrupt:
        program.sign_off("Ctrl-C")
    except EOFError:
        program.sign_off("the end of the signal")
    finally:
        program.board.close()


def start(stream: "Any" = None, **changes: "Any") -> "Program":
    """Start measuring, with these changes to the stored settings. Frames go to stdout."""
    board = None
    try:
        with cache_for(changes):
            board = Board(**changes)
            from gridfreq.app.program import Program

            # Only an RP2 samples on through an import, so only it can wait for the first command.
            obey = _obey if board.settings["sampler"] == "rp2" else _commands().obey
            program = Program(board, stream or sys.stdout.buffer, obey)
        program.begin()  # Only now, as writing the cache would cost samples.
    except BaseException:
        if board:
            board.close()
        raise
    return program


def _obey(program: "Program", line: bytearray) -> None:
    _commands().obey(program, line)


def _commands() -> "Any":
    import gridfreq.app.commands as commands

    return commands
