"""How fast this machine runs the kernels under CPython."""

import time
from array import array
from collections.abc import Callable

from gridfreq.buffers import floats
from gridfreq_tools.benchmark.kernels import signal
from gridfreq_tools.benchmark.table import check, print_table
from gridfreq_tools.measure import make_estimator, make_meter

ACLMS_TARGET_PER_S = 5e6
_RATE_HZ = 3200
_LEAST_CPU_S = 0.5


def throughput() -> bool:
    grid = signal(_RATE_HZ, 10)
    samples = array("f", grid.samples.astype("f").tobytes())
    counts = array("H", grid.counts.tobytes())
    estimates_hz = floats(len(grid.samples))

    def per_second(engine: str) -> list[float]:
        aclms = make_estimator("aclms", _RATE_HZ, engine=engine)
        meter = make_meter(_RATE_HZ, engine=engine)
        jobs = (lambda: aclms.track(samples, estimates_hz), lambda: meter.feed(counts))
        return [len(grid.samples) * _runs_per_cpu_s(job) for job in jobs]

    speeds = {engine: per_second(engine) for engine in ("native", "portable")}
    print_table(
        "Millions of three-phase samples a second of CPU time, under CPython",
        ("Engine", "`aclms`, with `track`", "The default meter"),
        [[engine, *(f"{speed / 1e6:.3g}" for speed in row)] for engine, row in speeds.items()],
    )
    print()
    claim = f"aclms at {ACLMS_TARGET_PER_S:,.0f} samples a second or more on the host"
    return check(claim, speeds["native"][0] >= ACLMS_TARGET_PER_S)


def _runs_per_cpu_s(job: Callable[[], object]) -> float:
    runs, began_s = 0, time.process_time()
    while (spent_s := time.process_time() - began_s) < _LEAST_CPU_S:
        job()
        runs += 1
    return runs / spent_s
