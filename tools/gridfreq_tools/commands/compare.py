"""Run several methods on a scenario or a recording, or sweep a parameter over many trials.

A method runs inside the meter, as on a board. With the prefix raw- it runs as its paper gives it.
FILE.py runs a function of your own: estimate(samples, rate_hz) gives the Hz at each sample.
Errors are taken at the instant each estimate describes. The settling time is the longest that
the error takes to stay within --band after any event, a filter's delay included.
`gridfreq simulate --list` shows the scenarios.

Example:
  gridfreq compare sag-d --methods quarter-cycle,aclms,raw-clms:mu=0.02 --plot sag.png
  gridfreq compare unbalance --raw --methods clms,aclms --sweep snr=20,40,60 --trials 50
  gridfreq compare sag-d noise --methods mine.py,aclms
"""

import argparse
import csv
import math
import os
import re
import sys
from dataclasses import replace
from pathlib import Path

from gridfreq.meter import DEFAULT_METHOD
from gridfreq.methods import METHODS
from gridfreq_tools import changes, plots
from gridfreq_tools.commands import options, signal_options
from gridfreq_tools.compare import Candidate, comparison, figures, report, score, sweep
from gridfreq_tools.compare.scoring import SETTLING_BAND_HZ
from gridfreq_tools.errors import InputError
from gridfreq_tools.signals import Noise

_SKIP_S = 0.5
_MAX_SWEEP_SAMPLES = 10**10
_SWEEP_ALIASES = {"snr": "snr_db", "rate": "rate_hz"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="+", metavar="SOURCE", help="the words of a scenario, or one recording")
    add(
        "--methods",
        "--method",
        action="append",
        metavar="LIST",
        help="[raw-]NAME or FILE.py[:FUNCTION], each with any :KEY=VALUE,..., separated"
        " by commas, or all; default: a few",
    )
    add("--raw", action="store_true", help="run every published method raw")
    add("--unchecked", action="store_true", help="score method_hz, whatever a report's status")
    add("--profile", choices=("fast", "precise"), help="of the meter; default: fast")
    options.add_set(parser, "a setting for every method, such as mu=0.02; repeatable")
    signal_options.add_scenario(parser)
    add("--channels", metavar="A,B,C", help="of a recording; default: its phase voltages")
    add(
        "--reference",
        type=options.positive,
        metavar="HZ",
        help="a recording's true frequency; default: what the precise profile reads",
    )
    add("--skip", type=float, metavar="SECONDS", help=f"start left unscored; default: {_SKIP_S}")
    add(
        "--band",
        type=options.positive,
        default=SETTLING_BAND_HZ,
        metavar="HZ",
        help="the error that counts as settled; default: %(default)s",
    )
    add("--sweep", type=_sweep, metavar="KEY=A,B,...", help="snr, rate, mu, window or any setting")
    add(
        "--trials",
        type=options.whole(1, 1_000_000),
        default=20,
        metavar="N",
        help="at each value of a sweep; default: %(default)s",
    )
    add(
        "--bound-window",
        type=options.positive,
        metavar="SECONDS",
        help="signal that the Cramer-Rao bound is for; default: that left unscored",
    )
    add("--csv", action="store_true", help="print CSV")
    add("--plot", metavar="PNG", help="also draw the result")


def run(args: argparse.Namespace) -> int:
    if args.plot:
        plots.check_path(args.plot)
    if args.sweep:
        return _run_sweep(args)
    result = _on_recording(args) if _is_recording(args.source) else _on_scenario(args)
    skip_s = _skip_s(args, result.middle_s, result.time_s[-1])
    scores = {
        name: score(
            trace,
            result.truth(trace.time_s),
            skip_s=skip_s,
            events_s=result.events_s,
            band_hz=args.band,
        )
        for name, trace in result.traces.items()
    }
    report.print_scores(scores, args.csv)
    if args.plot:
        figures.plot_comparison(result, args.plot, skip_s, args.band)
    return 0


def _is_recording(words: list[str]) -> bool:
    """A scenario's words have no dot except in a setting's value or in FILE.json."""
    path = Path(words[0])
    if len(words) > 1 or path.suffix.lower() == ".json":
        return False
    return bool(path.suffix) and ("=" not in words[0] or os.path.isfile(path))


def _on_scenario(args: argparse.Namespace) -> comparison.Comparison:
    _refuse(args, "a scenario", "channels", "reference")
    scenario, rate_hz = signal_options.scenario_and_rate(args.source, args)
    candidates = _candidates(args, scenario.phases)
    comparison.check_size(scenario.sample_count(rate_hz), candidates)
    return comparison.on_signal(candidates, scenario.sample(rate_hz, args.adc, args.seed))


def _on_recording(args: argparse.Namespace) -> comparison.Comparison:
    from gridfreq_tools.recordings import open_recording

    _refuse(args, "a recording", "duration", "phases", "adc")
    channels = next(csv.reader([args.channels])) if args.channels else None
    recording = open_recording(Path(args.source[0]), channels, args.rate, args.nominal)
    for note in recording.notes:
        print(note, file=sys.stderr)
    candidates = _candidates(args, recording.options["phases"])
    result = comparison.on_recording(candidates, recording, args.reference)
    print(f"Errors are against {result.truth_name}.", file=sys.stderr)
    return result


def _run_sweep(args: argparse.Namespace) -> int:
    if _is_recording(args.source):
        raise InputError("a sweep draws new noise for each trial, so it needs a scenario")
    _refuse(args, "a scenario", "channels", "reference")
    parameter, values = args.sweep
    scenario, rate_hz = signal_options.scenario_and_rate(args.source, args)
    candidates = _candidates(args, scenario.phases, parameter)
    samples = scenario.sample_count(max(values) if parameter == "rate_hz" else rate_hz)
    comparison.check_size(samples, candidates)
    if samples * args.trials * len(values) * len(candidates) > _MAX_SWEEP_SAMPLES:
        raise InputError(f"a sweep is at most {_MAX_SWEEP_SAMPLES:,} samples: use fewer --trials")
    noisy = args.adc or any(isinstance(part, Noise) for part in scenario.parts)
    if parameter != "snr_db" and not noisy:
        print(f"The scenario has no noise: adding it at {Noise.snr_db:g} dB.", file=sys.stderr)
        scenario = scenario.but(Noise())
    result = sweep(
        candidates,
        scenario,
        rate_hz,
        parameter,
        values,
        trials=args.trials,
        skip_s=_skip_s(args, scenario.duration_s / 2, scenario.duration_s),
        adc=args.adc,
        seed=args.seed,
        bound_window_s=args.bound_window,
    )
    report.print_sweep(result, args.csv)
    if args.plot:
        figures.plot_sweep(result, args.plot)
    return 0


def _candidates(args: argparse.Namespace, phases: int, swept: str = "snr_db") -> list[Candidate]:
    names = ["wlms3", "wlms4"] if phases == 1 or swept == "window" else ["clms", "aclms"]
    if swept in _SWEEP_ALIASES.values() and not args.set:
        names.insert(0, DEFAULT_METHOD)
    # A comma before KEY=VALUE continues a method's settings.
    texts = re.split(r",(?![^,:]*=)", ",".join(args.methods or names))
    every = [DEFAULT_METHOD, *(name for name in METHODS if phases in METHODS[name].phases)]
    texts = [name for text in texts for name in (every if text == "all" else [text])]
    settings, candidates = changes.for_meter(args.set), []
    for candidate in map(Candidate.parse, texts):
        if args.raw and candidate.method != DEFAULT_METHOD:
            candidate = replace(candidate, raw=True)
        profile = {"profile": args.profile} if args.profile and not candidate.raw else {}
        params = {**profile, **settings, **candidate.params}
        candidates.append(replace(candidate, params=params, unchecked=args.unchecked))
    return candidates


def _skip_s(args: argparse.Namespace, middle_s: float, duration_s: float) -> float:
    if args.skip is None:
        return min(_SKIP_S, middle_s)
    if not 0 <= args.skip < duration_s:
        raise InputError(f"--skip must be from 0 to less than the signal's {duration_s:g} s")
    return args.skip


def _refuse(args: argparse.Namespace, source: str, *names: str) -> None:
    for name in names:
        if getattr(args, name) is not None:
            raise InputError(f"--{name} does not apply to {source}")


def _sweep(text: str) -> tuple[str, list[float]]:
    key, _, listed = text.partition("=")
    values = [changes.parse(f"value={item}")[1] for item in listed.split(",")]
    if not key or not all(
        isinstance(item, int | float) and abs(item) < math.inf for item in values
    ):
        raise argparse.ArgumentTypeError(f"{text!r} is not a key and numbers, as in snr=20,40,60")
    return _SWEEP_ALIASES.get(key, key), sorted(set(values))
