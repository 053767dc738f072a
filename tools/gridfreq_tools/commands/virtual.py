"""Keep a virtual board running and print its port, or run a program of your own on one.

SIGNAL is a recording, or a scenario in the words that `gridfreq simulate` takes. A scenario that
gives no duration has no end. With no SIGNAL, the board sees steady mains.

Example:
  gridfreq virtual --set profile=precise --folder flash
  gridfreq virtual harmonics noise offset_hz=0.1
  gridfreq virtual ramp:hz_s=-1 --duration 4 --run examples/shed_load.py
"""

import argparse
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import serial

from gridfreq_tools.commands import options, signal_options
from gridfreq_tools.errors import InputError
from gridfreq_tools.monitor.stopping import signals_as_interrupts
from gridfreq_tools.signals.part import MAX_TIME_S
from gridfreq_tools.virtual import Live, Playback, Sine, VirtualBoard
from gridfreq_tools.virtual.sources import Source, recording_named

_TICK_S = 0.1
_CLEAN_UP_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("signal", nargs="*", metavar="SIGNAL", help="what its ADC sees")
    options.add_set(parser, "a setting of the board, such as profile=precise; repeatable")
    parser.add_argument("--folder", type=Path, metavar="DIR", help="keep its flash here")
    parser.add_argument("--blank", action="store_true", help="MicroPython alone, to be flashed")
    parser.add_argument(
        "--run",
        type=Path,
        dest="program",
        metavar="FILE.py",
        help="run this in place of main.py, show what it prints, and end with it",
    )
    parser.add_argument("--fast", action="store_true", help="do not wait for real time to pass")
    signal_options.add_scenario(parser, default_duration="no end", default_adc="ideal")


def run(args: argparse.Namespace) -> int:
    parent = os.getppid()
    if args.blank and (args.set or args.nominal or args.phases or args.rate):
        raise InputError("a blank board has no settings: give them to `gridfreq flash`")
    given = {"nominal_hz": args.nominal, "phases": args.phases, "rate_hz": args.rate}
    settings: dict[str, Any] = {key: value for key, value in given.items() if value}
    virtual = VirtualBoard(
        _source(args),
        settings=settings | dict(args.set),
        folder=args.folder,
        blank=args.blank,
        realtime=not args.fast,
        program=args.program,
        on_pin=lambda pin, level: print(f"Pin {pin} is {('low', 'high')[level]}.", file=sys.stderr),
    )
    with _heeding_sigint(), signals_as_interrupts(), virtual:
        if args.program:
            return _show_program(virtual, parent)
        with suppress(KeyboardInterrupt):
            _announce(virtual, args)
            while virtual.is_powered and os.getppid() == parent:
                time.sleep(_TICK_S)
    return 0


def _source(args: argparse.Namespace) -> Source:
    if len(args.signal) == 1 and (path := recording_named(args.signal[0])):
        if args.duration or args.adc or args.phases:
            raise InputError("--duration, --adc and --phases are for a scenario, not a recording")
        return Playback.of_recording(path, args.rate, args.nominal)
    if not (args.signal or args.duration or args.adc):
        return Live(Sine(args.nominal or 50))
    words = [f"duration_s={MAX_TIME_S}", *args.signal]
    scenario, rate_hz = signal_options.scenario_and_rate(words, args)
    return Playback.of_scenario(scenario, args.adc, rate_hz, args.seed)


def _announce(virtual: VirtualBoard, args: argparse.Namespace) -> None:
    # A played signal waits for its reader, unless that is a broker.
    waits = isinstance(virtual.source, Playback) and not dict(args.set).get("mqtt")
    if not waits:
        virtual.switch_on()
    print(virtual.port, flush=True)
    use = "flash --board pico" if args.blank else "monitor"
    print(
        f"A virtual board {'starts when its port is opened' if waits else 'is running'}."
        f" Try `gridfreq {use} --port {virtual.port}`. Ctrl-C ends it.",
        file=sys.stderr,
    )


def _show_program(virtual: VirtualBoard, parent: int) -> int:
    def show(port: serial.Serial, until_s: float = float("inf")) -> None:
        while os.getppid() == parent and time.monotonic() < until_s:
            has_ended = virtual.exit_status is not None
            output = port.read(max(port.in_waiting, 1))
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
            if has_ended and not output:
                return

    with serial.Serial(virtual.port, timeout=_TICK_S) as port:
        try:
            show(port)
        except KeyboardInterrupt:
            port.write(b"\x03")  # So that the program's own `finally` runs.
            show(port, time.monotonic() + _CLEAN_UP_S)
            raise
    return 0 if virtual.exit_status == 0 else 1


@contextmanager
def _heeding_sigint() -> Iterator[None]:
    """A script's `&` ignores SIGINT, and yet that is how the script would end the board."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
