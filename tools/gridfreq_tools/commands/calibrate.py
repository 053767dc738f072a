"""Measure a board's clock error and gain against a known signal, and store them on it.

--frequency calibrates the clock. It needs a generator: the mains wanders by hundreds of ppm.
--voltage calibrates the gain, and is the RMS that the board should then report.
A result that is implausible or too noisy is not stored, and the exit status is 1.

Example:
  gridfreq calibrate --port virtual --clock-error 80 --frequency 50.1 --voltage 0.9
  gridfreq calibrate --frequency 50.1 --generator TCPIP::192.0.2.7::INSTR
  gridfreq calibrate --voltage 231.4 --phases a
"""

import argparse
import math
import sys
from typing import Any

from gridfreq_tools import link
from gridfreq_tools.bench import calibration, rig
from gridfreq_tools.bench.generator import Wave
from gridfreq_tools.bench.trace import Trace
from gridfreq_tools.commands.options import positive
from gridfreq_tools.errors import InputError

SHARE_OF_RANGE = 0.8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--frequency", type=positive, metavar="HZ", help="the signal's true frequency")
    add("--voltage", type=positive, metavar="VOLTS", help="its true RMS, without the offset")
    add("--phases", metavar="abc", help="those that carry --voltage; default: all")
    add("--duration", type=positive, default=10.0, metavar="SECONDS", help="default: 10")
    add("--dry-run", action="store_true", help="measure, but store nothing")
    rig.add_arguments(parser, "simulated on the virtual board, otherwise the signal is already on")


def run(args: argparse.Namespace) -> int:
    if not (args.frequency or args.voltage):
        raise InputError("give --frequency to calibrate the clock, --voltage for the gain, or both")
    if args.duration < 1:
        raise InputError("--duration is at least 1 s")
    with rig.connect(args) as bench:
        meter = bench.board.description
        fitted = "abc"[: meter.phases]
        phases = args.phases or fitted
        if not set(phases) <= set(fitted):
            raise InputError(f"--phases takes letters from {fitted!r}")
        try:
            changes, lines = _changes(_measure(bench, args), meter, phases, args)
        except calibration.Refused as refusal:
            print(f"gridfreq calibrate: {refusal}. Nothing was stored.", file=sys.stderr)
            return 1
        if not args.dry_run:
            bench.board.set(**changes)
    print(*lines, sep="\n")
    print("nothing was stored" if args.dry_run else "stored on the board", file=sys.stderr)
    return 0


def _measure(bench: rig.Rig, args: argparse.Namespace) -> Trace:
    if args.generator is None and args.port != "virtual":
        return bench.watch(args.duration)
    low_v, high_v = bench.range_v
    wave = Wave(
        args.frequency or bench.board.description.nominal_hz,
        args.voltage * math.sqrt(8)
        if args.voltage
        else round(SHARE_OF_RANGE * (high_v - low_v), 2),
        bench.offset_v,
    )
    with bench.generator_for([wave]) as generator:
        generator.play(wave)
        return bench.watch(args.duration)


def _changes(
    trace: Trace, meter: link.Description, phases: str, args: argparse.Namespace
) -> tuple[dict[str, Any], list[str]]:
    """The settings to store, and a line about each."""
    calibration.require_clean(trace, args.duration)
    changes: dict[str, Any] = {}
    lines = []
    if args.frequency:
        ppm = calibration.clock_ppm(trace, args.frequency, meter.clock_ppm)
        changes["clock_ppm"] = round(ppm.value, 2)
        lines.append(f"clock: {ppm.value:+.2f} ± {ppm.doubt:.2f} ppm (was {meter.clock_ppm:+.2f})")
    if args.voltage:
        stored = meter.volts_per_count
        measured = calibration.gains(trace, args.voltage, stored, phases)
        gains = changes["volts_per_count"] = calibration.merged(measured, stored)
        for phase, gain, was in zip("abc"[: meter.phases], gains, stored, strict=False):
            if phase in measured:
                doubt = measured[phase].doubt / gain
                lines.append(f"phase {phase}: {gain:g} V a count ± {doubt:.3%} (was {was:g})")
            elif gain != was:
                lines.append(f"phase {phase}: {gain:g} V a count, not measured (was {was:g})")
    return changes, lines
