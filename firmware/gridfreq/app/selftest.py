"""The board's test of itself: accuracy on a known signal, then the heap over the running loop."""

import gc
import json
import math
from array import array
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from gridfreq.app import start
from gridfreq.app.commands import restart
from gridfreq.app.loop import LOAD_PERMILLE, LOST_SAMPLES
from gridfreq.meter import Meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.app.loop import Loop

VISITOR = True
LIMIT_MHZ = 5.0  # The steady-state limit of PMU classes P and M.
_CYCLES = 4
_SETTLING_S = 8  # The slowest of the papers' methods needs seconds.
_SCORED_REPORTS = 10
_LOOP_S = 2
_STALL_MS = 3000


def main() -> None:
    """Test a board whose meter is not running, and print the result as a line of JSON."""
    loop = start(stream=_Nowhere())
    try:
        print(json.dumps(examine(loop)))
    finally:
        loop.stop()


def examine(loop: "Loop") -> "dict[str, Any]":
    """Test a running loop. Its measurement pauses, and goes on as a new run."""
    description = json.loads(bytes(loop.description[1]))["description"]
    loop.stop()
    try:
        error_mhz = _error_mhz(loop, description["rate_hz"], description["meter_options"])
    finally:
        restart(loop)
    result = {key: description[key] for key in ("engine", "engine_note")}
    locks_heap, loop.locks_heap = loop.locks_heap, False  # So that any allocation is counted.
    result.update(_watch(loop), error_mhz=error_mhz, limit_mhz=LIMIT_MHZ)
    loop.locks_heap = locks_heap
    failures = []
    if error_mhz is None:
        failures.append("the meter never settled on the test signal")
    elif error_mhz > LIMIT_MHZ:
        failures.append("the test signal read %.1f mHz off" % error_mhz)
    if result["samples"] < _LOOP_S * loop.samples_per_s:
        failures.append("the sampler stopped giving samples")
    if result["lost_samples"]:
        failures.append("the loop lost %d samples: lower rate_hz" % result["lost_samples"])
    if result["engine"] == "native" and result["allocated_bytes"]:
        failures.append("the loop allocated %d bytes" % result["allocated_bytes"])
    result.update(passed=not failures, failures=failures)
    return result


def _error_mhz(loop: "Loop", rate_hz: float, options: "dict[str, Any]") -> "float | None":
    """The worst error of the last few reports, from a second meter with the board's settings."""
    # A whole number of cycles, a little off nominal, so that one table can be fed again and again.
    period = round(_CYCLES * rate_hz / options["nominal_hz"]) - 1
    true_uhz = round(_CYCLES * rate_hz / period * 1e6)
    table = _sine_table(period, options["phases"], options["bits"])
    errors_uhz: "list[int]" = []

    def score(report: "Any") -> None:
        if report.status == "ok":
            errors_uhz.append(abs(report.frequency_uhz - true_uhz))
        else:
            errors_uhz.clear()

    options.update(skew_s=0.0, nominal_v=None, engine=loop.settings["engine"])
    meter = Meter(rate_hz, on_report=score, **options)
    error_mhz = None
    for _ in range(round(_SETTLING_S * rate_hz / period)):
        meter.feed(table)
        if loop.watchdog:
            loop.watchdog.feed()
        if len(errors_uhz) >= _SCORED_REPORTS:
            error_mhz = max(errors_uhz[-_SCORED_REPORTS:]) / 1000
            if error_mhz < LIMIT_MHZ / 10:
                break
    return error_mhz


def _sine_table(period: int, phases: int, bits: int) -> "array[int]":
    middle = 1 << bits - 1
    turns = (_CYCLES * i % period / period - k / 3 for i in range(period) for k in range(phases))
    return array("H", (round(middle + 0.8 * middle * math.cos(2 * math.pi * t)) for t in turns))


def _watch(loop: "Loop") -> "dict[str, Any]":
    """Run the real loop, long enough to send health and the description, and watch the heap."""
    _run(loop, loop.samples_per_s // 10)  # Past whatever the restart left behind.
    lost_before = loop.health[LOST_SAMPLES]
    in_use = getattr(gc, "mem_alloc", None)
    samples = allocated = 0
    while samples < _LOOP_S * loop.samples_per_s:
        before = in_use() if in_use else 0
        taken = _run(loop, loop.samples_per_s // 4)
        if in_use:
            after = in_use()
            # A fall means a collection, which only allocation brings on: the heap had filled.
            allocated += after - before if after >= before else gc.mem_free() + after - before  # type: ignore[attr-defined]
        if not taken:
            break
        samples += taken
    return {
        "allocated_bytes": allocated if in_use else None,
        "samples": samples,
        "lost_samples": loop.health[LOST_SAMPLES] - lost_before,
        "load": loop.health[LOAD_PERMILLE] / 1000,
    }


def _run(loop: "Loop", wanted: int) -> int:
    samples, last_ms = 0, ticks_ms()
    while samples < wanted and ticks_diff(ticks_ms(), last_ms) < _STALL_MS:
        taken = loop.measure()
        if taken:
            samples += taken
            last_ms = ticks_ms()
        else:
            loop.idle()
    return samples


class _Nowhere:
    def write(self, _data: bytearray, _start: int, length: int) -> int:
        return length
