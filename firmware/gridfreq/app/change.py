"""Changes a running board's settings. All is checked while the old meter measures.

A change that the meter does not depend on is made here and now. Any other is left to `handover`.
"""

import gc

from gridfreq import chip
from gridfreq.app.pacer import Pacer
from gridfreq.app.program import Program
from gridfreq.board.assembly import Fittings, rehearse
from gridfreq.board.cache import Cache, store
from gridfreq.prepared import prepared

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
    try:
        asked = _checked(program, words)
        fittings, readers = _parts(program, asked)
    except (MemoryError, ImportError):  # As in `commands`, either means too little RAM.
        return {"handover": {"unchecked": words}}
    if asked["restarts"]:
        return {"handover": {"asked": asked}}
    _apply(program, asked, fittings, readers, pacer)
    return {"run": program.port.run}


def clock(program: Program, words: "list[str]", pacer: Pacer) -> str:
    """Take a rate that the host has measured, with no restart."""
    try:
        error_ppm, uncertainty_ppm = map(float, words)
    except ValueError:
        uncertainty_ppm = -1
    if not 0 <= uncertainty_ppm <= _MOST_UNCERTAIN_PPM:
        raise ValueError("clock takes the clock's error and its uncertainty, in ppm")
    asked = _checked(program, ["clock_ppm=" + words[0]])
    fittings, readers = _parts(program, asked)
    if "clock" not in fittings.services:
        with Cache():
            fittings.add("clock", program.board)
    _apply(program, asked, fittings, readers, pacer)
    program.board.services["clock"].take_host_rate(error_ppm, uncertainty_ppm)
    return "ok"


def _checked(program: Program, words: "list[str]") -> "dict[str, Any]":
    board = program.board
    arguments = {"old": board.settings, "words": words, "chip": chip.NAME}
    asked = prepared("board.change", arguments, False)
    if asked["restarts"]:
        with Cache():
            sampler = board.sampler if asked["keeps_sampler"] else None
            rehearse(asked["settings"], asked["options"], sampler)
    return asked


def _parts(program: Program, asked: "dict[str, Any]") -> "tuple[Fittings, dict[str, Any]]":
    with Cache():
        from gridfreq.app.wiring import readers_for

        as_text = asked["output"] == "text" if asked["output"] else bool(program.text)
        readers = readers_for(program, asked["settings"]["harmonics"], as_text)
        return Fittings(program.board, asked["settings"]), readers


def _apply(
    program: Program,
    asked: "dict[str, Any]",
    fittings: Fittings,
    readers: "dict[str, Any]",
    pacer: Pacer,
) -> None:
    from gridfreq.app.restart import rewire

    store(asked)
    pacer.stop()
    fittings.fit(program.board)
    rewire(program, readers)
