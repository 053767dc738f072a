"""Finds the table in a text file: its dialect, its first row, its columns and their names."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from gridfreq_tools.errors import InputError
from gridfreq_tools.recordings.cells import PREFIXES, Dialect, decimal_mark, is_clock
from gridfreq_tools.recordings.source import MAX_CHANNELS, Channel, printable

MAX_HEADER_LINES = 2000

# So many like rows in succession are the table, and not metadata.
_SURE_ROWS = 64
_UNIT = r"[kmuµμn]?(?:s|secs?|seconds?|v|volts?|a|amps?|amperes?|w|hz)|pu|deg|°|%|sequence|counts?"
_TIME_NAME = r"(?i)time|zeit|temps|tiempo|tempo|время|时间|^(t|x|x-axis|s|sec(ond)?s?|t_\w+)$"
_INDEX_NAME = r"(?i)^(n|k|i|#|no\.?|index|idx|row|samples?([ _]?(no\.?|number|index))?)$"
_TIME_UNITS = {
    r"ms|msecs?|millis(econds?)?": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros(econds?)?": 1e-6,
    r"ns|nanos(econds?)?": 1e-9,
}
_VALUE = r"\W{0,12}?(?:[(\[]\w+(?:/s)?[)\]]\W{1,4}?)?(\d[\d.,]*?(?:e[-+]?\d+)?)(?![\d.,]*\d) ?([kMmuμn]?)"
_INTERVAL = r"(?i:sampl\w* ?(?:interval|period)|x? ?increment|tinc|delta_x|\bdt)" + _VALUE
_RATE = r"(?i:sampl\w*[ _]?(?:rate|frequency)|\bfs)" + _VALUE


@dataclass
class Layout:
    dialect: Dialect
    first_line: int  # counted from 0
    header: str
    channels: dict[int, Channel]  # by column
    time_column: int | None = None
    time_unit_s: float | None = 1.0  # None for clock times
    rate_hz: float | None = None


def find_layout(lines: list[str]) -> Layout:
    """Work out the layout from a file's first lines."""
    lines = lines[: MAX_HEADER_LINES + 4 * _SURE_ROWS]
    dialect = _dialect(lines)
    first, columns, rows = _table(lines, dialect)
    above = [line for line in lines[:first] if any(dialect.split(line))]
    channels = _channels([dialect.split(line.lstrip("#%")) for line in above[-3:]], columns)
    layout = Layout(dialect, first, above[-1] if above else "", channels)
    if not _take_time_column(layout, rows):
        layout.rate_hz = _stated_rate(above, dialect)
    return layout


def _dialect(lines: list[str]) -> Dialect:
    filled = [line for line in lines if re.search(r"\d", line)]
    sample = filled[len(filled) // 4 :: 1 + len(filled) // 40]

    def fit(dialect: Dialect) -> tuple[float, bool]:
        rows = [[cell for cell in dialect.split(line) if cell] for line in sample]
        readable = [sum(_is_datum(cell, dialect) for cell in row) for row in rows]
        return sum(map(bool, readable)) + sum(readable) / (1 + sum(map(len, rows))), True

    dialects = []
    for delimiter in (";", "\t", "|", ",", None):
        rows = [Dialect(delimiter).split(line) for line in sample]
        if max(map(len, rows), default=0) > MAX_CHANNELS:
            raise InputError(f"it has more than the limit of {MAX_CHANNELS} columns")
        if sum(len(row) > 1 for row in rows) > len(rows) / 2:
            dialects.append(Dialect(delimiter, decimal_mark(c for row in rows for c in row)))
    # Semicolons, tabs and bars are never part of a value. Commas and spaces can be.
    if dialects and dialects[0].delimiter not in (",", None):
        return dialects[0]
    return max(dialects, key=fit, default=Dialect(";", decimal_mark(sample)))


def _is_datum(cell: str, dialect: Dialect) -> bool:
    return bool(cell) and (dialect.number(cell) is not None or is_clock(cell))


def _table(lines: list[str], dialect: Dialect) -> tuple[int, list[int], list[list[str]]]:
    """Give the table's first line, its columns and its first rows."""
    numbers, rows, shapes = [], [], []
    for number, line in enumerate(lines):
        if any(row := dialect.split(line)) and not line.startswith("#"):
            numbers.append(number)
            rows.append(row)
            shapes.append({i for i, cell in enumerate(row) if _is_datum(cell, dialect)})
            recent = shapes[-_SURE_ROWS:]
            if len(recent[0]) > (len(row) > 1) and recent == recent[:1] * _SURE_ROWS:
                break
    runs = [(len(list(run)), shape) for shape, run in groupby(shapes) if shape]
    if not runs:
        raise InputError(
            f"no rows of numbers were found in its first {MAX_HEADER_LINES} lines:"
            " give CSV such as time,va,vb,vc or time,v, or WAV, COMTRADE or a capture"
        )
    shape = max(runs, key=lambda run: run[0])[1]
    first = next(
        index
        for index, found in enumerate(shapes)
        if found >= shape and all(later & shape for later in shapes[index : index + 3])
    )
    # Scopes leave the first values empty, and any row may have a bad cell.
    while first and _is_damaged_row(rows[first - 1], shapes[first - 1], shape, first > 1):
        first -= 1
    return numbers[first], sorted(shape), rows[first:]


def _is_damaged_row(row: list[str], found: set[int], shape: set[int], below_top: bool) -> bool:
    if min(shape) in found:
        return not any(row[column] for column in shape - found if column < len(row)) or (
            len(found) > 1
        )
    # Some scopes number their channels, which makes the header look like a row without its time.
    return (
        below_top
        and bool(found)
        and found >= shape - {min(shape)}
        and not (all(re.fullmatch(r"\d\d?", row[column]) for column in found) or len(found) == 1)
    )


def _channels(above: list[list[str]], columns: list[int]) -> dict[int, Channel]:
    """Name the columns from the rows just above the table: names, and perhaps units below them."""
    names = units = [""] * len(columns)
    for row in reversed(above):
        cells = [printable(row[column]) if column < len(row) else "" for column in columns]
        bare = [cell.strip("()[] ") for cell in cells]
        if any(bare) and all(re.fullmatch(f"(?i){_UNIT}|-?", cell) for cell in bare):
            if not any(units):
                names, units = cells, bare
                continue
        elif sum(map(bool, cells)) < len(columns) - 1 or not any(cells):
            continue
        names = cells
        break
    channels = {}
    for column, name, unit in zip(columns, names, units, strict=True):
        suffix = re.search(rf"(?i)(?:[(\[]|\w\w[_/]| in )\s*({_UNIT})\s*[)\]]?$", name)
        # A name that ends in _a is more likely phase A than amperes.
        stated = suffix[1] if suffix and not name.lower().endswith("_a") else ""
        channels[column] = Channel(name or f"column{column + 1}", unit if name != unit else stated)
        if not channels[column].unit:
            channels[column] = Channel(channels[column].name, stated)
    return channels


def _take_time_column(layout: Layout, rows: list[list[str]]) -> bool:
    """Take the columns that count time or samples out of the channels. Say if one gives time."""
    found = []
    for column, channel in list(layout.channels.items()):
        cells = [row[column] for row in rows if column < len(row)]
        values = np.array([layout.dialect.number(cell) for cell in cells], dtype=float)
        values = values[np.isfinite(values)]
        steps = np.diff(values)
        unit_s = _time_unit_s(channel, values)
        counts = len(steps) > 0 and bool((steps == 1).all()) and unit_s == 1
        named = re.search(_TIME_NAME, channel.name) or unit_s != 1 or channel.unit.lower() == "s"
        if sum(map(is_clock, cells)) > len(cells) / 2:
            found.append((1, column, None))
        elif counts or re.search(_INDEX_NAME, channel.name) and (steps >= 0).all():
            pass
        elif named:
            found.append((0 if steps.any() else 2, column, unit_s))
        elif len(layout.channels) > 1 and not found and _is_even_ramp(values):
            found.append((3, column, unit_s))
        else:
            continue
        del layout.channels[column]
    if found:
        _, layout.time_column, layout.time_unit_s = min(found, key=lambda choice: choice[:2])
    return bool(found)


def _is_even_ramp(values: np.ndarray) -> bool:
    """Tell unnamed times, which may be rounded, from a waveform that happens to be rising."""
    steps = np.diff(values)
    if len(steps) < 2 or (steps < 0).any() or not steps.any():
        return False
    moves = steps[steps > 0]
    return bool(not steps.all() or np.mean(np.isclose(moves, np.median(moves), rtol=0.4)) > 0.6)


def _time_unit_s(channel: Channel, values: np.ndarray) -> float:
    for pattern, unit_s in _TIME_UNITS.items():
        if re.search(
            rf"(?i)(?:^|[\W_]|time)(?:{pattern})(?:\W|$)", f"{channel.name} {channel.unit}"
        ):
            return unit_s
    # Unix time gives its unit away by its size.
    size = values[0] if len(values) and re.search(_TIME_NAME, channel.name) else 0
    return 1e-9 if size > 1e17 else 1e-6 if size > 1e14 else 1e-3 if size > 1e11 else 1.0


def _stated_rate(above: list[str], dialect: Dialect) -> float | None:
    """Find a rate or an interval in the metadata, either beside its label or below it."""
    rows = [dialect.split(line) for line in above]
    beside = [" = ".join(row) for row in rows]
    below = [
        f"{label} = {value}"
        for labels, values in zip(rows, rows[1:], strict=False)
        for label, value in zip(labels, values, strict=False)
    ]
    for entry in beside + below:
        for pattern, power in ((_INTERVAL, -1), (_RATE, 1)):
            found = re.search(pattern, entry[:500].replace("µ", "μ").replace("E", "e"))
            if found and (value := dialect.number(found[1])) and 1e-30 < value < 1e30:
                return float((value * PREFIXES[found[2]]) ** power)
    return None
