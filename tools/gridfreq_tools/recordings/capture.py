"""The capture format: a board's raw ADC counts, its gaps, and the options its meter ran with."""

import json
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridfreq_tools.errors import InputError

MAGIC = b"gridfreq capture "
VERSION = 1

_RECORD = struct.Struct("<cI")  # kind, samples a phase
_CRC = struct.Struct("<I")
_SAMPLES, _GAP = b"S", b"G"
_MAX_RECORD_SAMPLES = 1 << 16
_MAX_HEADER_BYTES = 1 << 16


class CaptureWriter:
    """Takes what a `Meter` takes, in the same order, and writes it to an open binary file.

    `options` are the meter's keyword arguments. `info` is kept for people, such as the start time.
    Each record is flushed, so a killed writer loses at most the block in hand.
    """

    def __init__(
        self,
        file: BinaryIO,
        rate_hz: float,
        options: dict[str, Any],
        info: dict[str, Any] | None = None,
    ) -> None:
        self._file = file
        meter = {"nominal_hz": 50, "phases": 3, "bits": 12, **options}
        self._phases = meter["phases"]
        header = json.dumps({"rate_hz": rate_hz, "meter": meter, "info": info or {}})
        file.write(b"%s%d\n%s\n" % (MAGIC, VERSION, header.encode()))
        file.flush()

    def feed(self, counts: ArrayLike) -> None:
        """Add counts, either interleaved or shaped (samples, phases)."""
        samples = np.asarray(counts, dtype="<u2").reshape(-1, self._phases)
        for start in range(0, len(samples), _MAX_RECORD_SAMPLES):
            block = samples[start : start + _MAX_RECORD_SAMPLES]
            self._write(_RECORD.pack(_SAMPLES, len(block)) + block.tobytes())

    def skip(self, samples: int) -> None:
        """Mark that many samples a phase as lost, or 0 for an unknown number."""
        self._write(_RECORD.pack(_GAP, samples))

    def _write(self, record: bytes) -> None:
        self._file.write(record + _CRC.pack(zlib.crc32(record)))
        self._file.flush()


class CaptureReader:
    """Gives back a capture's `rate_hz`, `options` and `info`, and its blocks and gaps."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.unread_bytes = 0
        with path.open("rb") as file:
            _check_version(file.readline(64))
            self.rate_hz, self.options, self.info = _parse_header(file.readline(_MAX_HEADER_BYTES))
            self._start = file.tell()

    def blocks(self) -> Iterator[NDArray[np.uint16] | int]:
        """Yield counts shaped (samples, phases), and the length of each gap.

        Stops at a record that is cut short or damaged, and sets `unread_bytes`.
        """
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            end = file.seek(self._start)
            while (block := self._read_record(file)) is not None:
                end = file.tell()
                yield block
        self.unread_bytes = max(size - end, 0)

    def _read_record(self, file: BinaryIO) -> NDArray[np.uint16] | int | None:
        head = file.read(_RECORD.size)
        if len(head) < _RECORD.size:
            return None
        kind, samples = _RECORD.unpack(head)
        if kind != _GAP and (kind != _SAMPLES or not 0 < samples <= _MAX_RECORD_SAMPLES):
            return None
        phases = self.options["phases"]
        body = file.read(2 * phases * samples if kind == _SAMPLES else 0)
        if file.read(_CRC.size) != _CRC.pack(zlib.crc32(head + body)):
            return None
        return samples if kind == _GAP else np.frombuffer(body, "<u2").reshape(-1, phases)


def _check_version(line: bytes) -> None:
    version = line.removeprefix(MAGIC).strip()
    if not line.startswith(MAGIC) or not version.isdigit():
        raise InputError("the first line is not that of a gridfreq capture")
    if int(version) != VERSION:
        raise InputError(
            f"this is a version {int(version)} capture, and this gridfreq reads version {VERSION}:"
            " upgrade gridfreq"
        )


def _parse_header(line: bytes) -> tuple[float, dict[str, Any], dict[str, Any]]:
    try:
        header = json.loads(line)
        rate_hz, options = float(header["rate_hz"]), header["meter"]
        whole = all(type(options[key]) is int for key in ("phases", "bits"))
        sound = whole and options["phases"] in (1, 3) and 1 < options["bits"] <= 16
        sound = sound and not {"self", "rate_hz", "on_report", "on_event"} & set(options)
        if sound and options["nominal_hz"] in (50, 60) and 1 <= rate_hz < 1e9:
            return rate_hz, options, header.get("info", {})
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        pass
    raise InputError("the capture's header is damaged or cut short: capture again")
