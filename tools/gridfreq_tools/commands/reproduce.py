"""Rerun one of the papers' tables or figures, or all of them. With no name, list them.

A table is printed, with the paper's own values in brackets. A figure is drawn to NAME.png.

Example:
  gridfreq reproduce
  gridfreq reproduce sag-circularity
  gridfreq reproduce ripple --output ripple.svg
"""

import argparse
import inspect
import sys
from pathlib import Path

from gridfreq_tools import plots, tables
from gridfreq_tools.errors import InputError, writing
from gridfreq_tools.reproduce import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a table, a figure, or all")
    parser.add_argument(
        "--output",
        "-o",
        type=Path,
        metavar="PATH",
        help=f"its file, or for all a folder; default: {report.DEFAULT_FOLDER} for all",
    )


def run(args: argparse.Namespace) -> int:
    measures = {report.name_of(measure): measure for measure in report.TABLES}
    draws = {report.name_of(draw): draw for draw in report.FIGURES}
    name = args.name and args.name.replace("_", "-")
    if not name:
        if args.output:
            raise InputError("--output needs the name of a table or a figure, or all")
        _print_list()
    elif name == "all":
        report.write_all(args.output or report.DEFAULT_FOLDER)
    elif name in draws:
        path = args.output or Path(f"{name}.png")
        plots.check_path(path)
        draws[name](path)
        print(f"drew {path}: {inspect.getdoc(draws[name])}", file=sys.stderr)
    elif name in measures:
        text = measures[name]().markdown()
        print(text)
        if args.output:
            with writing(args.output):
                args.output.write_text(text + "\n", encoding="utf-8")
    else:
        raise InputError(f"nothing is named {name}; there are {', '.join(measures | draws)}")
    return 0


def _print_list() -> None:
    rows = [
        (report.name_of(experiment), kind, str(experiment.__doc__).splitlines()[0])
        for kind, experiments in (("table", report.TABLES), ("figure", report.FIGURES))
        for experiment in experiments
    ]
    print(tables.aligned(rows))
