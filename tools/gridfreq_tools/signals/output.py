"""Writes a scenario as CSV, WAV or a generator's arbitrary waveform, a block at a time."""

import math
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from gridfreq_tools.errors import InputError, writing
from gridfreq_tools.progress import progress
from gridfreq_tools.signals.adc import Adc
from gridfreq_tools.signals.scenario import Scenario, Signal
from gridfreq_tools.signals.text import to_json

# Samples a phase. WAV's limit keeps three float channels under the format's 4 GiB, and arb's is
# the 16 million points of a generator with a large memory.
MAX_SAMPLES = {"csv": 100_000_000, "wav": 350_000_000, "arb": 16_000_000}
FORMATS = (*MAX_SAMPLES, "json")
_ARB_FULL_SCALE = 32767
_ARB_MIN_SAMPLES = 8


def write(
    path: Path | None,
    kind: str,
    scenario: Scenario,
    rate_hz: float,
    adc: Adc | None = None,
    seed: int = 0,
    with_cycles: bool = False,
) -> list[Path]:
    """Write one of `FORMATS`, to stdout if there is no path, and name the files made."""
    if with_cycles and kind != "csv":
        raise InputError(f"only csv has room for the true cycles, and {kind} has not")
    if kind == "json":
        with _text_file(path) as file:
            file.write(to_json(scenario))
        return [path] if path else []
    count = scenario.sample_count(rate_hz)
    fewest = _ARB_MIN_SAMPLES if kind == "arb" else 1
    if not fewest <= count <= MAX_SAMPLES[kind]:
        raise InputError(
            f"that is {count:,} samples a phase, and {kind} takes {fewest} to "
            f"{MAX_SAMPLES[kind]:,}: change the duration or the rate"
        )
    blocks = _with_progress(scenario.blocks(rate_hz, adc, seed), count)
    if kind == "csv":
        with _text_file(path) as file:
            _write_csv(file, blocks, scenario.phases, with_cycles)
        return [path] if path else []
    if path is None:
        raise InputError(f"{kind} cannot go to stdout: name a file with --output")
    # Both formats have a full scale, which takes a first pass to find.
    first_pass = _with_progress(scenario.blocks(rate_hz, adc, seed), count)
    peak = max(np.abs(block.samples).max(initial=1.0) for block in first_pass)
    if kind == "wav":
        _write_wav(path, blocks, scenario.phases, rate_hz, peak)
        return [path]
    return _write_arbs(path, blocks, scenario, rate_hz, peak)


def _write_csv(file: TextIO, blocks: Iterable[Signal], phases: int, with_cycles: bool) -> None:
    truths = ("true_frequency_hz", "true_cycles") if with_cycles else ("true_frequency_hz",)
    print("time", *(("va", "vb", "vc") if phases == 3 else "v"), *truths, sep=",", file=file)
    row = "%.10f" + ",%.8f" * phases + ",%.7f" * len(truths) + "\n"
    for block in blocks:
        truth = [getattr(block, name) for name in truths]
        columns = np.column_stack([block.time_s, block.samples, *truth])
        file.write(row * len(columns) % tuple(columns.ravel().tolist()))


def _write_wav(
    path: Path, blocks: Iterable[Signal], phases: int, rate_hz: float, peak: float
) -> None:
    import soundfile

    if rate_hz % 1:
        raise InputError(f"a WAV file's rate is a whole number, which {rate_hz} is not")
    # With headroom, so that no reader takes the peaks for clipping.
    scale = 0.5 / math.ceil(peak / 1.9)
    with writing(path), _replacing(path) as draft:
        try:
            with soundfile.SoundFile(
                draft, "w", int(rate_hz), phases, "FLOAT", format="WAV"
            ) as wav:
                for block in blocks:
                    wav.write(block.samples * scale)
        except soundfile.LibsndfileError as error:
            raise InputError(f"cannot write {path}: is the disk full or read-only?") from error


def _write_arbs(
    path: Path, blocks: Iterable[Signal], scenario: Scenario, rate_hz: float, peak: float
) -> list[Path]:
    """Keysight's .arb text, a file for each phase, all on one scale of 1 V per unit."""
    names = [f"{path.stem}_{phase}" for phase in "abc"] if scenario.phases == 3 else [path.stem]
    header = (
        f"File Format:1.10\nChannel Count:1\nSample Rate:{rate_hz:.6f}\nHigh Level:{peak:.6f}\n"
        f'Low Level:{-peak:.6f}\nData Type:"short"\nFilter:"normal"\n'
        f"Data Points:{scenario.sample_count(rate_hz)}\nData:\n"
    )
    paths = [path.with_stem(name) for name in names]
    with ExitStack() as stack:
        files = [stack.enter_context(_text_file(each)) for each in paths]
        for file in files:
            file.write(header)
        for block in blocks:
            codes = np.rint(block.samples * (_ARB_FULL_SCALE / peak)).astype(int)
            for file, column in zip(files, codes.T.tolist(), strict=True):
                file.write("%d\n" * len(column) % tuple(column))
    return paths


def _with_progress(blocks: Iterable[Signal], count: int) -> Iterator[Signal]:
    with progress("simulating", count) as advance:
        for block in blocks:
            yield block
            advance(len(block.samples))


@contextmanager
def _text_file(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        return
    with writing(path), _replacing(path) as draft, open(draft, "w", encoding="ascii") as file:
        yield file


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Give a path to write, which takes the place of `path` only once it is whole."""
    if path.exists() and not path.is_file():  # A pipe or a device.
        yield path
        return
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    path = path.resolve()
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
