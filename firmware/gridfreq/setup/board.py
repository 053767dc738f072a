"""Finds and changes the settings that a `Board` runs by."""

from gridfreq.setup import chips, protection, settings, storage
from gridfreq.setup.changes import changed, parse_all, restarts_meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def plan(changes: "dict[str, Any]", chip: str, machine: str, crc: int) -> "list[Any]":
    """The settings, and their meter's options. `crc` lets a cache see their file change."""
    old = dict(settings.DEFAULTS, **chips.defaults(chip, machine))
    if storage.read() is not None:
        old = settings.load()
    elif not (old["sampler"] or "sampler" in changes):
        raise ValueError(
            "%s is missing, and this chip has no defaults: `gridfreq flash` writes it on a board,"
            " and `gridfreq virtual --run` runs a program without one" % settings.PATH
        )
    chosen = changed(old, changes, chip)
    return [chosen, settings.meter_options(chosen)]


def change(old: "dict[str, Any]", words: "list[str]", chip: str) -> "dict[str, Any]":
    """What the words of a `set` command ask for."""
    if not words:
        raise ValueError("set needs KEY=VALUE")
    asked = parse_all(words)
    new = changed(old, asked, chip)
    # The meter's plan would refuse a bad limit too, but there may be no room to make that.
    protection.resolve(new["protection"], new["nominal_hz"])
    return {
        "settings": new,
        "text": settings.dumps(new),
        "options": settings.meter_options(new),
        "restarts": restarts_meter(asked),
        "keeps_sampler": all(new[key] == old[key] for key in settings.SAMPLER_KEYS),
        "output": asked.get("output"),
    }
