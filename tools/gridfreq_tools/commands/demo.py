"""Stream a virtual board's estimates through a voltage sag and a frequency step, beside the truth.

The board is the real firmware on real MicroPython, read through a serial port.

Example:
  gridfreq demo
"""

import argparse
import sys

from gridfreq.records import Event, Report
from gridfreq_tools import link
from gridfreq_tools.signals import FrequencyStep, Noise, Sag, Scenario
from gridfreq_tools.virtual import Playback, VirtualBoard

_SCENARIO = Scenario(
    Sag("D", 0.5, start_s=1.0, duration_s=0.5),
    FrequencyStep(-0.5, start_s=2.5),
    Noise(70),
    offset_hz=0.0123,
    duration_s=3.5,
)
_QUIET_REPORTS_A_ROW = 10
_EVERY_REPORT_S = 0.12  # For this long after each change.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fast", action="store_true", help="do not wait for real time to pass")


def run(args: argparse.Namespace) -> int:
    virtual = VirtualBoard(Playback.of_scenario(_SCENARIO), realtime=not args.fast)
    with virtual, link.connect(virtual.port, timeout_s=60) as board:
        about = board.description
        print(
            f"A virtual board on {virtual.runtime}, {about.engine} engine:"
            f" three phases at {about.rate_hz:g} S/s.\n"
            "A type D sag to 50% lasts from 1.0 to 1.5 s, and the frequency steps at 2.5 s.\n",
            file=sys.stderr,
        )
        print("time_s   true_hz  measured_hz  error_mhz  status     rms_pu a, b, c")
        for message in board:
            if isinstance(message, Event):
                print(_event_line(message), flush=True)
            elif isinstance(message, Report) and _is_shown(message, about.report_samples):
                print(_report_line(message), flush=True)
    return 0


def _is_shown(report: Report, report_samples: int) -> bool:
    near_change = any(0 <= report.time_s - at_s < _EVERY_REPORT_S for at_s in _SCENARIO.events_s)
    return near_change or report.samples // report_samples % _QUIET_REPORTS_A_ROW == 0


def _report_line(report: Report) -> str:
    true_hz, measured_hz = float(_SCENARIO.true_frequency_hz(report.time_s)), report.frequency_hz
    reading = (
        "" if measured_hz is None else f"{measured_hz:.4f} {1e3 * (measured_hz - true_hz):+10.1f}"
    )
    levels = " ".join(f"{rms * 2**0.5:.2f}" for rms in report.rms_v)
    return f"{report.time_s:6.3f} {true_hz:9.4f} {reading:>23}  {report.status:<10} {levels}"


def _event_line(event: Event) -> str:
    details = [event.name]
    if event.sag_type:
        details.append(f"type {event.sag_type} on phase {event.phases}")
    if event.duration_s:
        details.append(f"{event.value:.2f} pu for {event.duration_s:.3f} s")
    return f"{event.time_s:6.3f}   -- {', '.join(details)}"
