"""A log's summary, for people and for programs."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from gridfreq_tools import tables
from gridfreq_tools.logs.reader import Mark, is_undated, number
from gridfreq_tools.logs.summary import Gap, Summary
from gridfreq_tools.monitor.state import event_details
from gridfreq_tools.monitor.table import stamp

VERSION = 1
EVENT_COLUMNS = ("utc", "event", "duration_s", "value", "sag_type", "phases", "detail")
_BAND_FIELDS = ("low_hz", "high_hz", "below_s", "above_s", "at_most_s", "times", "longest_s")


def as_dict(summary: Summary) -> dict[str, Any]:
    slots = summary.trend.slots
    return {
        "version": VERSION,
        "start": stamp(slots["start_s"].min()),
        "end": stamp(slots["end_s"].max()),
        "logged_s": summary.total("logged_s"),
        "measured_s": summary.total("measured_s"),
        "status_s": dict(summary.status_s),
        "frequency": _frequency(summary) if summary.total("measured_s") else None,
        "limits": [{name: getattr(band, name) for name in _BAND_FIELDS} for band in summary.bands],
        "gaps": summary.gap_count,
        "gap_s": summary.gap_s,
        "overlap_s": summary.overlap_s,
        "events": dict(summary.event_counts),
    }


def event_cells(item: Mark | Gap) -> dict[str, Any]:
    """Key an event or a gap by `EVENT_COLUMNS`."""
    if isinstance(item, Gap):
        row = {"event": "gap", "duration_s": item.duration_s, "detail": item.cause}
    else:
        row = item.row
    at_s = item.start_s if isinstance(item, Gap) else item.time_s
    return {name: row.get(name) for name in EVENT_COLUMNS} | {"utc": stamp(at_s)}


def report(summary: Summary) -> str:
    facts = as_dict(summary)
    logged_s, by_time = facts["logged_s"], sorted(facts["status_s"].items(), key=lambda s: -s[1])
    lines = [
        ("Period", f"{_when(facts['start'])} to {_when(facts['end'])} {time_axis(summary)}"),
        ("Logged", f"{span(logged_s)}, {_share(facts['measured_s'], logged_s)} with a frequency"),
        ("Status", ", ".join(f"{name} {_share(each_s, logged_s)}" for name, each_s in by_time)),
        *(_frequency_lines(facts["frequency"]) if facts["frequency"] else ()),
    ]
    sections = [tables.aligned(lines)]
    if facts["frequency"]:
        sections.append(_limits(summary))
    sections += [_gaps(summary), _events(summary)]
    return "\n\n".join("".join(filter(_is_safe, section)) for section in sections)


def time_axis(summary: Summary) -> str:
    return "from the start" if is_undated(summary.trend.slots["start_s"].min()) else "UTC"


def span(seconds: float) -> str:
    """Such as 0.12 s, 3 min 20 s or 2 d 5 h."""
    whole_s = round(seconds)
    units = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
    for (unit, length_s), (lesser, lesser_s) in zip(units, units[1:], strict=False):
        if whole_s >= length_s:
            count, rest = divmod(round(whole_s / lesser_s), length_s // lesser_s)
            return f"{count} {unit} {rest} {lesser}" if rest else f"{count} {unit}"
    return f"{round(seconds, 2):g} s"


def _frequency(summary: Summary) -> dict[str, Any]:
    has_rocof = not math.isnan(summary.steepest[0])
    return {
        "mean_hz": summary.mean_hz,
        "deviation_hz": summary.deviation_hz,
        **{f"p{rank}_hz": round(summary.quantile_hz(rank / 100), 4) for rank in (1, 50, 99)},
        "min_hz": summary.lowest[0],
        "min_at": stamp(summary.lowest[1]),
        "max_hz": summary.highest[0],
        "max_at": stamp(summary.highest[1]),
        "rocof_hz_s": summary.steepest[0] if has_rocof else None,
        "rocof_at": stamp(summary.steepest[1]) if has_rocof else None,
    }


def _frequency_lines(hz: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Mean", f"{hz['mean_hz']:.4f} Hz, standard deviation {1e3 * hz['deviation_hz']:.1f} mHz"
    yield "Spread", f"1% under {hz['p1_hz']:.4f} Hz, 1% over {hz['p99_hz']:.4f} Hz"
    yield "Lowest", f"{hz['min_hz']:.4f} Hz at {_when(hz['min_at'])}"
    yield "Highest", f"{hz['max_hz']:.4f} Hz at {_when(hz['max_at'])}"
    if hz["rocof_at"]:
        yield "ROCOF", f"up to {hz['rocof_hz_s']:.3f} Hz/s at {_when(hz['rocof_at'])}"


def _limits(summary: Summary) -> str:
    rows = [["Outside (Hz)", "share", "below", "above", "times", "longest", "at most"]]
    for band in summary.bands:
        share = _share(band.below_s + band.above_s, summary.total("measured_s"))
        cells = (span(band.below_s), span(band.above_s), str(band.times), span(band.longest_s))
        rows.append([f"{band.low_hz:g} to {band.high_hz:g}", share, *cells, span(band.at_most_s)])
    if summary.longest_reading_s < 0.05:
        return tables.aligned([row[:-1] for row in rows], range(1, 6))
    note = 'Intervals count by their means, and under "at most" by their extremes.'
    return f"{tables.aligned(rows, range(1, 7))}\n{note}"


def _gaps(summary: Summary) -> str:
    count, listed = summary.gap_count, sorted(summary.longest_gaps, key=lambda gap: gap.start_s)
    text = f"Gaps: {count}, {span(summary.gap_s)} in all" if count else "Gaps: none"
    if count > len(listed):
        text += f". The longest {len(listed)}; --events lists all"
    rows = [("", _when(stamp(gap.start_s)), span(gap.duration_s), gap.cause) for gap in listed]
    if summary.overlap_s:
        rows.append(("", "Time runs back by", span(summary.overlap_s), "so some counts twice"))
    return f"{text}\n{tables.aligned(rows, [2])}".rstrip()


def _events(summary: Summary) -> str:
    counts = summary.event_counts.copy()
    # Each sag or interruption was announced by a sag_start, so only the unfinished ones are told.
    counts["sag_start"] -= counts["sag"] + counts["interruption"]
    counts = +counts
    text = "Events: " + (", ".join(f"{n} {name}" for name, n in counts.most_common()) or "none")
    if counts.total() - counts["sag_start"] > len(summary.first_events):
        text += f". The first {len(summary.first_events)}; --events lists all"
    rows = [("", _when(stamp(e.time_s)), e.name, _details(e)) for e in summary.first_events]
    return f"{text}\n{tables.aligned(rows)}".rstrip()


def _details(event: Mark) -> str:
    try:
        value, duration_s = (number(event.row.get(name)) for name in ("value", "duration_s"))
    except (ValueError, TypeError):
        return ""
    kind, phases = event.row.get("sag_type"), event.row.get("phases")
    return event_details(event.name, value, duration_s, kind, phases)


def _share(part: float, whole: float) -> str:
    """Neither 0% nor 100% unless it is so."""
    share = part / whole
    if 1e-9 < share < 1e-4 or 1e-9 < 1 - share < 1e-4:
        return "<0.01%" if share < 0.5 else ">99.99%"
    return f"{share:.2%}"


def _when(utc: str) -> str:
    since_1970_s = datetime.fromisoformat(utc.replace("Z", "+00:00")).timestamp()
    if is_undated(since_1970_s):
        return str(timedelta(seconds=int(since_1970_s)))
    return f"{utc[:10]} {utc[11:19]}"


def _is_safe(character: str) -> bool:
    return character.isprintable() or character == "\n"
