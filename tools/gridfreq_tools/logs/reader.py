"""The rows of a log or of `estimate`, as CSV or JSON Lines, even after a spreadsheet saved them."""

import csv
import glob
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timezone
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from gridfreq_tools.errors import InputError
from gridfreq_tools.monitor.table import INTERVAL_VERSION
from gridfreq_tools.recordings.text import encoding_of, line_chunks

_SUFFIXES = (".csv", ".json", ".jsonl")
_PASSED_OVER = ("harmonics", "clock", "network", "mqtt")
_ESTIMATE_COLUMNS = ({"time_s", "frequency_hz", "status"}, {"time_s", "event", "duration_s"})
_LONGEST_UNDATED_S = 365 * 86400  # Undated times are kept as those of 1970.
_HEAD_BYTES = 1 << 16
_HEAD_LINES = 20
_CYCLE_S = (0.015, 0.025)
_STAMP = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d?):(\d\d):(\d\d)([.,]\d+)? ?(?:Z|UTC|([-+]\d\d):?(\d\d))?"
)

Row = dict[str, Any]


def is_undated(since_1970_s: float) -> bool:
    """Whether a time counts from the start of a recording."""
    return since_1970_s < _LONGEST_UNDATED_S


class Reading(NamedTuple):
    """A report or an interval. Its frequencies are NaN if it has none."""

    start_s: float
    duration_s: float
    frequency_hz: float
    low_hz: float
    high_hz: float
    rocof_hz_s: float  # The largest either way
    shares: tuple[tuple[str, float], ...]  # Of each status


class Mark(NamedTuple):
    """An event, or with the name `gap` a place where the monitor knew that something is missing."""

    time_s: float
    name: str
    row: Row


class LogFile:
    """Unreadable rows are passed over, and `notes` then tells of them."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path} is not a file" if path.exists() else f"there is no {path}")
        self.path, self.size = path, path.stat().st_size
        with path.open("rb") as file:
            self._encoding = encoding_of(file.read(_HEAD_BYTES))
        self._bad_rows, self._first_fault, self._version = 0, "", 0
        self._report_s, self._time_s = 0.02, 0.0
        lines = (line for chunk, _ in line_chunks(path, self._encoding) for line in chunk)
        head = list(islice(lines, _HEAD_LINES))
        self._header_lines, self._split, self.is_dated = _layout(path, head)
        if not self.is_dated:
            self._report_s = self._row_step_s(head) or self._report_s
        self.start_s = next((record[0] for record in self.records()), math.inf)
        if self.start_s == math.inf and self._bad_rows:
            raise InputError(f"{path} has no row that can be read: {self._first_fault}")

    @property
    def notes(self) -> Iterator[str]:
        if self._version > INTERVAL_VERSION:
            yield f"{self.path} is a version {self._version} log: upgrade to read what that adds"
        if self._bad_rows:
            yield f"{self.path}: unreadable rows left out: {self._bad_rows}; {self._first_fault}"

    def records(self, advance: Callable[[float], None] | None = None) -> Iterator[Reading | Mark]:
        """`advance` is given each number of bytes read."""
        self._bad_rows, number, done = 0, 0, 0.0
        for lines, share in line_chunks(self.path, self._encoding):
            for line in lines:
                number += 1
                try:
                    row = self._split(line) if number > self._header_lines else None
                    record = self._record(row) if row else None
                except (ValueError, TypeError, KeyError, ArithmeticError, csv.Error) as error:
                    self._note_fault(number, error)
                    continue
                if record:
                    yield record
            if advance:
                advance((share - done) * self.size)
                done = share

    def _row_step_s(self, head: list[str]) -> float | None:
        """`estimate --every` prints only some of the reports, so each stands for longer."""
        with suppress(ValueError, KeyError, csv.Error):
            rows = filter(None, map(self._split, head[self._header_lines :]))
            times_s = [number(row["time_s"]) for row in rows]
            return min((b - a for a, b in pairwise(times_s) if b > a), default=None)
        return None

    def _at_s(self, row: Row) -> float:
        if self.is_dated:
            return _seconds(row["utc"])
        if not 0 <= (time_s := number(row["time_s"])) < _LONGEST_UNDATED_S:
            raise ValueError(f"time_s is {row['time_s']!r}, not a time within a year of the start")
        return time_s

    def _note_fault(self, line_number: int, error: Exception) -> None:
        if not self._bad_rows:
            fault = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:200]
            self._first_fault = f"line {line_number}: {fault}"
        self._bad_rows += 1

    def _record(self, row: Row) -> Reading | Mark | None:
        if not self.is_dated:
            return Mark(self._at_s(row), row["event"], row) if "event" in row else self._report(row)
        kind = str(row["record"]).lower()
        if kind == "report":
            return self._report(row)
        if kind == "record":  # A second header, where logs were joined
            return None
        at_s = _seconds(row["utc"])
        self._version = max(self._version, int(number(row.get("version") or 0)))
        if kind == "interval":
            return _interval(at_s, row)
        if kind in ("event", "gap"):
            return Mark(at_s, str(row["event"]) if kind == "event" else kind, row)
        if kind not in _PASSED_OVER and self._version <= INTERVAL_VERSION:
            raise ValueError(f"no record is named {kind!r}")
        return None

    def _report(self, row: Row) -> Reading:
        status = str(row["status"]).lower()
        if not status:
            raise KeyError("status")
        try:
            time_s = number(row.get("time_s"))
        except ValueError:  # It only tells how long a report lasts, as the rows before have.
            time_s = math.nan
        if _CYCLE_S[0] < time_s - self._time_s < _CYCLE_S[1]:
            self._report_s = time_s - self._time_s
        self._time_s = time_s
        if status == "ok":
            hz, rocof_hz_s = _frequency(row["frequency_hz"]), number(row.get("rocof_hz_s"))
        else:
            hz, rocof_hz_s = _frequency(row.get("frequency_1s_hz")), math.nan
        at_s = self._at_s(row)
        return Reading(at_s, self._report_s, hz, hz, hz, abs(rocof_hz_s), ((status, 1.0),))


def open_logs(names: Iterable[str]) -> list[LogFile]:
    """Those named, oldest first. A name may be a folder, or a pattern, which Windows leaves be."""
    logs: dict[Path, LogFile] = {}
    for name in names:
        if Path(name).is_dir():
            found = list(_logs_in(Path(name)))
            if not found:
                raise InputError(f"there is no log of `gridfreq monitor` in the folder {name}")
        else:
            matches = [] if Path(name).exists() else glob.glob(name)
            found = [LogFile(Path(match)) for match in matches or [name]]
        logs |= {log.path.resolve(): log for log in found}
    if len({log.is_dated for log in logs.values()}) > 1:
        raise InputError("the output of `estimate` has no dates, so it cannot join a monitor's log")
    return sorted(logs.values(), key=lambda log: log.start_s)


class _NoLogError(InputError):
    pass


def _logs_in(folder: Path) -> Iterator[LogFile]:
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _SUFFIXES and path.is_file():
            try:
                log = LogFile(path)
            except _NoLogError:
                continue
            if log.is_dated:
                yield log


def _layout(path: Path, head: list[str]) -> tuple[int, Callable[[str], Row | None], bool]:
    """How many lines come before the rows, what reads one, and whether they are dated in UTC."""
    for index, line in enumerate(head):
        if line.lstrip().startswith("{") and '"utc"' in line and '"record"' in line:
            return 0, _json_row, True
        for delimiter in ",;\t|":
            names = [name.strip('" ').lower().replace(" ", "_") for name in line.split(delimiter)]
            if {"utc", "record"} <= set(names):
                return index + 1, _csv_reader(names, delimiter), True
            if any(columns <= set(names) for columns in _ESTIMATE_COLUMNS):
                return index + 1, _csv_reader(names, delimiter), False
    if not "".join(head).strip():  # A monitor that never had a report leaves this.
        return 0, _json_row, True
    raise _NoLogError(
        f"{path} is not a log of `gridfreq monitor`, nor the reports or events of `estimate`."
        " For a recording of a waveform, run `gridfreq estimate` on it first"
    )


def _json_row(line: str) -> Row | None:
    try:
        return json.loads(line) if line.strip() else None
    except (ValueError, RecursionError):
        raise ValueError("it is not a whole JSON object") from None


def _csv_reader(names: list[str], delimiter: str) -> Callable[[str], Row | None]:
    def read(line: str) -> Row | None:
        if '"' in line or " " in line:
            quoted = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            cells = [cell.strip() for cell in quoted]
        else:
            cells = line.split(delimiter)
        return dict(zip(names, cells, strict=False)) if any(cells) else None

    return read


def _interval(start_s: float, row: Row) -> Reading:
    counts = row["statuses"]
    if not isinstance(counts, dict):
        counts = {name: int(count) for name, count in re.findall(r"(\w+)=(\d+)", counts)}
    duration_s, reports = number(row["duration_s"]), sum(counts.values())
    if not (0 < duration_s < 1e6 and reports > 0):
        raise KeyError("duration_s or statuses")
    hz, mean_hz = _frequency(row["frequency_hz"]), _frequency(row.get("frequency_1s_hz"))
    if row["status"] != "ok" and not math.isnan(mean_hz):  # A few ok reports tell less.
        hz = mean_hz
    ends_hz = (_frequency(row[f"frequency_{end}_hz"]) for end in ("min", "max"))
    known = [each for each in chain([hz], ends_hz) if not math.isnan(each)] or [math.nan]
    rocof_hz_s = max(-number(row["rocof_min_hz_s"]), number(row["rocof_max_hz_s"]))
    shares = tuple((status, count / reports) for status, count in counts.items())
    return Reading(start_s, duration_s, hz, min(known), max(known), rocof_hz_s, shares)


def number(cell: Any) -> float:
    if cell is None or cell == "":
        return math.nan
    try:
        return float(cell)
    except ValueError:
        try:
            return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise ValueError(f"{cell!r} is not a number") from None


def _frequency(cell: Any) -> float:
    hz = number(cell)
    if hz < 30 or hz > 80:  # As when a spreadsheet has taken the point for a mark of thousands
        raise ValueError(f"{cell!r} is not a frequency that the meter gives")
    return hz


def _seconds(text: str) -> float:
    """Since 1970. A stamp with no zone is UTC, as the column's name says."""
    if not "1970" <= text[:4] < "2200":
        raise _not_a_time(text)
    if len(text) == len("2027-01-15T08:00:00.250Z") and text[-1] == "Z":
        return datetime.fromisoformat(text[:-1] + "+00:00").timestamp()
    if not (found := _STAMP.fullmatch(text)):
        raise _not_a_time(text)
    year, month, day, hour, minute, second = map(int, found.groups()[:6])
    fraction, hours, minutes = found.groups()[6:]
    whole = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
    offset_s = 3600 * int(hours) + 60 * int(hours[0] + minutes) if hours else 0
    return whole.timestamp() + number(fraction or 0) - offset_s


def _not_a_time(text: str) -> ValueError:
    return ValueError(f"utc is {text!r}, not a time such as 2027-01-15T08:00:00.250Z")
