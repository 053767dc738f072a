"""Make a test signal, with its true frequency beside the samples.

A scenario is one or more words. Each is a named scenario, a part with any settings
(sag:type=D,voltage=0.5), a setting of the whole (offset_hz=0.1), or a scenario file (FILE.json).
--list shows them all.

Example:
  gridfreq simulate sag-d --output sag.csv
  gridfreq simulate islanding:mismatch=-0.3 harmonics noise:snr_db=50 --adc pico --output island.wav
  gridfreq simulate random-grid:seed=7 --cycles --output grid.csv
  gridfreq simulate fault --port virtual
"""

import argparse
import sys
from pathlib import Path

from gridfreq.records import Report
from gridfreq_tools import rows
from gridfreq_tools.commands import signal_options
from gridfreq_tools.errors import InputError
from gridfreq_tools.signals import Adc, Harmonic, Interharmonic, RippleControl, Scenario, output
from gridfreq_tools.signals.text import catalogue


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="*", metavar="SCENARIO", help="one or more words")
    parser.add_argument("--list", action="store_true", help="show the scenarios and the parts")
    signal_options.add_scenario(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: stdout")
    where.add_argument(
        "--port", choices=("virtual",), help="play it to the virtual board, and print the reports"
    )
    parser.add_argument(
        "--format",
        choices=output.FORMATS,
        help="arb is a generator's arbitrary waveform, json a scenario file; "
        "default: as the file's name ends, or csv",
    )
    parser.add_argument(
        "--cycles", action="store_true", help="add the true count of cycles to the CSV"
    )


def run(args: argparse.Namespace) -> int:
    if args.list:
        print(catalogue())
        return 0
    if not args.scenario:
        raise InputError("name a scenario, such as steady or sag-d; --list shows them all")
    scenario, rate_hz = signal_options.scenario_and_rate(args.scenario, args)
    _warn_of_aliases(scenario, rate_hz)
    if args.port:
        return _play(scenario, rate_hz, args)
    signal = scenario, rate_hz, args.adc, args.seed
    for path in output.write(args.output, _format(args), *signal, with_cycles=args.cycles):
        print(f"Wrote {path}", file=sys.stderr)
    return 0


def _play(scenario: Scenario, rate_hz: float, args: argparse.Namespace) -> int:
    from gridfreq_tools import link
    from gridfreq_tools.virtual import Playback, VirtualBoard

    if args.format or args.cycles:
        option = "--format" if args.format else "--cycles"
        raise InputError(f"{option} does not apply to --port, which prints the reports as CSV")
    playback = Playback.of_scenario(scenario, args.adc, rate_hz, args.seed)
    with (
        VirtualBoard(playback, realtime=False) as virtual,
        link.connect(virtual.port, timeout_s=60) as board,
    ):
        print(*rows.REPORT_COLUMNS, "true_frequency_hz", sep=",")
        for report in (message for message in board if isinstance(message, Report)):
            true_hz = scenario.true_frequency_hz((args.adc or Adc()).true_time_s(report.time_s))
            print(*rows.cells(rows.report_row(report, scenario.phases)), f"{true_hz:.6f}", sep=",")
    return 0


def _format(args: argparse.Namespace) -> str:
    kind = args.format or (args.output and args.output.suffix.lower()[1:]) or "csv"
    if kind not in output.FORMATS:
        raise InputError(f"{args.output} is not {', '.join(output.FORMATS)}: choose a --format")
    return kind


def _warn_of_aliases(scenario: Scenario, rate_hz: float) -> None:
    fundamental_hz = scenario.nominal_hz + scenario.offset_hz
    tones_hz = (
        fundamental_hz,
        *(part.order * fundamental_hz for part in scenario.parts if isinstance(part, Harmonic)),
        *(part.hz for part in scenario.parts if isinstance(part, Interharmonic | RippleControl)),
    )
    if max(tones_hz) >= rate_hz / 2:
        print(f"Note: {max(tones_hz):g} Hz aliases at {rate_hz:g} S/s.", file=sys.stderr)
