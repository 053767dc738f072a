"""Changes a running board's settings, with one meter at a time.

All is checked while the old meter measures. If the new settings fail after that, the old ones go
back. They are stored only once they have worked.
"""

from time import ticks_diff, ticks_ms, ticks_us  # type: ignore[attr-defined]

from gridfreq import chip
from gridfreq.app.pacer import Pacer
from gridfreq.app.program import Program
from gridfreq.board.cache import Cache, settings_plan
from gridfreq.board.fittings import Fittings, make_service
from gridfreq.board.run import Run
from gridfreq.setup import changes
from gridfreq.setup import settings as stored

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

_TRIAL_S = 0.2  # Long enough for every stage of the meter to have begun its work.
_MOST_LOAD = 0.9  # of a core. Beyond it, a meter that is once late would not catch up.
_SILENT_MS = 250  # Many blocks.
_MOST_UNCERTAIN_PPM = 1e4  # the largest `clock_ppm`


def set_(program: Program, words: "list[str]", pacer: Pacer) -> "dict[str, int]":
    if not words:
        raise ValueError("set needs KEY=VALUE")
    board, asked = program.board, changes.parse_all(words)
    old, new = board.settings, changes.changed(board.settings, asked, chip.NAME)
    stored.dumps(new)  # They may be too long.
    was_text = bool(program.text)
    as_text = new["output"] == "text" if "output" in asked else was_text
    with Cache():
        run = old_run = board.run
        if any(changes.long_key(key).split(".")[0] in stored.RUN_KEYS for key in asked):
            is_same = all(new[key] == old[key] for key in stored.SAMPLER_KEYS)
            run = Run(new, stored.meter_options(new), board.sampler if is_same else None)
            run.check()
        fittings, readers = Fittings(board, new), program.readers_for(new, run, as_text)
        pacer.stop()
        try:
            _apply(program, fittings, run, readers)
            if run is not old_run:
                _try_out(program)
            pacer.start()
            _store(new, run)
        except Exception:
            pacer.stop()
            del fittings, run, readers  # The old ones need their RAM.
            _go_back(program, old, old_run, was_text)
            raise
    return {"run": program.port.run}


def clock(program: Program, words: "list[str]", pacer: Pacer) -> str:
    """Take a rate that the host has measured, with no restart."""
    board = program.board
    numbers = [changes.value_of("clock_ppm", word) for word in words]
    is_pair = len(numbers) == 2 and type(numbers[1]) in (int, float)
    if not (is_pair and 0 <= numbers[1] <= _MOST_UNCERTAIN_PPM):
        raise ValueError("clock takes the clock's error and its uncertainty, in ppm")
    new = changes.changed(board.settings, {"clock_ppm": numbers[0]})
    with Cache():
        fittings = Fittings(board, new)
        if "clock" not in fittings.services:
            fittings.services["clock"] = make_service("clock", board, new)
        _store(new, board.run)
    pacer.stop()
    board.fit(fittings)
    board.services["clock"].take_host_rate(*numbers)
    return "ok"


def _apply(program: Program, fittings: Fittings, run: Run, readers: "dict[str, Any]") -> None:
    board = program.board
    if run is board.run and board.is_running:
        board.fit(fittings)
        program.rewire(readers)
    else:
        program.pause()
        board.fit(fittings)
        program.restart(run, readers)


def _try_out(program: Program) -> None:
    """Refuse a meter that gets no samples, or cannot keep up with them."""
    board = program.board
    if getattr(board.sampler, "is_paced", False):  # A simulated ADC waits for the meter.
        return
    samples, busy_us, fed_ms = 0, 0, ticks_ms()
    while samples < _TRIAL_S * board.rate_hz:
        began_us = ticks_us()
        taken = program.step(False)
        if taken:
            samples, fed_ms = samples + taken, ticks_ms()
            busy_us += ticks_diff(ticks_us(), began_us)
        elif ticks_diff(ticks_ms(), fed_ms) > _SILENT_MS:
            raise ValueError("the sampler gives no samples with these settings")
        else:
            program.idle()
        if busy_us > _MOST_LOAD * _TRIAL_S * 1e6:
            note = board.meter.engine_note
            cure = "it is on the portable engine, as " + note if note else "lower rate_hz"
            raise ValueError("the meter cannot keep up with these settings: " + cure)


def _store(settings: "Settings", run: Run) -> None:
    """Store them, and leave in the open cache what the next boot will ask for."""
    Run(settings, stored.meter_options(settings), run.sampler).check()
    if not stored.holds(settings):
        stored.save(settings)
    try:
        settings_plan({})
    except MemoryError:  # They are stored, so this is no reason to take them back.
        pass


def _go_back(program: Program, settings: "Settings", run: Run, as_text: bool) -> None:
    try:
        if run is not program.board.run:
            program.pause()
        readers = program.readers_for(settings, run, as_text)
        _apply(program, Fittings(program.board, settings), run, readers)
    except Exception:  # The old settings are still stored, and a fresh start has room for them.
        __import__("machine").reset()
