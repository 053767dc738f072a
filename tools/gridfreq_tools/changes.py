"""What `--set KEY=VALUE` means. Every command reads it alike, and hands it to a board or a meter.

A key is a board's setting, a method's parameter (`mu` or `params.mu`) or a trip's limit
(`rocof_hz_s` or `protection.rocof_hz_s`). No message here repeats a value: it may be a password.
"""

import json
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from gridfreq.passwords import redacted
from gridfreq.setup import protection
from gridfreq.setup import settings as schema
from gridfreq_tools.errors import InputError

Change = tuple[str, Any]
Changes = Mapping[str, Any] | Iterable[Change]

# A password may look like a number, or be "off".
_TEXT_KEYS = ("board", "sampler", "wifi_ssid", "wifi_password", "mqtt", "mqtt_topic", "ntp")
_TRIP_KEYS = ("preset", *protection.KEYS)
_METER_KEYS = (
    *("rate_hz", "nominal_hz", "phases", "volts_per_count", "nominal_v"),
    *("method", "params", "profile", "hold", "engine", "protection"),
)
_WORDS = {"true": True, "on": True, "false": False, "off": False, "null": None}


def parse(text: str) -> Change:
    """Read KEY=VALUE. The key comes back in its short form, as `mu` for `params.mu`."""
    key, equals, written = text.partition("=")
    key = key.strip()
    if not (equals and key.replace(".", "_").replace("-", "_").isidentifier()):
        raise InputError(f"{redacted(text)!r} is not KEY=VALUE, as mu=0.02 is")
    near = get_close_matches(key, schema.DEFAULTS, 1, 0.85)
    if near and key not in schema.DEFAULTS and "." not in key:
        raise InputError(
            f"no setting is named {key}. Write {near[0]}, or for a method's parameter params.{key}"
        )
    table, _, name = key.partition(".")
    if table == "protection" and name and name not in _TRIP_KEYS:
        raise InputError(f"protection has no setting {name!r}; it has {', '.join(_TRIP_KEYS)}")
    if table in ("params", "protection") and name:
        key = name
    if key in _TEXT_KEYS:
        return key, _text(key, written)
    value = _value(key, written.strip())
    return key, "off" if value is False and key in ("protection", "preset") else value


def for_board(changes: Changes) -> dict[str, Any]:
    """Key them as a board's `set` command does, for `Connection.set(**...)`."""
    keyed = {_long_key(key): value for key, value in dict(changes).items()}
    # A whole table goes first, or it would undo the changes to its entries.
    return dict(sorted(keyed.items(), key=lambda item: "." in item[0]))


def applied(settings: Mapping[str, Any], changes: Changes) -> dict[str, Any]:
    """A board's settings, whole or in part, with the changes made. They are not yet checked."""
    pairs = [f"{key}={json.dumps(value)}" for key, value in for_board(changes).items()]
    needed = {key: schema.DEFAULTS[key] for key in ("method", "params", "protection")}
    after = schema.changed({**needed, **settings}, pairs) if pairs else dict(settings)
    named = {*settings, *(key.partition(".")[0] for key in for_board(changes))}
    return {key: value for key, value in after.items() if key in named}


def for_meter(changes: Changes, options: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Keywords of `Meter` or `Estimator`: `options` with the changes made.

    A setting that only a board has, such as `watchdog`, is passed over with a note on stderr.
    """
    chosen = dict(options or {})
    for key, value in for_board(changes).items():
        table, _, name = key.partition(".")
        if table == "protection" and name:
            trips = chosen.get("protection")
            trips = trips if isinstance(trips, dict) else {"preset": trips}
            chosen["protection"] = _with(trips, name, value)
        elif table == "params":
            if not (name or isinstance(value, dict)):
                raise InputError('params must be a table, as {"mu":0.02} is')
            for parameter, each in ({name: value} if name else value).items():
                chosen = _with(chosen, parameter, each)
        elif key in _METER_KEYS:
            chosen[key] = value
        else:
            print(f"{key} is a setting of a board, and has no effect here", file=sys.stderr)
    return chosen


def _with(table: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """None takes the entry out, which restores its default."""
    others = {key: each for key, each in table.items() if key != name}
    return others if value is None else {**table, name: value}


def _long_key(key: str) -> str:
    if key.partition(".")[0] in schema.DEFAULTS:
        return key
    return f"protection.{key}" if key in _TRIP_KEYS else f"params.{key}"


def _text(key: str, written: str) -> str | None:
    if written in ("", "null"):
        return schema.DEFAULTS.get(key)
    if written.startswith('"'):
        with suppress(ValueError):
            return json.loads(written)
    return written


def _value(key: str, written: str) -> Any:
    if not written and "." in _long_key(key):
        return None
    for read in (int, float, json.loads):
        with suppress(ValueError, RecursionError):
            return read(written)
    return _WORDS.get(written.lower(), written)
