"""Begins a new run of the same meter, in the RAM that it has. Protection carries over."""

from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from gridfreq.app import wiring
from gridfreq.app.program import Program
from gridfreq.board.cache import Cache

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pause:
    """Making one ends the run under way."""

    def __init__(self, program: Program) -> None:
        with Cache():  # First, so that the run goes on if there is no room.
            self.reset_meter = program.board.meter.resetter()
        self._program, self._began_ms = program, ticks_ms()
        end_capture(program)
        program.board.meter.finish()
        program.count_clipping()
        self._protection = program.board.meter.protection()

    def resume(self, readers: "dict[str, Any]") -> int:
        """Begin the next run, and give its number."""
        program, board = self._program, self._program.board
        self.reset_meter()
        board.meter.restore(self._protection)
        program.clipped_samples = 0
        board.start(wiring.open_run(program, program.port.position(), readers))
        board.count_restart(ticks_diff(ticks_ms(), self._began_ms))
        return program.port.run


def end_capture(program: Program) -> None:
    if "capture" in program.readers:
        program.readers.pop("capture").finish()
        program.board.listen(wiring.wire(program, program.readers))
