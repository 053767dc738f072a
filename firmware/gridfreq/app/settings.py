"""The settings file: its keys, their checks, and a write that survives a power cut."""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Rule = tuple[Callable[[Any], bool], str]

VISITOR = True
PATH = "gridfreq.json"
VERSION = 1


def _one_of(*choices: "Any") -> "Rule":
    return (
        lambda value: any(type(value) is type(each) and value == each for each in choices),
        " or ".join(json.dumps(each) for each in choices),
    )


def _between(low: float, high: float, types: "tuple[type, ...]" = (int, float)) -> "Rule":
    kind = "number" if float in types else "whole number"
    return (
        lambda value: type(value) in types and low <= value <= high,
        "a %s from %g to %g" % (kind, low, high),
    )


def _list_of(rule: "Rule", *lengths: int) -> "Rule":
    return (
        lambda value: type(value) is list and len(value) in lengths and all(map(rule[0], value)),
        "a list of up to %d, each %s" % (max(lengths), rule[1]),
    )


def _either(first: "Rule", second: "Rule") -> "Rule":
    return lambda value: first[0](value) or second[0](value), "%s, or %s" % (first[1], second[1])


def _is_name(value: "Any") -> bool:
    return (
        type(value) is str
        and len(value) <= 32
        and not value.strip("abcdefghijklmnopqrstuvwxyz0123456789_-")
    )


def _is_plain(value: "Any", depth: int = 3) -> bool:
    """Is it fit to be stored as JSON and read back: finite, and not nested without end?"""
    if type(value) is dict:
        return all(map(_is_name, value)) and _is_plain(list(value.values()), depth)
    if type(value) is list:
        return depth > 0 and all(_is_plain(each, depth - 1) for each in value)
    return value is None or type(value) is bool or _is_name(value) or _NUMBER[0](value)


_NUMBER = _between(-1e9, 1e9)
_NAME = (_is_name, "a name in lower case")
_TABLE = (lambda value: type(value) is dict and _is_plain(value), "a table of names and numbers")
_NULL = _one_of(None)
_FLAG = _one_of(True, False)
_PIN = _between(0, 63, (int,))

# Each key's default and rule. The meter and the sampler judge the rest when they are built.
_KEYS: "dict[str, tuple[Any, Rule]]" = {
    "version": (VERSION, _one_of(VERSION)),
    "board": ("", _NAME),
    "sampler": (None, _NAME),
    "pins": ([], _list_of(_PIN, 0, 1, 2, 3)),
    "baud": (0, _either(_one_of(0), _between(57600, 5e6, (int,)))),
    "rate_hz": (3200, _between(400, 30720)),
    "nominal_hz": (50, _one_of(50, 60)),
    "phases": (3, _one_of(1, 3)),
    "blocks_per_cycle": (1, _one_of(1, 2, 4)),
    "clock_ppm": (0.0, _between(-1e4, 1e4)),
    "volts_per_count": ([1.0, 1.0, 1.0], _list_of(_between(1e-12, 1e6), 1, 3)),
    "nominal_v": (None, _either(_NULL, _between(1e-6, 1e7))),
    "method": ("quarter-cycle", _NAME),
    "params": ({}, _TABLE),
    "profile": ("fast", _one_of("fast", "precise")),
    "hold": (True, _FLAG),
    "engine": ("auto", _one_of("auto", "native", "portable")),
    "protection": (None, _either(_one_of(None, "g99", "ieee1547", "off"), _TABLE)),
    "trip_pin": (None, _either(_NULL, _PIN)),
    "output": ("frames", _one_of("frames", "text")),
    "harmonics": (False, _FLAG),
    "watchdog": (False, _FLAG),
}
DEFAULTS = {key: entry[0] for key, entry in _KEYS.items()}


def checked(given: "Any") -> "dict[str, Any]":
    """Return the settings with defaults filled in, or raise a ValueError that names the key."""
    if type(given) is not dict:
        raise ValueError("settings must be a JSON object")
    version = given.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError("settings version %d needs newer firmware than this" % version)
    for key in given:
        if key not in _KEYS:
            raise ValueError(
                "no setting is named %s; there are %s" % (key, ", ".join(sorted(_KEYS)))
            )
    settings = dict(DEFAULTS)
    if given.get("nominal_hz") == 60:
        settings["rate_hz"] = 3840
    settings.update(given)
    if type(settings["volts_per_count"]) in (int, float):
        settings["volts_per_count"] = [settings["volts_per_count"]] * 3
    for key, (_, (is_valid, wanted)) in _KEYS.items():
        if not is_valid(settings[key]):
            raise ValueError("%s must be %s" % (key, wanted))
    if len(settings["volts_per_count"]) == 1:
        settings["volts_per_count"] = settings["volts_per_count"] * 3
    if 0 < len(settings["pins"]) < settings["phases"]:
        raise ValueError("pins must name one pin for each of the %d phases" % settings["phases"])
    if settings["trip_pin"] in settings["pins"]:
        raise ValueError("trip_pin %d is one of the ADC's pins" % settings["trip_pin"])
    return settings


def changed(old: "dict[str, Any]", pairs: "list[str]") -> "dict[str, Any]":
    """A copy of the settings with each KEY=VALUE applied, not yet checked."""
    if not pairs:
        raise ValueError("set needs KEY=VALUE")
    settings = dict(old)
    if any(pair.startswith("method=") and _value(pair[7:]) != old["method"] for pair in pairs):
        settings["params"] = {}  # They belonged to the old method.
    for pair in pairs:
        if "=" not in pair:
            raise ValueError("%s is not KEY=VALUE" % pair)
        key, text = pair.split("=", 1)
        value = _value(text)
        if key.startswith(("params.", "protection.")):
            key, name = key.split(".", 1)
            table = settings[key] or {}
            table = dict(table) if type(table) is dict else {"preset": table}
            table[name] = value
            if value is None:
                del table[name]
            value = table
        settings[key] = value
    return settings


def _value(text: str) -> "Any":
    # MicroPython's parser takes `true story` for true, so bare words never go to it.
    if text[:1] in '"[{-.0123456789' or text in ("true", "false", "null"):
        try:
            return json.loads(text)
        except ValueError:
            pass
    return text


def load(path: str = PATH) -> "dict[str, Any]":
    try:
        _finish_save(path)
        with open(path, "rb") as file:
            given = json.loads(file.read(4096))
    except OSError:
        raise ValueError("%s is missing or unreadable: `gridfreq flash` writes it" % path)
    except (ValueError, RuntimeError):
        raise ValueError("%s is not valid JSON of at most 4 KB" % path)
    try:
        return checked(given)
    except ValueError as error:
        raise ValueError("%s: %s" % (path, error))


def dumps(settings: "dict[str, Any]") -> str:
    lines = ('  "%s": %s' % (key, json.dumps(settings[key])) for key in sorted(settings))
    text = "{\n%s\n}\n" % ",\n".join(lines)
    if len(text) > 4096:
        raise ValueError("the settings would take more than 4 KB")
    return text


def save(settings: "dict[str, Any]", path: str = PATH) -> None:
    """Store checked settings. After a power cut, `load` gives either these or the old ones."""
    text = dumps(settings)
    _finish_save(path)
    with open(path + ".new", "w") as file:
        file.write(text)
    os.rename(path + ".new", path)


def _finish_save(path: str) -> None:
    # FAT renames over a file by first removing it, and the power may have failed in between.
    if _exists(path + ".new") and not _exists(path):
        os.rename(path + ".new", path)


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True
