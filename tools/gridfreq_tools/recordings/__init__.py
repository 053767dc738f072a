"""Opens COMTRADE, WAV, CSV and captures, and plays them as a board's sampler would.

    reader (wav, comtrade, table) -> Source -> timeline, levels, channels -> resample -> counts

A file is streamed once to survey its timing and levels, and again each time it is played.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridfreq_tools.errors import InputError
from gridfreq_tools.recordings.capture import MAGIC
from gridfreq_tools.recordings.recording import Capture, Progress, Recording, Waveform
from gridfreq_tools.recordings.source import Notes, Source, in_one_unit

__all__ = ("Recording", "open_recording")

_SOUND_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff.", b"FORM\0", b"fLaC", b"OggS")
_PACKED_MARKS = {
    b"PK\3\4": "a workbook or a zip archive: save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it",
}


def open_recording(
    path: str | Path,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    nominal_hz: int | None = None,
    progress: Progress = lambda done: None,
) -> Recording:
    """Survey a file, working out whatever is not given. Raise `InputError` where that fails."""
    path, notes = Path(path), Notes()
    try:
        if not path.is_file():
            raise InputError("this is not a file" if path.exists() else "there is no such file")
        with path.open("rb") as file:
            head = file.read(len(MAGIC))
        if head == MAGIC:
            if channels or rate_hz:
                raise InputError("a capture fixes its channels and rate: leave those options out")
            capture = Capture(path, notes)
            capture.options["nominal_hz"] = nominal_hz or capture.options["nominal_hz"]
            return capture
        with np.errstate(all="ignore"):  # A file may hold any number, and NaN is dealt with.
            source = in_one_unit(_open_source(path, head, notes))
            return Waveform(source, notes, channels, rate_hz, nominal_hz, progress)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _open_source(path: Path, head: bytes, notes: Notes) -> Source:
    # Each reader is imported only for its own files, to keep start-up short.
    suffix = path.suffix.lower()
    if not head:
        raise InputError("the file is empty")
    if suffix in (".cfg", ".cff", ".dat", ".hdr", ".inf"):
        from gridfreq_tools.recordings.comtrade import is_comtrade, open_comtrade

        if is_comtrade(path, head):
            return open_comtrade(path, notes)
    if suffix == ".wav" or head.startswith(_SOUND_MARKS):
        from gridfreq_tools.recordings.wav import open_wav

        return open_wav(path)
    for mark, what in _PACKED_MARKS.items():
        if head.startswith(mark):
            raise InputError(f"this is {what}")
    from gridfreq_tools.recordings.table import open_table

    return open_table(path, notes)
