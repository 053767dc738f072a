"""Changes to the settings, read and made alike by a board's `set`, `Board` and the host's `--set`.

A key is a setting, a method's parameter (`mu` or `params.mu`) or a trip's limit (`rocof_hz_s` or
`protection.rocof_hz_s`). No message here repeats a value, which may be a password.
"""

import json

from gridfreq.passwords import named, redacted, unmasked
from gridfreq.setup import chips, protection
from gridfreq.setup.settings import DEFAULTS, RUN_KEYS, SAMPLES_PER_CYCLE, TEXT_KEYS, checked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

_TRIP_KEYS = ("preset",) + protection.KEYS
_WORDS = {"true": True, "on": True, "false": False, "off": False, "null": None}


def parse(text: str) -> "tuple[str, Any]":
    """Read KEY=VALUE. The key comes back in its short form, as `mu` for `params.mu`."""
    key, equals, written = text.partition("=")
    key = key.strip()
    if not (equals and key) or key.lower().strip("abcdefghijklmnopqrstuvwxyz0123456789_.-"):
        raise ValueError("%s is not KEY=VALUE, as mu=0.02 is" % named(text))
    table, _, name = key.partition(".")
    if table == "protection" and name and name not in _TRIP_KEYS:
        raise ValueError("protection has no setting %r; it has %s" % (name, ", ".join(_TRIP_KEYS)))
    if name and long_key(name) == key:
        key = name
    return key, value_of(key, written)


def parse_all(words: "list[str]") -> "Settings":
    """Read the words of a command line, in which a password with a space would be two."""
    changes: "Settings" = {}
    follows_password = False
    for word in words:
        key, equals, _ = word.partition("=")
        if follows_password and not (equals and key.split(".")[0] in DEFAULTS):
            raise ValueError(
                "a word is not a known KEY=VALUE: put text with spaces in double quotes"
            )
        follows_password = follows_password or redacted(word) != word
        changes.update([parse(word)])
    return changes


def value_of(key: str, written: str) -> "Any":
    """Read a number, JSON, on or off, or a bare word. A password such as 1e5 stays text."""
    readers: "list[Any]" = [json.loads] if written[:1] == written[-1:] == '"' else []
    if key in TEXT_KEYS or key in ("board", "sampler"):
        if written in ("", "null"):
            return DEFAULTS[key]
    else:
        written = written.strip()
        value = _WORDS.get(written.lower(), written)
        if value is not written:
            return "off" if value is False and key in ("protection", "preset") else value
        if not written and "." in long_key(key):
            return None
        # MicroPython's parser takes `true story` for true, so bare words never go to it.
        readers = [json.loads] if written[:1] in '"[{' else [int, float]
    for read in readers:
        try:
            return read(written)
        except (ValueError, RuntimeError):  # The second is from nesting without end.
            pass
    return written


def long_key(key: str) -> str:
    if key.partition(".")[0] in DEFAULTS:
        return key
    return ("protection." if key in _TRIP_KEYS else "params.") + key


def restarts_meter(changes: "Settings") -> bool:
    return any(long_key(key).split(".")[0] in RUN_KEYS for key in changes)


def changed(old: "Settings", changes: "Settings", chip: str = "", usual: int = 0) -> "Settings":
    """The settings with these changes made and checked, for that chip or else the `board`'s.

    The `usual` samples a cycle, by default the chip's, follow `nominal_hz`. Any other rate stays.
    A bad pin that the old settings had too is let pass, as an earlier release may have stored it.
    """
    chip = chip if chip in chips.CHIPS else chips.named_by(old["board"])
    is_known = chip in chips.CHIPS
    usual = usual or (chips.CHIPS[chip].samples_per_cycle if is_known else SAMPLES_PER_CYCLE)
    new = checked(_applied(old, changes, usual))
    for fault in chips.pin_faults(new, chip) if is_known else ():
        if fault not in chips.pin_faults(old, chip):
            raise ValueError(fault)
    return new


def _applied(old: "Settings", changes: "Settings", samples_per_cycle: int) -> "Settings":
    new = dict(old)
    if changes.get("method", old["method"]) != old["method"]:
        new["params"] = {}  # They belonged to the old method.
    is_usual = old["rate_hz"] == samples_per_cycle * old["nominal_hz"]
    if is_usual and changes.get("nominal_hz") in (50, 60):
        new["rate_hz"] = samples_per_cycle * changes["nominal_hz"]
    for key, value in in_order(changes):
        value = unmasked(key, value, old.get(key))
        if key.startswith(("params.", "protection.")):
            key, name = key.split(".", 1)
            value = with_entry(new[key], name, value)
        new[key] = value
    return new


def in_order(changes: "Settings") -> "list[tuple[str, Any]]":
    """By their long keys. A whole table goes first, or it would undo the changes to its entries."""
    pairs = [(long_key(key), value) for key, value in changes.items()]
    return sorted(pairs, key=lambda pair: "." in pair[0])


def with_entry(table: "Any", name: str, value: "Any") -> "Settings":
    """A copy of `params` or `protection`. None takes the entry out, which restores its default."""
    table = dict(table) if type(table) is dict else {"preset": table} if table else {}
    table[name] = value
    if value is None:
        del table[name]
    return table
