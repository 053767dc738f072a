"""What an ESP32's uneven sampling costs: `python -m gridfreq_tools.benchmark.jitter`.

A model of the timer's callbacks feeds the sampler's own kernel, and that the default meter.
"""

from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridfreq import engine, states
from gridfreq_tools.measure import run_meter
from gridfreq_tools.native import host

_FREQUENCY_HZ = 50.3
_READ_US = 50
_STALL_US = 300
_BLOCK_US = 10_000


@dataclass(frozen=True)
class Timing:
    mean_late_us: float  # exponentially distributed
    stalls_per_s: float  # each at a random point before or in a reading
    kernel_us: float = 0  # of each half cycle, in which no callback runs


TIMINGS = {
    "Even": Timing(0, 0),
    "30 µs late on average": Timing(30, 0),
    "The same, and 10 stalls of 300 µs a second": Timing(30, 10),
    "The same, and 100 stalls of 300 µs a second": Timing(30, 100),
    "30 µs late, and none for 1 ms of each half cycle": Timing(30, 0, 1000),
}


def errors_mhz(
    timing: Timing, profile: str, rate_hz: int = 1600, duration_s: float = 20.0
) -> tuple[float, float]:
    """The worst error of any measured report: believing the timer, and believing the stamps."""
    stamps_us, volts = _readings(timing, rate_hz, duration_s)
    as_taken = np.round((volts - 0.2) / 2.2 * 4095).astype(np.uint16)
    return (
        _worst_mhz(as_taken, rate_hz, profile, skew_s=_READ_US * 1e-6),
        _worst_mhz(_regridded(stamps_us, volts, rate_hz), rate_hz, profile, skew_s=0.0),
    )


def _readings(timing: Timing, rate_hz: int, duration_s: float) -> tuple[NDArray, NDArray]:
    """Four stamps and three voltages a frame, of a 1 V peak signal with a 3% fifth harmonic."""
    rng = np.random.default_rng(0)
    frames = round(duration_s * rate_hz)
    # A frame's seven spans: the wait for the callback, then each half of each reading.
    spans_us = np.full((frames, 7), _READ_US / 2)
    spans_us[:, 0] = rng.exponential(timing.mean_late_us, frames)
    spans_us += _STALL_US * (rng.random((frames, 7)) < timing.stalls_per_s / rate_hz / 7)
    instants_us = spans_us.cumsum(axis=1)
    end_us = 0.0
    for frame, row in enumerate(instants_us):
        due_us = frame * 1e6 / rate_hz
        row += max(due_us, end_us, due_us // _BLOCK_US * _BLOCK_US + timing.kernel_us)
        end_us = row[-1]
    angles = 2 * np.pi * (_FREQUENCY_HZ * instants_us[:, 1::2] * 1e-6 - np.arange(3) / 3)
    volts = 1.3 + np.cos(angles) + 0.03 * np.cos(5 * angles)
    return instants_us[:, ::2].astype(int), volts.round(3)


def _regridded(stamps_us: NDArray, volts: NDArray, rate_hz: int) -> NDArray[np.uint16]:
    host.enable()
    kernel = engine.load("regrid")
    frames = np.zeros((len(volts) + 1, 7), np.int32)
    frames[:-1, ::2], frames[:-1, 1::2] = stamps_us, np.round(volts * 1e6)
    grid, block = states.blank("Grid", phases=3), array("H", [0] * 3 * (len(volts) - 10))
    grid.rate_hz, grid.nominal_hz, grid.read_us = rate_hz, 50, _READ_US
    grid.low, grid.high = 200_000, 2_400_000
    ring = array("i", frames.tobytes())
    state, lost_samples = states.ready(grid, kernel), kernel.PAUSED
    while lost_samples == kernel.PAUSED:
        lost_samples = kernel.fill(state, ring, 7 * len(volts), block)
    if lost_samples:
        raise ValueError("this timing leaves holes too long to bridge")
    return np.array(block, np.uint16).reshape(-1, 3)


def _worst_mhz(samples: NDArray[np.uint16], rate_hz: int, profile: str, skew_s: float) -> float:
    readings = run_meter(samples, rate_hz, profile=profile, skew_s=skew_s)
    return float(np.nanmax(np.abs(readings.frequency_hz - _FREQUENCY_HZ)) * 1e3)


def main() -> None:
    print("| Timing | `fast`: timer | `fast`: stamps | `precise`: timer | `precise`: stamps |")
    print("|---|---|---|---|---|")
    for name, timing in TIMINGS.items():
        cells = (*errors_mhz(timing, "fast"), *errors_mhz(timing, "precise"))
        print(f"| {name} | " + " | ".join(f"{cell:.2f}" for cell in cells) + " |")


if __name__ == "__main__":
    main()
