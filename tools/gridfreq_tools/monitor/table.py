"""The monitor's rows, as CSV or JSON Lines."""

import csv
import io
import json
import time
from datetime import datetime, timezone
from typing import Any

from gridfreq.records import Event, Report
from gridfreq_tools import link, rows
from gridfreq_tools.monitor.feed import Break, Entry

VERSION = 1
FORMATS = ("csv", "jsonl")
COLUMNS = (
    "version",
    "utc",
    "record",
    *dict.fromkeys(rows.REPORT_COLUMNS + rows.EVENT_COLUMNS),
    "thd",
    "harmonics",
    "detail",
)
Row = dict[str, Any]


def utc(host_s: float) -> str:
    # The wall clock is read each time, so that a correction to it takes effect at once.
    unix_s = host_s + time.time() - time.monotonic()
    text = datetime.fromtimestamp(unix_s, timezone.utc).isoformat(timespec="milliseconds")
    return text.replace("+00:00", "Z")


def row_of(entry: Entry) -> Row | None:
    message = entry.message
    if isinstance(message, Report):
        record, values = "report", rows.report_row(message, entry.phases)
    elif isinstance(message, Event):
        record, values = "event", rows.event_row(message)
    elif isinstance(message, link.Harmonics):
        values = {"phases": message.phase, "thd": message.thd, "harmonics": message.ratios}
        record = "harmonics"
    elif isinstance(message, Break):
        record, values = "gap", {"status": "gap", "detail": " ".join(message.reason.split())}
    else:
        return None
    return {"version": VERSION, "utc": utc(entry.host_s), "record": record, **values}


def header(form: str) -> str:
    return ",".join(COLUMNS) + "\n" if form == "csv" else ""


def line(row: Row, form: str) -> str:
    if form == "jsonl":
        return json.dumps(row, separators=(",", ":")) + "\n"
    full = dict.fromkeys(COLUMNS) | row
    ratios = row.get("harmonics", {})
    full["harmonics"] = " ".join(f"h{order}={ratio:.5f}" for order, ratio in ratios.items())
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(rows.cells(full))
    return text.getvalue()
