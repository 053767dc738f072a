"""Have a running board test itself: its engine, its accuracy on a known signal, and the heap
over two seconds of the real loop. The measurement pauses meanwhile. Exit status 1 on failure.

Example:
  gridfreq selftest --port virtual --json
"""

import argparse
import json
from typing import Any

from gridfreq_tools import link


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link.add_port(parser)
    parser.add_argument("--json", action="store_true", help="print the result as a JSON object")


def run(args: argparse.Namespace) -> int:
    with link.connect(args.port) as board:
        result = board.selftest()
    print(json.dumps(result, sort_keys=True) if args.json else _summary(result))
    return 0 if result["passed"] else 1


def _summary(result: dict[str, Any]) -> str:
    note, error_mhz, allocated = (
        result[k] for k in ("engine_note", "error_mhz", "allocated_bytes")
    )
    error = "no reading" if error_mhz is None else f"{error_mhz:.3f} mHz off"
    heap = "not measurable under CPython" if allocated is None else f"{allocated} bytes"
    free = result.get("heap_free_bytes")  # Older firmware does not say.
    return "\n".join(
        [
            f"engine     {result['engine']}" + (f" ({note})" if note else ""),
            f"accuracy   {error}, of {result['limit_mhz']:g} mHz allowed",
            f"allocated  {heap} over {result['samples']} samples",
            *([f"free heap  {free} bytes"] if free else []),
            f"load       {result['load']:.1%}, with {result['lost_samples']} samples lost",
            *(f"FAILED: {failure}" for failure in result["failures"]),
            *(["passed"] if result["passed"] else []),
        ]
    )
