"""Progress of long work, on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

_QUIET_S = 1.0
_TERMINAL_INTERVAL_S = 0.2
_LOG_INTERVAL_S = 10.0


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Give a function to call with each amount of work done. Quick work shows nothing.

    A terminal gets one line, rewritten and then erased; a log gets a line now and then.
    """
    terminal = sys.stderr.isatty()
    start_s = monotonic()
    due_s, done, line = _QUIET_S if terminal else _LOG_INTERVAL_S / 2, 0.0, ""

    def advance(amount: float) -> None:
        nonlocal due_s, done, line
        done += amount
        elapsed_s = monotonic() - start_s
        if elapsed_s < due_s or not 0 < done < total:
            return
        due_s = elapsed_s + (_TERMINAL_INTERVAL_S if terminal else _LOG_INTERVAL_S)
        left_s = elapsed_s * (total - done) / done
        line = f"{label}: {done / total:.0%}, about {left_s:.0f} s left".ljust(len(line))
        print(line, end="\r" if terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if terminal and line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)
