"""The `gridfreq` command."""

import argparse
import errno
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from gridfreq import __version__
from gridfreq.passwords import MASK
from gridfreq_tools.errors import InputError

COMMANDS = {
    "demo": "watch a virtual board ride through a sag and follow a frequency step",
    "estimate": "measure a recording: COMTRADE, WAV, CSV or a capture",
    "simulate": "make a test signal whose true frequency is known",
    "compare": "run several methods on one signal, or sweep a parameter",
    "conformance": "run the frequency and ROCOF tests of PMU classes P and M",
    "reproduce": "rerun a table or a figure of the papers",
    "flash": "install the meter on a board",
    "selftest": "check a board's engine, accuracy and allocation",
    "virtual": "keep a virtual board running, and print its port",
    "monitor": "show or log what a board measures",
    "log": "summarise and plot the monitor's logs, or the output of estimate",
    "settings": "show or change a running board's settings",
    "capture": "save a board's raw ADC samples",
    "bench": "test a board against a signal generator",
    "calibrate": "measure a board's clock error and gain, and store them on it",
    "export-c": "write the kernels as C",
}
EXAMPLE = "Example:\n  gridfreq monitor --port virtual"
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Return 0 on success, 1 when a check fails and 2 on bad input."""
    argv = sys.argv[1:] if argv is None else argv
    args = _parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Windows gives a pipe an 8-bit code page.
    try:
        status = int(args.run(args))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # The reader has had enough, as `head` does.
        _silence_stdout()
        return 0
    except (InputError, OSError) as error:
        print(f"gridfreq {args.command}: {_explained(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _explained(error: Exception) -> str:
    """Files are written under `errors.writing`, so a full disk with no name is that of stdout."""
    if isinstance(error, OSError) and error.errno in _DISK_FULL and not error.filename:
        _silence_stdout()
        return f"cannot write to standard output: {error.strerror}"
    return str(error)


def _silence_stdout() -> None:
    """Keep Python's last flush from failing too."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """argparse repeats the words that it cannot place, and one may hold a password."""
        super().error(re.sub(r"(password=|://(?=.*@)).*", rf"\1{MASK}", message))


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _parser(chosen=argv[0] if argv else None)
    args, strays = parser.parse_known_args(argv)
    if strays and any("password" in word or "mqtt" in word for word in argv):
        parser.error(
            "unrecognized arguments, not shown as they may be part of a password."
            ' Quote a value that has spaces: --set "wifi_password=two words"'
        )
    if strays:
        parser.error(f"unrecognized arguments: {' '.join(strays)}")
    return args


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    verbatim = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="gridfreq",
        description="Measure power-grid frequency on a board, from a file or in simulation.",
        epilog=EXAMPLE,
        formatter_class=verbatim,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, formatter_class=verbatim)
        if name == chosen:  # Importing them all would take seconds.
            module = importlib.import_module(f"gridfreq_tools.commands.{name.replace('-', '_')}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
