"""Ends one run and begins the next, with never two meters in RAM. Protection carries over."""

from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from gridfreq.app import wiring
from gridfreq.app.program import Program
from gridfreq.board.assembly import Run, meter_for
from gridfreq.board.cache import Cache

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pause:
    """Making one ends the run under way, and frees the RAM of its meter and its sampler."""

    def __init__(self, program: Program) -> None:
        self._program, self._began_ms = program, ticks_ms()
        self.end_run()

    def end_run(self) -> None:
        """Call it again if the next run has failed, at whatever point."""
        program, board = self._program, self._program.board
        end_capture(program)
        board.sampler.stop()
        if board.meter:
            board.meter.finish()
            program.count_clipping()
            self._protection = board.meter.protection()
            board.adopt(board.run, None)

    def resume(self, run: Run, readers: "dict[str, Any]") -> int:
        """Begin this run, and give its number."""
        program, board = self._program, self._program.board
        with Cache():
            meter = meter_for(run, board.on_event)
            meter.restore(self._protection)
            board.adopt(run, meter)
            wiring.number_run(program, program.port.run + 1)
        wiring.start_run(program, readers)
        now_ms = ticks_ms()
        board.count_lost(ticks_diff(now_ms, self._began_ms) * board.samples_per_s // 1000)
        board.count_blind(board.window_ms)
        self._began_ms = now_ms
        return program.port.run


def end_capture(program: Program) -> None:
    if "capture" in program.readers:
        program.readers.pop("capture").finish()
        program.board.listen(wiring.wire(program, program.readers))
