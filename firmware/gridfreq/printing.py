"""Writes a report or an event for people to read. A board that prints none does not load it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def shown(record: "Any") -> str:
    values = [(name, getattr(record, name)) for name in record.FIELDS]
    given = ["%s=%s" % (name, _text(value)) for name, value in values if value not in (None, "")]
    return "%s(%s)" % (type(record).__name__, ", ".join(given))


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return "(%s)" % ", ".join(map(_text, value))
    return "%.4f" % value if isinstance(value, float) else str(value)
