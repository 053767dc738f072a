"""Changes a running board's settings, with one meter at a time.

All is checked while the old meter measures. If the new settings fail after that, the old ones go
back. They are stored only once they have worked.
"""

from time import ticks_diff, ticks_ms, ticks_us  # type: ignore[attr-defined]

from gridfreq import chip
from gridfreq.app import wiring
from gridfreq.app.pacer import Pacer
from gridfreq.app.program import Program
from gridfreq.app.restart import Pause, end_capture
from gridfreq.board.assembly import Fittings, Run, run_for
from gridfreq.board.cache import Cache, settings_plan
from gridfreq.prepared import prepared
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
    new = changes.changed(board.settings, asked, chip.NAME)
    stored.dumps(new)  # They may be too long.
    old, old_run, was_text = board.settings, board.run, bool(program.text)
    as_text = new["output"] == "text" if "output" in asked else was_text
    restarts = any(changes.long_key(key).split(".")[0] in stored.RUN_KEYS for key in asked)
    pause, has_begun = None, False
    try:
        with Cache():
            is_same = all(new[key] == old[key] for key in stored.SAMPLER_KEYS)
            run = _checked_run(new, board.sampler if is_same else None) if restarts else old_run
            parts = _parts(program, new, run, as_text)
            pacer.stop()
            has_begun, pause = True, Pause(program) if restarts else None
            _apply(program, pause, run, *parts)
            if restarts:
                _try_out(program)
            pacer.start()
            _store(new, run.sampler)
    except Exception:
        if has_begun:
            pacer.stop()
            del run, parts  # The old ones need their RAM.
            _go_back(program, pause, old, old_run, was_text)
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
            fittings.add("clock", board)
        _store(new, board.sampler)
    pacer.stop()
    _apply(program, None, board.run, fittings, program.readers)
    board.services["clock"].take_host_rate(*numbers)
    return "ok"


def _checked_run(settings: "Settings", sampler: "Any") -> Run:
    """Raise what making its meter would. The open cache keeps the plan, so that is then quick."""
    run = run_for(settings, stored.meter_options(settings), sampler)
    prepared("meter.plan", dict(run.meter_options, rate_hz=run.rate_hz))
    return run


def _parts(
    program: Program, settings: "Settings", run: Run, as_text: bool
) -> "tuple[Fittings, dict[str, Any]]":
    readers = wiring.readers_for(program, run, settings["harmonics"], as_text)
    return Fittings(program.board, settings), readers


def _apply(
    program: Program, pause: "Pause | None", run: Run, fittings: Fittings, readers: "dict[str, Any]"
) -> None:
    board = program.board
    fittings.fit(board)
    if pause:
        pause.resume(run, readers)
        return
    if "text" in readers or board.settings["baud"] != program.port.gate.baud:
        end_capture(program)
    elif "capture" in program.readers:
        readers["capture"] = program.readers["capture"]
    if program.text and "text" not in readers:
        program.port.texts.append(program.description)
    board.listen(wiring.wire(program, readers))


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


def _store(settings: "Settings", sampler: "Any") -> None:
    """Store them, and leave in the open cache what the next boot will ask for."""
    _checked_run(settings, sampler)
    if not stored.holds(settings):
        stored.save(settings)
    try:
        settings_plan({})
    except MemoryError:  # They are stored, so this is no reason to take them back.
        pass


def _go_back(
    program: Program, pause: "Pause | None", settings: "Settings", run: Run, as_text: bool
) -> None:
    try:
        if pause:
            pause.end_run()
        _apply(program, pause, run, *_parts(program, settings, run, as_text))
    except Exception:  # The old settings are still stored, and a fresh start has room for them.
        __import__("machine").reset()
