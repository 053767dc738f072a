"""Measures the CPU time and peak memory of `gridfreq estimate` on long three-phase files.

python -m gridfreq_tools.benchmark.long_files [MINUTES ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from gridfreq_tools.commands.options import whole
from gridfreq_tools.recordings.source import Array
from gridfreq_tools.tables import aligned

RATE_HZ = 3200
LIMIT_MB = 300

Blocks = Iterator[tuple[Array, Array]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", nargs="*", type=whole(1, 600), default=[6, 60])
    lengths = parser.parse_args().minutes
    table, worst_mb = [["Format", "Minutes", "File MB", "CPU s", "Peak MB"]], 0.0
    for name, write in (("WAV", _wav), ("CSV", _csv), ("COMTRADE", _comtrade)):
        for minutes in lengths:
            print(f"{name}, {minutes} minutes", file=sys.stderr)
            with tempfile.TemporaryDirectory() as folder:
                cpu_s, peak_mb = _estimate(write(Path(folder), _blocks(60 * minutes)))
                file_mb = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6
            table.append([name, str(minutes), f"{file_mb:.0f}", f"{cpu_s:.1f}", f"{peak_mb:.0f}"])
            worst_mb = max(worst_mb, peak_mb)
    print(aligned(table, numeric=range(1, 5)))
    return int(worst_mb > LIMIT_MB)


def _estimate(path: Path) -> tuple[float, float]:
    command = [sys.executable, "-m", "gridfreq_tools", "estimate", str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"estimate failed on {path.name}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def _blocks(duration_s: int) -> Blocks:
    """A second at a time: the samples' numbers, and their 16-bit values."""
    for second in range(duration_s):
        numbers = second * RATE_HZ + np.arange(RATE_HZ, dtype=float)
        turns = 50.02 * numbers[:, None] / RATE_HZ - np.arange(3) / 3
        yield numbers, np.round(26000 * np.cos(2 * np.pi * turns))


def _wav(folder: Path, blocks: Blocks) -> Path:
    with soundfile.SoundFile(folder / "long.wav", "w", RATE_HZ, 3, "PCM_16") as file:
        for _, values in blocks:
            file.write(values.astype(np.int16))
    return folder / "long.wav"


def _csv(folder: Path, blocks: Blocks) -> Path:
    with (folder / "long.csv").open("w") as file:
        file.write("time,va,vb,vc\n")
        for numbers, values in blocks:
            cells = np.column_stack([numbers / RATE_HZ, values / 80]).ravel().tolist()
            file.write("%.6f,%.3f,%.3f,%.3f\n" * RATE_HZ % tuple(cells))
    return folder / "long.csv"


def _comtrade(folder: Path, blocks: Blocks) -> Path:
    records = np.zeros(RATE_HZ, [("number", "<u4"), ("stamp", "<u4"), ("values", "<i2", 3)])
    with (folder / "long.dat").open("wb") as file:
        for numbers, records["values"] in blocks:
            records["number"], records["stamp"] = numbers + 1, numbers * 1e6 // RATE_HZ % 2**32
            records.tofile(file)
    channels = [f"{n},V{p},{p},,V,0.0125,0,0,-32767,32767,1,1,P" for n, p in enumerate("ABC", 1)]
    timing = ["50", "1", f"{RATE_HZ},{records['number'][-1]}", *["01/01/2025,00:00:00.000000"] * 2]
    (folder / "long.cfg").write_text(
        "\n".join(["benchmark,gridfreq,1999", "3,3A,0D", *channels, *timing, "BINARY", "1\n"])
    )
    return folder / "long.cfg"


if __name__ == "__main__":
    raise SystemExit(main())
