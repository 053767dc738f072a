"""Puts the meter on a board, in an order that is safe to cut short anywhere.

A placeholder takes main.py's place first and the real one comes last, each by a rename. In
between, the board boots to its REPL and says what happened, whatever state the library is in.
"""

import json
from contextlib import closing, suppress
from typing import Any

from gridfreq.setup.settings import PATH as SETTINGS_PATH
from gridfreq.setup.settings import dumps
from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import backup, files, package, settings
from gridfreq_tools.flash.boards import Board
from gridfreq_tools.flash.identity import Identity, identify
from gridfreq_tools.flash.repl import BoardError, BoardLost, Repl, digest, say
from gridfreq_tools.flash.settings import Settings
from gridfreq_tools.progress import progress
from gridfreq_tools.resources import MAIN_PY
from gridfreq_tools.serial_ports import opened

PLACEHOLDER = b'print("gridfreq cannot start: it is not fully installed")\n'
SMALL_FILESYSTEM_BYTES = 1 << 20  # A Pico W's. Elsewhere a pack is not worth its RAM.
_SELFTEST = "from gridfreq.app import selftest; selftest.main()"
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
            had_native = repl.exists(f"{files.LIBRARY}/native")
            old, is_whole = settings.salvage(stored)
            chosen = settings.choose(identity.as_board(board), old, changes, had_native)
        except InputError:
            repl.leave()  # It goes back to what it was doing.
            raise
        if stored and not is_whole:
            kept = repl.unused_backup(SETTINGS_PATH)
            repl.replace(kept, stored)
            say(f"the board's settings were damaged: the old file is now {kept}")
        owns_main = _claim_main(repl, library_only)
        repl.reset()
        try:
            result = _find_engine(repl, chosen, files.kernels(identity.mpy))
        except Refused:
            _abandon(repl, stored)
            raise
        if result["passed"]:
            if owns_main:
                repl.replace("main.py", MAIN_PY.read_bytes())
            repl.leave()
        else:
            _abandon(repl, stored)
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


def _claim_main(repl: Repl, library_only: bool) -> bool:
    """Stop the board from starting a program at boot. Return False if main.py is left alone."""
    found = repl.hashes("main.py").get("main.py")
    if found not in (digest(PLACEHOLDER), digest(MAIN_PY.read_bytes())):
        if library_only:
            return False
        if found:
            kept = repl.unused_backup("main.py")
            repl.run(f"os.rename('main.py', {kept!r})")
            say(f"the board had another main.py: it is now {kept} (--library leaves it in place)")
    repl.replace("main.py", PLACEHOLDER)
    return True


def _find_engine(repl: Repl, chosen: Settings, kernels: dict[str, bytes]) -> Result:
    """Install and test the native engine, and failing that the portable one."""
    modules = files.modules()
    block_bytes, _, blocks = repl.value("os.statvfs('/')[:3]")
    if block_bytes * blocks < SMALL_FILESYSTEM_BYTES:
        modules = package.with_kernels_packed(modules)
    repl.replace(SETTINGS_PATH, dumps(chosen).encode())
    if kernels:
        _synchronise(repl, modules | kernels)
        result = _self_test(repl)
        # Plain Python is no cure for being too slow.
        if result["passed"] or _is_only_slow(result) or chosen["engine"] != "auto":
            return result
        say(f"the native kernels failed: {'; '.join(result['failures'])}")
    else:
        say("no native kernels suit this MicroPython's architecture")
    say("installing the portable engine, which is much slower and allocates")
    _synchronise(repl, modules)
    result = _self_test(repl)
    lowest_hz = settings.lowest_rate_hz(chosen)
    if _is_only_slow(result) and chosen["rate_hz"] > lowest_hz:
        say(f"it cannot keep up with {chosen['rate_hz']} S/s: lowering rate_hz to {lowest_hz}")
        repl.replace(SETTINGS_PATH, dumps({**chosen, "rate_hz": lowest_hz}).encode())
        result = _self_test(repl)
    if _is_only_slow(result):
        result["failures"] = ["the portable engine is installed, but is too slow for this chip"]
    return result


def _synchronise(repl: Repl, library: dict[str, bytes]) -> None:
    """Make the board's library equal this one. A .py left by mip would hide its .mpy."""
    present = repl.hashes(files.LIBRARY)
    for path in sorted(present.keys() - library.keys() - set(files.folders(library)), reverse=True):
        repl.run(f"os.{'remove' if present[path] else 'rmdir'}({path!r})")
    repl.make_folders(library)
    needed = {path: data for path, data in library.items() if present.get(path) != digest(data)}
    with progress("copying", sum(map(len, needed.values()))) as advance:
        for path, data in needed.items():
            repl.write(path, data)
            advance(len(data))
    say(f"copied {len(needed)} files, and verified {len(library)}")


def _self_test(repl: Repl) -> Result:
    # Hashing and copying grow an ESP32's heap into the RAM that its kernels must run from.
    repl.reset()
    say("running the self-test")
    try:
        *remarks, last = repl.run(_SELFTEST, _SELFTEST_PATIENCE).splitlines()
    except BoardError as error:
        if error.said.startswith("ValueError: "):
            raise Refused(f"the board refused: {error.said.partition(': ')[2]}") from error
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


def _abandon(repl: Repl, stored: bytes | None) -> None:
    """Take back settings that did not work, or the next flash would keep them."""
    with suppress(BoardLost):
        if stored:
            repl.replace(SETTINGS_PATH, stored)
        else:
            repl.run(f"os.remove({SETTINGS_PATH!r})")
    say("the meter was not started, and its settings are as they were")
    repl.leave()
