"""Show or change a running board's settings, or reset its protection trips.

The board checks all the changes together and stores them. It restarts its meter if that depends on
one. If it refuses one, nothing changes. The settings then in force are printed as JSON.

Example:
  gridfreq settings --port virtual
  gridfreq settings --set method=aclms --set mu=0.02 --set watchdog=on
  gridfreq settings --set profile=precise --set 'volts_per_count=[0.2,0.2,0.2]'
  gridfreq settings --set "wifi_ssid=My house" --set "wifi_password=two words"
  gridfreq settings --reset-trips
"""

import argparse
import json
import sys

from gridfreq.setup.changes import restarts_meter
from gridfreq_tools import changes, link
from gridfreq_tools.commands import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link.add_port(parser)
    options.add_set(parser, "a change, such as profile=precise or mu=0.02; repeatable")
    parser.add_argument("--reset-trips", action="store_true", help="release latched trips")


def run(args: argparse.Namespace) -> int:
    with link.connect(args.port) as board:
        store(board, args.set)
        if args.reset_trips:
            board.command("reset-trips")
            print("the trips are reset", file=sys.stderr)
        settings = sorted(board.settings().items())
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in settings)
    print("{", ",\n".join(lines), "}", sep="\n")
    return 0


def store(board: link.Connection, asked: changes.Changes) -> None:
    """Make the changes on a running board, if there are any."""
    wanted = dict(asked)
    if not wanted:
        return
    before = board.description
    after = board.set(**wanted)
    note = "stored; the meter has restarted" if restarts_meter(wanted) else "stored"
    if after.nominal_hz != before.nominal_hz and "rate_hz" not in wanted:
        rate_hz = board.settings()["rate_hz"]
        verb = "stays" if after.rate_hz == before.rate_hz else "moved to"
        note += (
            f". rate_hz {verb} {rate_hz:g}, for {rate_hz / after.nominal_hz:.4g} samples a cycle"
        )
    print(note, file=sys.stderr)
