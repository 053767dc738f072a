"""Puts the meter on a board, in an order that is safe to cut short anywhere.

A placeholder takes main.py's place first and the real one comes last, each by a rename. In
between, the board boots to its REPL and says what happened, whatever state the library is in.
"""

import json
from contextlib import closing, suppress
from typing import Any

from gridfreq.setup.settings import DEFAULTS, dumps
from gridfreq.setup.settings import PATH as SETTINGS_PATH
from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import backup, files, settings
from gridfreq_tools.flash.boards import Board
from gridfreq_tools.flash.identity import Identity, identify
from gridfreq_tools.flash.repl import BoardError, BoardLost, Repl, digest, say
from gridfreq_tools.flash.settings import Settings
from gridfreq_tools.progress import progress
from gridfreq_tools.resources import MAIN_PY
from gridfreq_tools.serial_ports import opened

PLACEHOLDER = b'print("gridfreq cannot start: it is not fully installed")\n'
_OUR_PROGRAMS = (digest(PLACEHOLDER), digest(MAIN_PY.read_bytes()))
_PORTABLE_MARK = f"{files.LIBRARY}/portable"  # The native kernels were left out.
_SELFTEST = "from gridfreq.app import selftest; selftest.main(**{!r})"
_SELFTEST_PATIENCE = 5  # times the usual, for the sake of plain Python

Result = dict[str, Any]


class Refused(InputError):
    """The board cannot run with these settings."""


def install(board: Board, port: str, changes: Settings, library_only: bool = False) -> Result:
    """Install, test and, if it passes, start the meter. Return the self-test's result, and
    under "starts" what the board now runs: the meter's `output`, or None for its own program.

    With `library_only`, a main.py is replaced only if it is the meter's own.
    """
    with opened(port):  # A missing, busy or forbidden port is explained at once.
        pass
    with closing(Repl(port)) as repl:
        # Taking over is quick enough to beat a running watchdog, which the reset then stops.
        repl.open()
        try:
            identity = identify(repl)
            _check(repl, identity, board)
            backup.restore(repl)
            stored = settings.read(repl)
            old, is_whole = settings.salvage(stored)
            chosen = settings.choose(
                identity.as_board(board), old, changes, not repl.exists(_PORTABLE_MARK)
            )
        except InputError:
            repl.leave()  # It goes back to what it was doing.
            raise
        if stored and not is_whole:
            kept = repl.unused_backup(SETTINGS_PATH)
            repl.replace(kept, stored)
            say(f"the board's settings were damaged: the old file is now {kept}")
        program = repl.hashes("main.py").get("main.py")
        owns_main = not library_only or program in _OUR_PROGRAMS
        undo = _claim_main(repl, program) if owns_main else None
        repl.reset()
        try:
            result = _find_engine(repl, identity.as_board(board), chosen, identity.mpy)
        except Refused:
            _go_back(repl, stored, undo)
            raise
        if result["passed"]:
            if owns_main:
                repl.replace("main.py", MAIN_PY.read_bytes())
            repl.leave()
        else:
            _go_back(repl, stored, undo)
    return {**result, "starts": chosen["output"] if owns_main else None}


def _check(repl: Repl, identity: Identity, board: Board) -> None:
    identity.check_version()
    identity.check_chip(board)
    for shadow in ("gridfreq", "gridfreq.py", "gridfreq.mpy"):
        if repl.exists(shadow):
            raise InputError(
                f"the board's {shadow} would hide {files.LIBRARY}: rename or remove it"
            )
    say(f"found {identity}")
    for warning in identity.warnings(board):
        say(f"warning: {warning}")


def _claim_main(repl: Repl, program: str | None) -> str | None:
    """Stop the board from starting a program at boot. Give the code that would put it back."""
    undo = None
    if program == digest(MAIN_PY.read_bytes()):
        undo = f"with open('main.py', 'wb') as file: file.write({MAIN_PY.read_bytes()!r})"
    elif program and program != digest(PLACEHOLDER):
        kept = repl.unused_backup("main.py")
        repl.run(f"os.rename('main.py', {kept!r})")
        say(f"the board had another main.py: it is now {kept} (--library leaves it in place)")
        undo = f"os.rename({kept!r}, 'main.py')"
    repl.replace("main.py", PLACEHOLDER)
    return undo


def _find_engine(repl: Repl, board: Board, chosen: Settings, mpy: int) -> Result:
    """Install and test the native engine, and if that is at fault the portable one."""
    repl.replace(SETTINGS_PATH, dumps(chosen).encode())
    if files.kernels(mpy):
        _synchronise(repl, files.library(mpy))
        result = _self_test(repl)
        if result["passed"] or not _is_native_at_fault(repl, board, chosen, result):
            return result
        say(f"the native kernels failed: {'; '.join(result['failures'])}")
    else:
        say("no native kernels suit this MicroPython's architecture")
    say("installing the portable engine, which is much slower and allocates")
    _synchronise(repl, files.library(0) | {_PORTABLE_MARK: b"1"})
    result = _self_test(repl)
    lowest_hz = settings.lowest_rate_hz(chosen)
    if _is_only_slow(result) and chosen["rate_hz"] > lowest_hz:
        say(f"it cannot keep up with {chosen['rate_hz']} S/s: lowering rate_hz to {lowest_hz}")
        repl.replace(SETTINGS_PATH, dumps({**chosen, "rate_hz": lowest_hz}).encode())
        result = _self_test(repl)
    if _is_only_slow(result):
        result["failures"] = ["the portable engine is installed, but is too slow for this chip"]
    return result


def _is_native_at_fault(repl: Repl, board: Board, chosen: Settings, result: Result) -> bool:
    """Only if plain settings fail too, and read rightly on the portable engine."""
    if chosen["engine"] != "auto" or _is_only_slow(result):  # Plain Python is no cure for that.
        return False
    plain = {**DEFAULTS, **board.defaults(chosen["nominal_hz"])}
    plain |= {key: chosen[key] for key in ("nominal_hz", "phases", "pins", "method")}
    say("it failed: trying the default settings, to find the cause")
    with suppress(Refused):
        if _self_test(repl, plain)["passed"]:
            say("those pass, so the native kernels are sound")
            return False
        slow = {**plain, "engine": "portable", "rate_hz": settings.lowest_rate_hz(plain)}
        portable = _self_test(repl, slow)
        return portable["passed"] or _is_only_slow(portable)
    return False


def _synchronise(repl: Repl, library: dict[str, bytes]) -> None:
    """Make the board's library equal this one. A .py left by mip would hide its .mpy, and
    the cache may hold the plans of another build."""
    present = repl.hashes(files.LIBRARY) | repl.hashes(files.CACHE)
    for path in sorted(present.keys() - library.keys() - set(files.folders(library)), reverse=True):
        repl.run(f"os.{'remove' if present[path] else 'rmdir'}({path!r})")
    repl.make_folders(library)
    needed = {path: data for path, data in library.items() if present.get(path) != digest(data)}
    with progress("copying", sum(map(len, needed.values()))) as advance:
        for path, data in needed.items():
            repl.write(path, data, advance)
    say(f"copied {len(needed)} files, and verified {len(library)}")


def _self_test(repl: Repl, changes: Settings | None = None, is_first: bool = True) -> Result:
    # Hashing and copying grow an ESP32's heap into the RAM that its kernels must run from.
    repl.reset()
    say("running the self-test")
    try:
        *remarks, last = repl.run(_SELFTEST.format(changes or {}), _SELFTEST_PATIENCE).splitlines()
    except BoardError as error:
        if error.said.startswith("ValueError: "):
            raise Refused(f"the board refused: {error.said.partition(': ')[2]}") from error
        if is_first and error.said.startswith("MemoryError"):
            return _self_test(repl, changes, False)  # With its cache filled, it needs less RAM.
        repl.reset()
        return {"passed": False, "failures": [error.said]}
    except BoardLost:
        repl.open()
        return {"passed": False, "failures": ["the board reset or hung"]}
    for remark in remarks:
        if remark.startswith("warning: "):
            say(remark)
    result: Result = json.loads(last)
    if not result["passed"]:
        repl.reset()
        if result["engine_note"] not in "".join(result["failures"]):
            result["failures"][-1] += f" (on the portable engine: {result['engine_note']})"
    return result


def _is_only_slow(result: Result) -> bool:
    return bool(result.get("lost_samples")) and len(result["failures"]) == 1


def _go_back(repl: Repl, stored: bytes | None, undo: str | None) -> None:
    """Take back settings that did not work, and start what the board ran before."""
    with suppress(BoardLost):
        if stored:
            repl.replace(SETTINGS_PATH, stored)
        else:
            repl.run(f"os.remove({SETTINGS_PATH!r})")
        if undo:
            repl.run(undo)
    started = "its old program starts again" if undo else "the meter was not started"
    say(f"the board's settings are as they were, and {started}")
    repl.leave()
