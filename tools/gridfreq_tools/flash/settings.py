"""Chooses a board's settings: its defaults, then what it already has, then what was asked for."""

import json
from typing import Any

from gridfreq import Meter
from gridfreq.setup import settings as schema
from gridfreq.setup.changes import changed
from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import boards
from gridfreq_tools.flash.boards import Board
from gridfreq_tools.flash.repl import Repl

Settings = dict[str, Any]


def read(repl: Repl) -> bytes | None:
    stored = repl.read(schema.PATH)
    # FAT removes a file before it renames another over it.
    return repl.read(schema.PATH + ".new") if stored is None else stored


def salvage(stored: bytes | None) -> tuple[Settings, bool]:
    """What is usable in a settings file, and whether that is all of it."""
    try:
        old = json.loads(b"{}" if stored is None else stored)
    except (ValueError, RecursionError):
        return {}, False
    if not isinstance(old, dict):
        return {}, False
    if isinstance(old.get("version"), int) and old["version"] > schema.VERSION:
        raise InputError("the board's settings are from a newer gridfreq: upgrade this one")
    usable = {key: value for key, value in old.items() if _is_valid(key, value)}
    return usable, usable == old


def choose(board: Board, old: Settings, changes: Settings, had_native: bool) -> Settings:
    """A key of `changes` that is no setting is a parameter of the method."""
    old_nominal_hz = old.get("nominal_hz", 50)
    kept = dict(old)
    kept.pop("board", None)
    if old.get("board") not in _same_chip(board):  # Its pins and rate were for other hardware.
        for key in {"rate_hz", *board.settings} - {"profile"}:
            kept.pop(key, None)
    if not had_native and kept.get("rate_hz") == lowest_rate_hz({**schema.DEFAULTS, **old}):
        del kept["rate_hz"]  # It was lowered for the portable engine.
    base = {**schema.DEFAULTS, **board.defaults(old_nominal_hz), **kept}
    try:
        chosen = changed(base, changes, board.chip, board.samples_per_cycle)
        try_meter(chosen)
    except (ValueError, TypeError) as error:
        raise InputError(f"{error}. Nothing on the board was changed") from error
    pins = chosen["pins"]
    if not pins or len(set(pins)) < len(pins) or set(pins) - set(board.adc_pins):
        raise InputError(f"pins must be different ones of {board.adc_pins} on the {board.title}")
    return chosen


def try_meter(settings: Settings) -> None:
    """Raise the ValueError that a board would, while its flash still holds the old settings."""
    schema.dumps(settings)  # They may be too long.
    Meter(settings["rate_hz"], engine="portable", **schema.meter_options(settings))


def lowest_rate_hz(settings: Settings) -> int:
    """The meter needs 8 samples a cycle, and the RP2's ADC 733 conversions a second."""
    return settings["nominal_hz"] * (8 if settings["phases"] == 3 else 16)


def _same_chip(board: Board) -> list[str]:
    return [name for name in boards.names() if boards.load(name).chip == board.chip]


def _is_valid(key: str, value: Any) -> bool:
    try:
        schema.checked({"sampler": "any", "phases": 1, key: value})
    except ValueError:
        return False
    return True
