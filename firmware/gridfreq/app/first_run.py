"""Makes the board's program, and starts it. It does not stay in RAM."""

from gridfreq import Board, __version__, engine
from gridfreq.app import wiring
from gridfreq.app.port import Port
from gridfreq.app.program import Program
from gridfreq.board.cache import Cache

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def first_run(stream: "Any", changes: "dict[str, Any]") -> Program:
    board = None
    try:
        with Cache():  # It is written before sampling starts, which that would upset.
            board = Board(**changes)
            settings = board.settings
            program = Program(board, Port(stream, wiring.gate_for(settings["baud"])))
            wiring.number_run(program, program.boot_id)
        as_text = settings["output"] == "text"
        readers = wiring.readers_for(program, board.run, settings["harmonics"], as_text)
        # Only an RP2 samples on through an import, so only it can wait for the first command.
        if settings["sampler"] != "rp2":
            engine.module("app.commands")
        note = program.engine_note
        engine_words = "portable engine: " + note if note else "native engine"
        print(
            "gridfreq %s: %s at %g S/s on the %s"
            % (__version__, settings["method"], board.rate_hz, engine_words)
        )
        wiring.start_run(program, readers)
    except BaseException:
        if board:
            board.close()
        raise
    return program
