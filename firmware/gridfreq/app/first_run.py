"""Makes the board's program, and starts it. It does not stay in RAM."""

from gridfreq import Board, __version__, engine
from gridfreq.app import wiring
from gridfreq.app.port import Port
from gridfreq.app.program import Program
from gridfreq.board.cache import Cache

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ONLY_FOR_STARTING = (
    "app.first_run app.wiring app.messages app.trial app.handover net.memory clock.memory"
)


def first_run(stream: "Any", changes: "dict[str, Any]") -> Program:
    """Start as after power-on."""
    program = made(stream, changes)
    board, note = program.board, program.engine_note
    engine_words = "portable engine: " + note if note else "native engine"
    print(
        "gridfreq %s: %s at %g S/s on the %s"
        % (__version__, board.settings["method"], board.rate_hz, engine_words)
    )
    begin(program, (program.boot_id, 0, 0, 0), board.settings["output"] == "text")
    return program


def made(stream: "Any", changes: "dict[str, Any]") -> Program:
    with Cache():
        board = Board(**changes)
        gate = wiring.gate_for(board.settings["baud"])
        program = Program(board, Port(stream, gate, board.meter, board.run.engine))
    # Only an RP2 samples on through an import, so only it can wait for the first command.
    if board.settings["sampler"] != "rp2":
        engine.module("app.commands")
    return program


def begin(program: Program, position: "Any", as_text: bool) -> None:
    """Start the run that follows one at this `Port.position`."""
    try:
        readers = wiring.readers_for(program, program.board.settings["harmonics"], as_text)
        program.board.start(wiring.open_run(program, position, readers))
    except BaseException:
        program.board.close()
        raise
    engine.unload(["gridfreq." + name for name in _ONLY_FOR_STARTING.split()])
