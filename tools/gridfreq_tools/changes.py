"""What `--set KEY=VALUE` means to a command. `gridfreq.setup.changes` reads it, as on a board."""

import sys
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from gridfreq.setup import changes
from gridfreq.setup.settings import DEFAULTS, METER_KEYS
from gridfreq_tools.errors import InputError

Change = tuple[str, Any]
Changes = Mapping[str, Any] | Iterable[Change]


def parse(text: str) -> Change:
    """Read KEY=VALUE, and catch a misspelt setting that would pass for a method's parameter."""
    try:
        key, value = changes.parse(text)
    except ValueError as error:
        raise InputError(str(error)) from None
    near = get_close_matches(key, DEFAULTS, 1, 0.85)
    if near and key not in DEFAULTS and "." not in text.partition("=")[0]:
        raise InputError(
            f"no setting is named {key}. Write {near[0]}, or for a method's parameter params.{key}"
        )
    return key, value


def for_meter(asked: Changes, options: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Keywords of `Meter` or `Estimator`: `options` with the changes made.

    A setting that only a board has, such as `watchdog`, is passed over with a note on stderr.
    """
    chosen = dict(options or {})
    for key, value in changes.in_order(dict(asked)):
        table, _, name = key.partition(".")
        if table == "protection" and name:
            chosen["protection"] = changes.with_entry(chosen.get("protection"), name, value)
        elif table == "params":
            if not (name or isinstance(value, dict)):
                raise InputError('params must be a table, as {"mu":0.02} is')
            for parameter, each in ({name: value} if name else value).items():
                chosen = changes.with_entry(chosen, parameter, each)
        elif key in (*METER_KEYS, "rate_hz", "engine"):
            chosen[key] = value
        else:
            print(f"{key} is a setting of a board, and has no effect here", file=sys.stderr)
    return chosen
