"""The commands that load code or begin a new run, other than those that change settings."""

from gridfreq.app.pacer import Pacer
from gridfreq.app.program import Program

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def methods(_program: Program, _words: "list[str]", _pacer: Pacer) -> "list[str]":
    from gridfreq.meter import DEFAULT_METHOD
    from gridfreq.methods import METHODS

    return [DEFAULT_METHOD] + sorted(METHODS)


def frames(program: Program, _words: "list[str]", pacer: Pacer) -> "dict[str, int]":
    board = program.board
    readers = program.readers_for(board.settings, board.run, False)
    pacer.stop()
    return {"run": program.restart(board.run, readers)}


def capture(program: Program, words: "list[str]", pacer: Pacer) -> "Any":
    if words == ["off"]:
        pacer.stop()
        program.end_capture()
        return "ok"
    if words != ["on"]:
        raise ValueError("capture takes on or off")
    if program.text:
        raise ValueError("capture needs frames, and the output is text")
    from gridfreq.app.capture import Capture

    board = program.board
    readers = program.readers_for(board.settings, board.run, False)
    pacer.stop()
    readers["capture"] = Capture(program.port, board.run)
    # The host's meter will start from the first sample, so the board's must too.
    return {"run": program.restart(board.run, readers)}


def selftest(program: Program, _words: "list[str]", pacer: Pacer) -> "dict[str, Any]":
    from gridfreq.app.examination import examine

    pacer.stop()
    return examine(program)
