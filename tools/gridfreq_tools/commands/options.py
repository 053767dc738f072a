"""Options that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import Any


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


def key_value(text: str) -> tuple[str, Any]:
    """An argparse type for KEY=VALUE, the value being a number where it reads as one."""
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    for number in (int, float):
        try:
            return key, number(value)
        except ValueError:
            continue
    return key, {"true": True, "on": True, "false": False, "off": False}.get(value.lower(), value)


def add_set(parser: argparse.ArgumentParser, summary: str) -> None:
    """Add the repeatable --set; `dict(args.set)` then holds the pairs."""
    parser.add_argument(
        "--set", action="append", default=[], type=key_value, metavar="KEY=VALUE", help=summary
    )


def add_method(parser: argparse.ArgumentParser) -> None:
    """Add --method, --profile, --nominal and --set. The first three default to None."""
    parser.add_argument("--method", metavar="NAME", help="default: quarter-cycle")
    parser.add_argument("--profile", choices=("fast", "precise"), help="default: fast")
    parser.add_argument("--nominal", type=int, choices=(50, 60), help="nominal frequency in Hz")
    add_set(parser, "a setting of the method or the meter, such as mu=0.02; repeatable")
