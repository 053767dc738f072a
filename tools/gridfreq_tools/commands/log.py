"""Summarise and plot what `gridfreq monitor` has logged or `estimate` has printed, however long.

It gives the frequency's mean and extremes, the time outside limits, the gaps and the events.
Several files, such as those of --daily, are read as one.

Example:
  gridfreq log mains.csv
  gridfreq log mains-*.csv --limits 49.9,50.1 --plot mains.png
  gridfreq log estimated.csv its-events.csv
  gridfreq log logs --events > events.csv
"""

import argparse
import csv
import json
import sys
from collections.abc import Iterable
from pathlib import Path

from gridfreq_tools import plots, rows
from gridfreq_tools.commands.options import positive
from gridfreq_tools.errors import InputError
from gridfreq_tools.logs import chart, text
from gridfreq_tools.logs.reader import Mark, Reading, open_logs
from gridfreq_tools.logs.summary import Summary, with_gaps
from gridfreq_tools.progress import progress


def _limits(words: str) -> tuple[float, float]:
    limits = [positive(word) for word in words.split(",")]
    if len(limits) != 2 or limits[0] >= limits[1]:
        raise argparse.ArgumentTypeError(f"{words!r} is not LOW,HIGH in Hz, as 49.8,50.2 is")
    return limits[0], limits[1]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="logs, or folders of them")
    add(
        "--limits",
        type=_limits,
        action="append",
        metavar="LOW,HIGH",
        help="in Hz; repeatable; default: 0.05, 0.2 and 0.5 Hz either side of nominal",
    )
    add("--plot", type=Path, metavar="PNG", help="also draw the trend, events and histogram")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the summary as JSON")
    output.add_argument("--events", action="store_true", help="print every event and gap as CSV")


def run(args: argparse.Namespace) -> int:
    if args.plot:
        plots.check_path(args.plot)
        if args.events:
            raise InputError("--plot goes with the summary, not with --events")
    logs = open_logs(args.files)
    name = logs[0].path.name + (f" to {logs[-1].path.name}" if logs[1:] else "")
    with progress("reading", sum(log.size for log in logs)) as advance:
        records = (record for log in logs for record in log.records(advance))
        summary = None if args.events else Summary(records, args.limits or ())
        if args.events:
            _print_events(records)
    for log in logs:
        for note in log.notes:
            print(note, file=sys.stderr)
    if summary:
        if not summary.total("logged_s"):
            raise InputError(f"there are no reports or intervals in {name}")
        print(json.dumps(text.as_dict(summary), indent=2) if args.json else text.report(summary))
        if args.plot:
            chart.save(summary, name, args.plot)
    return 0


def _print_events(records: Iterable[Reading | Mark]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(text.EVENT_COLUMNS)
    for item in with_gaps(records):
        if not isinstance(item, Reading):
            writer.writerow(rows.cells(text.event_cells(item)))
