"""Finds the settings that a `Board` runs by."""

from gridfreq.setup import chips, settings
from gridfreq.setup.changes import changed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def plan(changes: "dict[str, Any]", chip: str, machine: str, crc: int) -> "list[Any]":
    """The settings, and their meter's options. `crc` lets a cache see their file change."""
    old = dict(settings.DEFAULTS, **chips.defaults(chip, machine))
    if settings.is_stored():
        old = settings.load()
    elif not (old["sampler"] or "sampler" in changes):
        raise ValueError(
            "%s is missing, and this chip has no defaults: `gridfreq flash` writes it on a board,"
            " and `gridfreq virtual --run` runs a program without one" % settings.PATH
        )
    chosen = changed(old, changes, chip)
    return [chosen, settings.meter_options(chosen)]
