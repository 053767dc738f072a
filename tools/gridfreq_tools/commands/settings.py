"""Show or change a running board's settings, or reset its protection trips.

The board checks all the changes together, stores them and restarts its meter. If it refuses one,
nothing changes. The settings then in force are printed as JSON.

Example:
  gridfreq settings --port virtual
  gridfreq settings --set method=aclms --set params.mu=0.02
  gridfreq settings --set profile=precise --set 'volts_per_count=[0.2,0.2,0.2]'
  gridfreq settings --reset-trips
"""

import argparse
import json
import sys

from gridfreq_tools import link


def _setting(text: str) -> tuple[str, object]:
    """Unlike other commands' --set, this takes lists and null, and `off` stays a word."""
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    try:
        return key, json.loads(value)
    except (ValueError, RecursionError):
        return key, value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link.add_port(parser)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_setting,
        metavar="KEY=VALUE",
        help="a change; the value is JSON or a bare word; repeatable",
    )
    parser.add_argument("--reset-trips", action="store_true", help="release latched trips")


def run(args: argparse.Namespace) -> int:
    with link.connect(args.port) as board:
        if args.set:
            board.set(**dict(args.set))
            print("stored; the meter has restarted", file=sys.stderr)
        if args.reset_trips:
            board.command("reset-trips")
            print("the trips are reset", file=sys.stderr)
        settings = sorted(board.settings().items())
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in settings)
    print("{", ",\n".join(lines), "}", sep="\n")
    return 0
