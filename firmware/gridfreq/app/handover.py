"""Carries the program across the soft reset by which it changes its meter.

Only a reset frees MicroPython's names and an ESP32's machine code, and leaves the heap in one
piece. A memo in flash holds what must go on: the counters, the events, protection, and the change
that is asked for. `trial` takes it up.
"""

import json
from array import array
from time import sleep_ms, ticks_ms  # type: ignore[attr-defined]

import machine

from gridfreq import engine
from gridfreq.app.program import Program
from gridfreq.board.cache import MEMO_PATH, make_folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Memo = dict[str, Any]

_COUNTERS = ("uptime_s", "overruns", "lost_samples", "blind_ms", "tripped")
_LONGEST_FLUSH_MS = 200  # A UART sends a full queue in this time.


def hand_over(program: Program, news: "Memo") -> None:
    """Reset, with `news` for the next start. If the memo cannot be written, the meter goes on."""
    board, port = program.board, program.port
    stopped_ms = ticks_ms()
    if "capture" in program.readers:
        program.readers["capture"].finish()
    board.meter.finish()
    program.count_clipping()
    for _ in range(_LONGEST_FLUSH_MS):
        if port.flush():
            break
        sleep_ms(1)
    memo = {
        "stopped_ms": stopped_ms,
        "boot_id": program.boot_id,
        "frames": port.position(),
        "counters": [getattr(board, name) for name in _COUNTERS],
        "health": list(program.health),
        "events": [_words(program.events.peek(age)) for age in range(program.events.waiting)],
        "event_uptimes_s": list(program.event_uptimes_s),
        "relay": list(board.meter.protection()[0]),
        "trip_pin": board.settings["trip_pin"],
        "watchdog": bool(board.watchdog),
        "was_text": bool(program.text),
        "services": {name: _memory(name).remember(each) for name, each in board.services.items()},
    }
    memo.update(news)
    write(memo)
    board.close()
    machine.soft_reset()


def write(memo: "Memo") -> None:
    make_folder()
    with open(MEMO_PATH, "w") as file:
        json.dump(memo, file)


def carry_on(program: Program, memo: "Memo") -> None:
    """Give a program that has not started what the last one had."""
    board = program.board
    for name, value in zip(_COUNTERS, memo["counters"]):
        setattr(board, name, value)
    program.health[:] = array("i", memo["health"])
    program.event_uptimes_s[:] = array("i", memo["event_uptimes_s"])
    event = program.events.record
    for ints, floats, extra in reversed(memo["events"]):
        event.ints[:], event.extra[:] = array("i", ints), array("i", extra)
        event.floats[:] = array("f", floats)
        program.events.put(event)
    program.boot_id = memo["boot_id"]
    board.meter.restore((array("f", memo["relay"]), board.tripped))
    if memo["trip_pin"] not in (None, board.settings["trip_pin"]):
        machine.Pin(memo["trip_pin"], machine.Pin.OUT, value=0)
    if memo["watchdog"]:  # It cannot be stopped, whatever the settings now say.
        board.watchdog_class = machine.WDT
    for name, memory in memo["services"].items():
        if name in board.services:
            _memory(name).recall(board.services[name], memory)


def _words(event: "Any") -> "list[list[float]]":
    return [list(event.ints), list(event.floats), list(event.extra)]


def _memory(service: str) -> "Any":
    return engine.module(service + ".memory")
