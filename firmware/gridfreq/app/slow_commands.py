"""The commands that store settings, load code or begin a new run. They load for each use."""

import gc

import gridfreq.setup.settings as stored
from gridfreq import engine
from gridfreq.app.program import Program
from gridfreq.board.run import Run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_BLOCKS = 96
_SAMPLING_KEYS = (
    "sampler",
    "pins",
    "rate_hz",
    "nominal_hz",
    "phases",
    "blocks_per_cycle",
    "engine",
)


def set_(program: Program, pairs: "list[str]") -> "dict[str, int]":
    board = program.board
    settings = stored.checked(stored.changed(board.settings, pairs))
    as_text = bool(program.text)
    if any(pair.startswith("output=") for pair in pairs):
        as_text = settings["output"] == "text"
    keeps_sampler = all(settings[key] == board.settings[key] for key in _SAMPLING_KEYS)
    if not keeps_sampler:  # Two cannot share the ADC.
        board.sampler.stop()
    try:
        run = Run(board, settings, board.sampler if keeps_sampler else None)
        readers = program.readers_for(run, as_text)
        if settings != board.settings:
            stored.save(settings)
    except Exception:
        if not keeps_sampler:
            program.restart()
        raise
    return {"run": program.restart(run, readers)}


def clock(program: Program, words: "list[str]") -> str:
    """Take a rate that the host has measured, with no restart."""
    board = program.board
    numbers = [stored.value_of("clock_ppm", word) for word in words]
    if len(numbers) != 2 or type(numbers[1]) not in (int, float) or not 0 <= numbers[1] <= 1e4:
        raise ValueError("clock takes the clock's error and its uncertainty, in ppm")
    settings = stored.checked(dict(board.settings, clock_ppm=numbers[0]))
    if "clock" not in board.services:
        engine.load("discipline", settings["engine"])
        for module in ("clock", "states", "layouts"):
            _catch_up(program)
            __import__("gridfreq." + module)
        gc.collect()  # Or it would fall within the next step, which is the longest.
    _catch_up(program)
    clock = board.service("clock")
    _catch_up(program)
    stored.save(settings)
    board.settings = settings
    clock.take_host_rate(*numbers)
    return "ok"


def _catch_up(program: Program) -> None:
    """Empty the sampler's ring, which outlasts each slow step but not all of them together."""
    for _ in range(_MOST_BLOCKS):
        if not program.step(False):
            return


def methods(_program: Program, _words: "list[str]") -> "list[str]":
    from gridfreq.meter import DEFAULT_METHOD
    from gridfreq.methods import METHODS

    return [DEFAULT_METHOD] + sorted(METHODS)


def frames(program: Program, _words: "list[str]") -> "dict[str, int]":
    run = program.board.next_run()
    return {"run": program.restart(run, program.readers_for(run, False))}


def capture(program: Program, words: "list[str]") -> "Any":
    if words == ["off"]:
        program.end_capture()
        return "ok"
    if words != ["on"]:
        raise ValueError("capture takes on or off")
    if program.text:
        raise ValueError("capture needs frames, and the output is text")
    from gridfreq.app.capture import Capture

    # The host's meter will start from the first sample, so the board's must too.
    run = program.board.next_run()
    readers = dict(program.readers_for(run, False), capture=Capture(program.port, run))
    return {"run": program.restart(run, readers)}


def selftest(program: Program, _words: "list[str]") -> "dict[str, Any]":
    from gridfreq.app.examination import examine

    return examine(program)
