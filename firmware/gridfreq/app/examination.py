"""The board's test of itself: accuracy on a known signal, then the heap over the running loop."""

import gc
import math
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from gridfreq.app.program import LOAD_PERMILLE, Program
from gridfreq.app.restart import Pause
from gridfreq.buffers import counts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from gridfreq.board import Board

LIMIT_MHZ = 5.0  # The steady-state limit of PMU classes P and M.
_TABLE_SAMPLES = 256  # a phase, or one cycle if that is more
_SETTLING_S = 8  # The slowest of the papers' methods needs seconds.
_SCORED_REPORTS = 10
_LOOP_S = 2
_STALL_MS = 3000


def examine(program: Program) -> "dict[str, Any]":
    """Test a running program. Its measurement pauses, and goes on as a new run."""
    error_mhz = _paused_error_mhz(program)
    note = program.engine_note
    result: "dict[str, Any]" = {"engine": "portable" if note else "native", "engine_note": note}
    result.update(_watch(program), error_mhz=error_mhz, limit_mhz=LIMIT_MHZ)
    failures = []
    if error_mhz is None:
        method = program.board.settings["method"]
        failures.append("%s did not settle on the test signal in %d s" % (method, _SETTLING_S))
    elif error_mhz > LIMIT_MHZ:
        failures.append("the test signal read %.1f mHz off" % error_mhz)
    if result["samples"] < _LOOP_S * program.board.samples_per_s:
        failures.append("the sampler stopped giving samples")
    if result["lost_samples"]:
        cause = (
            result["engine_note"] and "it is on the portable engine, as " + result["engine_note"]
        )
        failures.append(
            "the loop lost %d samples: %s" % (result["lost_samples"], cause or "lower rate_hz")
        )
    if result["engine"] == "native" and result["allocated_bytes"]:
        failures.append("the loop allocated %d bytes" % result["allocated_bytes"])
    result.update(passed=not failures, failures=failures)
    return result


def _paused_error_mhz(program: Program) -> "float | None":
    pause = Pause(program)
    try:
        pause.reset_meter()
        return _error_mhz(program.board)
    finally:
        pause.resume(program.readers)


def _error_mhz(board: "Board") -> "float | None":
    """The worst error of the last few reports, from the board's paused meter."""
    rate_hz, options = board.rate_hz, board.run.meter_options
    # A whole number of cycles, a little off nominal, so that one table can be fed again and again.
    cycle_samples = rate_hz / options["nominal_hz"]
    cycles = max(round(_TABLE_SAMPLES / cycle_samples), 1)
    period = round(cycles * cycle_samples) - 1
    true_uhz = round(cycles * rate_hz / period * 1e6)
    table = _sine_table(cycles, period, options, options["skew_s"] * rate_hz)
    errors_uhz: "list[int]" = []

    def score(report: "Any") -> None:
        if report.status == "ok":
            errors_uhz.append(abs(report.frequency_uhz - true_uhz))
        else:
            errors_uhz.clear()

    meter, error_mhz = board.meter, None
    meter.on_report, meter.on_event = score, None  # `Board.start` puts its own back.
    for _ in range(round(_SETTLING_S * rate_hz / period)):
        meter.feed(table)
        if board.watchdog:
            board.watchdog.feed()
        if len(errors_uhz) >= _SCORED_REPORTS:
            error_mhz = max(errors_uhz[-_SCORED_REPORTS:]) / 1000
            if error_mhz < LIMIT_MHZ / 10:
                break
    return error_mhz


def _sine_table(
    cycles: int, period: int, options: "dict[str, Any]", skew_samples: float
) -> "array[int]":
    phases, middle = options["phases"], 1 << options["bits"] - 1
    table = counts(period * phases)
    for i in range(period):
        for k in range(phases):
            turns = (cycles * i % period + cycles * k * skew_samples) / period - k / 3
            table[i * phases + k] = round(middle + 0.8 * middle * math.cos(2 * math.pi * turns))
    return table


def _watch(program: Program) -> "dict[str, Any]":
    """Run the real loop, long enough to send health and the description, and watch the heap."""
    board, in_use = program.board, getattr(gc, "mem_alloc", None)
    _run(program, board.samples_per_s // 10)  # Past whatever the restart left behind.
    before = in_use() if in_use else 0
    # An ESP32 takes no samples while its heap is being counted, and that is no fault of the loop.
    _run(program, board.samples_per_s // 5)
    lost_before = board.lost_samples
    samples = _run(program, _LOOP_S * board.samples_per_s)
    allocated = in_use() - before if in_use else None
    if allocated and allocated < 0:  # Only allocation brings on a collection: the heap had filled.
        allocated += gc.mem_free()  # type: ignore[attr-defined]
    lost_samples = board.lost_samples - lost_before
    gc.collect()
    return {
        "allocated_bytes": allocated,
        "heap_free_bytes": gc.mem_free() if in_use else None,  # type: ignore[attr-defined]
        "samples": samples,
        "lost_samples": lost_samples,
        "load": program.health[LOAD_PERMILLE] / 1000,
    }


def _run(program: Program, wanted: int) -> int:
    samples, last_ms = 0, ticks_ms()
    while samples < wanted and ticks_diff(ticks_ms(), last_ms) < _STALL_MS:
        taken = program.step(False)  # A service may allocate.
        if taken:
            samples += taken
            last_ms = ticks_ms()
        else:
            program.idle()
    return samples
