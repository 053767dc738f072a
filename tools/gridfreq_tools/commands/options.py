"""Options that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from gridfreq_tools import changes
from gridfreq_tools.errors import InputError


def positive(text: str) -> float:
    """An argparse type for a finite number above zero."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return value


def whole(low: int, high: int) -> Callable[[str], int]:
    """An argparse type for a whole number in a closed range."""

    def read(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return read


class _Set(argparse.Action):
    """A setting that the command has an option for goes to that option, and obeys its rules."""

    OPTIONS = {
        "method": "--method",
        "profile": "--profile",
        "nominal_hz": "--nominal",
        "rate_hz": "--rate",
        "phases": "--phases",
    }

    def __call__(self, parser: Any, args: Any, text: Any, _: str | None = None) -> None:
        try:
            key, value = changes.parse(text)
        except InputError as error:
            raise argparse.ArgumentError(self, str(error)) from None
        option = parser._option_string_actions.get(self.OPTIONS.get(key))
        if option:
            option(parser, args, parser._get_values(option, [str(value)]))
        else:
            args.set = [*args.set, (key, value)]


def add_set(parser: argparse.ArgumentParser, summary: str) -> None:
    """Add the repeatable --set. Pass `args.set` to a function of `gridfreq_tools.changes`."""
    parser.add_argument("--set", action=_Set, default=[], metavar="KEY=VALUE", help=summary)


def add_method(parser: argparse.ArgumentParser) -> None:
    """Add --method, --profile, --nominal and --set. The first three default to None."""
    parser.add_argument("--method", metavar="NAME", help="default: quarter-cycle")
    parser.add_argument("--profile", choices=("fast", "precise"), help="default: fast")
    parser.add_argument("--nominal", type=int, choices=(50, 60), help="nominal frequency in Hz")
    add_set(parser, "a setting of the method or the meter, such as mu=0.02; repeatable")
