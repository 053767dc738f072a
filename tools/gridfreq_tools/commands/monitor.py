"""Show what a board measures, or log it.

A terminal gets a live view, and a pipe gets CSV. Times are UTC by this computer's clock.
The monitor waits out unplugging and reboots, marks every gap, and runs until Ctrl-C.

Example:
  gridfreq monitor --port virtual --duration 5
  gridfreq monitor --log mains.csv --plot
  gridfreq monitor --format jsonl --count 100
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from rich.live import Live

from gridfreq.records import Event, Report
from gridfreq_tools import link
from gridfreq_tools.commands.options import positive, whole
from gridfreq_tools.monitor import plot, table
from gridfreq_tools.monitor.feed import Entry, follow
from gridfreq_tools.monitor.log import Log
from gridfreq_tools.monitor.state import State, news, summary
from gridfreq_tools.monitor.stopping import signals_as_interrupts
from gridfreq_tools.monitor.view import View

Output = Callable[[Entry], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link.add_port(parser)
    add = parser.add_argument
    add("--log", type=Path, metavar="FILE", help="append the rows to this file, not to stdout")
    add("--format", choices=table.FORMATS, help="of the rows; default: csv, or the log's suffix")
    add("--plot", nargs="?", const="", metavar="PNG", help="plot live, in a window or to this file")
    add("--duration", type=positive, metavar="SECONDS", help="stop after this long")
    add("--count", type=whole(1, 10**12), metavar="N", help="stop after this many reports")


def run(args: argparse.Namespace) -> int:
    with suppress(KeyboardInterrupt), signals_as_interrupts(), ExitStack() as stack:
        outputs = _outputs(args, stack)
        reports, end_s = 0, None
        for entry in stack.enter_context(closing(follow(args.port))):
            for output in outputs:
                output(entry)
            reports += isinstance(entry.message, Report)
            end_s = end_s or time.monotonic() + (args.duration or math.inf)
            if reports == args.count or time.monotonic() >= end_s:
                break
    return 0


def _outputs(args: argparse.Namespace, stack: ExitStack) -> list[Output]:
    state = State()
    outputs: list[Output] = [state.add]
    live = sys.stdout.isatty() and (args.log or not args.format)
    if args.log:
        form = args.format or (
            "jsonl" if args.log.suffix.lower().endswith(("json", "jsonl")) else "csv"
        )
        outputs.append(stack.enter_context(closing(Log(args.log, form))).add)
    elif not live:
        outputs.append(_printer(args.format or "csv"))
    if args.plot is not None:
        picture = plot.Picture(state, Path(args.plot)) if args.plot else plot.Window(state)
        outputs.append(stack.enter_context(closing(picture)).add)
    if live:
        stack.enter_context(Live(View(state), refresh_per_second=5, screen=True))
    else:
        outputs.append(_tell)
    return outputs


def _printer(form: str) -> Output:
    header = table.header(form)

    def print_row(entry: Entry) -> None:
        nonlocal header
        if row := table.row_of(entry):
            print(header + table.line(row, form), end="", flush=True)
            header = ""

    return print_row


def _tell(entry: Entry) -> None:
    if isinstance(entry.message, link.Description):
        print(summary(entry.message), file=sys.stderr)
    if not isinstance(entry.message, Event) and (text := news(entry)):
        print(text, file=sys.stderr)
