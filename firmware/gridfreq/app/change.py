"""Changes a running board's settings. All is checked while the old meter measures.

A change that the meter does not depend on is made here and now. Any other is left to `handover`.
"""

import gc

from gridfreq.app.pacer import Pacer
from gridfreq.app.program import Program
from gridfreq.board.assembly import Fittings, checked_change
from gridfreq.board.cache import Cache, store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_UNCERTAIN_PPM = 1e4  # the largest `clock_ppm`
# With less free, the check's imports may fail. MicroPython keeps hold of a module that failed to
# load, and there might then be no room left for the handover.
_CHECK_BYTES = 28_000


def set_(program: Program, words: "list[str]", pacer: Pacer) -> "dict[str, Any]":
    """Give the reply's value, or under "handover" what the next start is to try."""
    gc.collect()
    if gc.mem_free() < _CHECK_BYTES:  # type: ignore[attr-defined]
        return {"handover": {"unchecked": words}}  # An empty heap has room for the check.
    board = program.board
    with Cache():
        asked = checked_change(board.settings, words, board.sampler)
        from gridfreq.app import restart, wiring

        as_text = asked["output"] == "text" if asked["output"] else bool(program.text)
        readers = wiring.readers_for(program, asked["settings"]["harmonics"], as_text)
        fittings = Fittings(board, asked["settings"])
        if asked["restarts"]:
            return {"handover": {"asked": asked}}
        store(asked)
        pacer.stop()
        # Released hosts wait for a new run after each `set`, even if the meter goes on.
        restart.end_capture(program)
        fittings.fit(board)
        board.listen(wiring.open_run(program, program.port.position(), readers))
    return {"run": program.port.run}


def clock(program: Program, words: "list[str]", pacer: Pacer) -> str:
    """Take a rate that the host has measured, with no restart."""
    try:
        error_ppm, uncertainty_ppm = map(float, words)
    except ValueError:
        uncertainty_ppm = -1
    if not 0 <= uncertainty_ppm <= _MOST_UNCERTAIN_PPM:
        raise ValueError("clock takes the clock's error and its uncertainty, in ppm")
    board = program.board
    with Cache():
        asked = checked_change(board.settings, ["clock_ppm=" + words[0]], board.sampler)
        from gridfreq.app import wiring

        fittings = Fittings(board, asked["settings"])
        if "clock" not in fittings.services:
            fittings.add("clock", board)
    store(asked)
    pacer.stop()
    fittings.fit(board)
    board.listen(wiring.wire(program, program.readers))
    board.services["clock"].take_host_rate(error_ppm, uncertainty_ppm)
    return "ok"
