"""Starts the program from a memo of `handover`, with the new settings on trial.

They are stored if they work. Otherwise the old ones come back. A start that has to run set-up does
nothing else and resets again, so that the meter never shares the heap with set-up's names.
"""

import json
import os
from time import ticks_diff, ticks_ms, ticks_us  # type: ignore[attr-defined]

import machine

from gridfreq import prepared
from gridfreq.app import handover
from gridfreq.app.first_run import begin, first_run, made
from gridfreq.app.messages import cause_of, reply_of
from gridfreq.app.program import Program
from gridfreq.board import cache
from gridfreq.board.assembly import checked_change, rehearse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.app.handover import Memo

_LONGEST_RESET_MS = 30_000  # An older memo was left by a power cut, or by Ctrl-C.
_TRIAL_S = 0.2  # Long enough for every stage of the meter to have begun its work.
_MOST_LOAD = 0.9  # of a core. Beyond it, a meter that is once late would not catch up.
_SILENT_MS = 250  # A dozen blocks or more.


def take_up(stream: "Any", changes: "dict[str, Any]") -> Program:
    memo = _taken()
    if not memo:
        return first_run(stream, changes)
    if "unchecked" in memo:
        _plan(memo, changes)
        _reset(memo)
    if "error" in memo:
        program = _resumed(stream, changes, memo, memo["was_text"])
        return _replied(program, memo, "error", memo["error"])
    asked = memo.pop("asked")
    as_text = asked["output"] == "text" if asked["output"] else memo["was_text"]
    cache.on_trial = [asked["settings"], asked["options"]]
    try:
        program = _resumed(stream, changes, memo, as_text)
    except Exception as error:
        if prepared.has_cached and "is_retry" not in memo:  # The next start needs no set-up.
            _reset(dict(memo, asked=asked, is_retry=True))
        _reset(dict(memo, error=cause_of(error), unchecked=None))
    finally:
        cache.on_trial = None
    try:
        _try_out(program)
        began_ms = ticks_ms()
        cache.store(asked)
        program.board.excuse(ticks_diff(ticks_ms(), began_ms))
    except Exception as error:
        news = {"command": memo["command"], "was_text": memo["was_text"], "unchecked": None}
        handover.hand_over(program, dict(news, error=cause_of(error)))
    return _replied(program, memo, "value", {"run": program.port.run})


def _taken() -> "Memo | None":
    """The memo is deleted, so that after a crash the board starts with its stored settings."""
    try:
        with open(cache.MEMO_PATH) as file:
            memo = json.loads(file.read())
    except ValueError:
        memo = None
    os.remove(cache.MEMO_PATH)
    is_fresh = memo and 0 <= ticks_diff(ticks_ms(), memo["stopped_ms"]) < _LONGEST_RESET_MS
    return memo if is_fresh else None


def _plan(memo: "Memo", changes: "dict[str, Any]") -> None:
    """Check the change, if there is one, and fill the cache for the meter that is to run."""
    words = memo.pop("unchecked")
    with cache.Cache():
        old, options = cache.settings_plan(changes)
        if words is not None:
            try:
                memo["asked"] = checked_change(old, words)
            except Exception as error:
                memo["error"] = cause_of(error)
        if "error" in memo:
            rehearse(old, options)


def _reset(memo: "Memo") -> None:
    handover.write(memo)
    machine.soft_reset()


def _resumed(stream: "Any", changes: "dict[str, Any]", memo: "Memo", as_text: bool) -> Program:
    program = made(stream, changes)
    handover.carry_on(program, memo)
    begin(program, memo["frames"], as_text)
    program.board.count_restart(ticks_diff(ticks_ms(), memo["stopped_ms"]))
    return program


def _try_out(program: Program) -> None:
    """Refuse a meter that gets no samples, or cannot keep up with them."""
    board = program.board
    if getattr(board.sampler, "is_paced", False):  # A simulated ADC waits for the meter.
        return
    samples, busy_us, fed_ms, board.is_obeying = 0, 0, ticks_ms(), True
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
            note = program.engine_note
            cure = "it is on the portable engine, as " + note if note else "lower rate_hz"
            raise ValueError("the meter cannot keep up with these settings: " + cure)


def _replied(program: Program, memo: "Memo", key: str, outcome: "Any") -> Program:
    reply = {"command": memo["command"], key: outcome}
    program.port.texts.append(reply_of(program, reply, memo["was_text"] and program.text))
    program.board.is_obeying = False
    program.rest()
    return program
