"""The settings: their keys, their checks, and their form in a file."""

import json

from gridfreq.passwords import named, unmasked
from gridfreq.setup import storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Rule = tuple[Callable[[Any], bool], str]

PATH = storage.PATH
VERSION = 2
SAMPLES_PER_CYCLE = 64  # where neither the file nor the chip gives a rate
_VERSION_2_KEYS = (
    "wifi_ssid",
    "wifi_password",
    "mqtt",
    "mqtt_interval_s",
    "mqtt_topic",
    "pps_pin",
    "gps_uart",
    "gps_rx_pin",
    "gps_baud",
    "ntp",
)
TEXT_KEYS = ("wifi_ssid", "wifi_password", "mqtt", "mqtt_topic", "ntp")
_PIN_KEYS = ("trip_pin", "pps_pin", "gps_rx_pin")
# The keywords that `Meter` shares with the settings. `params` holds the rest of them.
METER_KEYS = (
    "nominal_hz",
    "phases",
    "volts_per_count",
    "nominal_v",
    "method",
    "profile",
    "hold",
    "protection",
)
SAMPLER_KEYS = ("sampler", "pins", "rate_hz", "nominal_hz", "phases", "blocks_per_cycle", "engine")
# Setting one of these restarts the meter. `board` is in a run's description.
RUN_KEYS = METER_KEYS + SAMPLER_KEYS + ("params", "clock_ppm", "board")
_RADIO_BOARDS = ("pico_w", "pico2_w")
_RADIO_PINS = (23, 24, 25, 29)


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


def _text(most_bytes: int) -> "Rule":
    return (
        lambda value: value is None or type(value) is str and len(value.encode()) <= most_bytes,
        "null, or text of at most %d bytes" % most_bytes,
    )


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
_SPARE_PIN = _either(_NULL, _PIN)

# Each key's default and rule. The meter and the sampler judge the rest when they are built.
_KEYS: "dict[str, tuple[Any, Rule]]" = {
    "version": (1, _one_of(1, VERSION)),
    "board": ("", _NAME),
    "sampler": (None, _NAME),
    "pins": ([], _list_of(_PIN, 0, 1, 2, 3)),
    "baud": (0, _either(_one_of(0), _between(57600, 5e6, (int,)))),
    "rate_hz": (50 * SAMPLES_PER_CYCLE, _between(400, 30720)),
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
    "trip_pin": (None, _SPARE_PIN),
    "output": ("frames", _one_of("frames", "text")),
    "harmonics": (False, _FLAG),
    "watchdog": (False, _FLAG),
    "wifi_ssid": (None, _text(32)),
    "wifi_password": (None, _text(64)),
    "mqtt": (None, _text(256)),
    "mqtt_interval_s": (1, _between(1, 3600, (int,))),
    "mqtt_topic": (None, _text(64)),
    "pps_pin": (None, _SPARE_PIN),
    "gps_uart": (None, _either(_NULL, _between(0, 2, (int,)))),
    "gps_rx_pin": (None, _SPARE_PIN),
    "gps_baud": (9600, _between(4800, 115200, (int,))),
    "ntp": (None, _text(64)),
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
                "no setting is named %s; there are %s" % (named(key), ", ".join(sorted(_KEYS)))
            )
    settings = dict(DEFAULTS)
    if given.get("nominal_hz") in (50, 60):
        settings["rate_hz"] = SAMPLES_PER_CYCLE * given["nominal_hz"]
    settings.update(given)
    if type(settings["volts_per_count"]) in (int, float):
        settings["volts_per_count"] = [settings["volts_per_count"]] * 3
    for key in TEXT_KEYS:
        if type(settings[key]) is str:
            settings[key] = _whole_characters(key, settings[key]) or None
            unmasked(key, settings[key], None)
    for key, (_, (is_valid, wanted)) in _KEYS.items():
        if not is_valid(settings[key]):
            raise ValueError("%s must be %s" % (key, wanted))
    if len(settings["volts_per_count"]) == 1:
        settings["volts_per_count"] = settings["volts_per_count"] * 3
    if 0 < len(settings["pins"]) < settings["phases"]:
        raise ValueError("pins must name one pin for each of the %d phases" % settings["phases"])
    taken = dict.fromkeys(settings["pins"], "one of the ADC's pins")
    for key in _PIN_KEYS:
        if settings[key] in taken:
            raise ValueError("%s %d is %s" % (key, settings[key], taken[settings[key]]))
        if settings[key] is not None:
            taken[settings[key]] = "also " + key
    for pin in _RADIO_PINS if settings["board"] in _RADIO_BOARDS else ():
        if pin in taken:
            raise ValueError("GPIO %d belongs to the radio on this board" % pin)
    settings["version"] = 2 if any(settings[k] != DEFAULTS[k] for k in _VERSION_2_KEYS) else 1
    return settings


def _whole_characters(key: str, text: str) -> str:
    """JSON writes an emoji as two halves, which MicroPython's parser leaves apart."""
    whole, high = "", 0
    for code in map(ord, text + " "):
        if bool(high) != (code >> 10 == 0x37):
            raise ValueError("%s holds half a character" % key)
        if code >> 10 == 0x36:
            high = code - 0xD7C0 << 10
        else:
            whole += chr(high | code & 0x3FF if high else code)
            high = 0
    return whole[:-1]


def meter_options(settings: "dict[str, Any]") -> "dict[str, Any]":
    """The keywords of their `Meter`, but for the engine and what the sampler decides."""
    options = {key: settings[key] for key in METER_KEYS}
    options["volts_per_count"] = options["volts_per_count"][: options["phases"]]
    for name, value in settings["params"].items():
        if name in _KEYS or name in ("bits", "skew_s", "on_report", "on_event"):
            raise ValueError("params.%s is not a parameter of a method" % name)
        options[name] = value
    return options


def load(path: str = PATH) -> "dict[str, Any]":
    try:
        text = storage.read(path)
    except OSError:
        text = None
    if text is None:
        raise ValueError("%s is missing or unreadable: `gridfreq flash` writes it" % path)
    try:
        given = json.loads(text)
    except (ValueError, RuntimeError):
        raise ValueError("%s is not valid JSON of at most 4 KB" % path)
    try:
        return checked(given)
    except ValueError as error:
        raise ValueError("%s: %s" % (path, error))


def dumps(settings: "dict[str, Any]") -> str:
    """Settings that use no service stay version 1, which older firmware reads."""
    keys = [key for key in settings if settings["version"] > 1 or key not in _VERSION_2_KEYS]
    lines = ('  "%s": %s' % (key, json.dumps(settings[key])) for key in sorted(keys))
    text = "{\n%s\n}\n" % ",\n".join(lines)
    if len(text.encode()) > storage.MOST_BYTES:
        raise ValueError("the settings would take more than 4 KB")
    return text


def save(settings: "dict[str, Any]", path: str = PATH) -> None:
    storage.write(dumps(settings), path)
