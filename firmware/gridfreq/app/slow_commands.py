"""The commands that load code or begin a new run, other than those that change settings."""

from gridfreq.app.pacer import Pacer
from gridfreq.app.program import Program
from gridfreq.app.restart import Pause, end_capture

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def methods(_program: Program, _words: "list[str]", _pacer: Pacer) -> "list[str]":
    from gridfreq.meter import DEFAULT_METHOD
    from gridfreq.methods import METHODS

    return [DEFAULT_METHOD] + sorted(METHODS)


def frames(program: Program, _words: "list[str]", pacer: Pacer) -> "dict[str, int]":
    pacer.stop()
    readers = {name: each for name, each in program.readers.items() if name == "harmonics"}
    return {"run": Pause(program).resume(readers)}


def capture(program: Program, words: "list[str]", pacer: Pacer) -> "Any":
    if words == ["off"]:
        pacer.stop()
        end_capture(program)
        return "ok"
    if words != ["on"]:
        raise ValueError("capture takes on or off")
    if program.text:
        raise ValueError("capture needs frames, and the output is text")
    from gridfreq.app.capture import Capture

    pacer.stop()
    readers = dict(program.readers, capture=Capture(program.port, program.board.run))
    # The host's meter will start from the first sample, so the board's must too.
    return {"run": Pause(program).resume(readers)}


def selftest(program: Program, _words: "list[str]", pacer: Pacer) -> "dict[str, Any]":
    from gridfreq.app.examination import examine

    pacer.stop()
    return examine(program)
