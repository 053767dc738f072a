"""Settings of the protection trips."""

from gridfreq.checks import check_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Each stage's event, and the keys of its limit and its delay. A limit of 0 turns it off.
STAGES = (
    ("trip_underfrequency", "under1_hz", "under1_s"),
    ("trip_underfrequency", "under2_hz", "under2_s"),
    ("trip_overfrequency", "over1_hz", "over1_s"),
    ("trip_overfrequency", "over2_hz", "over2_s"),
    ("trip_rocof", "rocof_hz_s", "rocof_s"),
    ("trip_loss_of_mains", "loss_of_mains_s", "loss_of_mains_s"),
)
KEYS = tuple(key for stage in STAGES for key in stage[1:])[:-1]
PRESETS = {
    "g99": (47.5, 20, 47, 0.5, 52, 0.5, 0, 0, 1, 0.5, 0.5),
    # The standard sets no ROCOF trip, so this one lies just past its highest ride-through.
    "ieee1547": (58.5, 300, 56.5, 0.16, 61.2, 300, 62, 0.16, 3.1, 0.5, 0.5),
    "off": (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
}


def resolve(protection: "str | dict[str, Any] | None", nominal_hz: float) -> "dict[str, float]":
    """Give every setting, from None, a preset's name, or a dict of changes to its "preset"."""
    changes: dict[str, Any] = (
        dict(protection) if isinstance(protection, dict) else {"preset": protection}
    )
    preset = changes.pop("preset", None) or ("g99" if nominal_hz == 50 else "ieee1547")
    if not isinstance(preset, str) or preset not in PRESETS:
        raise ValueError("protection must be g99, ieee1547 or off, not %r" % (preset,))
    settings: dict[str, float] = dict(zip(KEYS, PRESETS[preset]))
    for key, value in changes.items():
        if key not in KEYS:
            raise ValueError("protection has no setting %r; it has %s" % (key, ", ".join(KEYS)))
        settings[key] = value
    for key, value in settings.items():
        low, high = 0.0, 3600.0
        if value and key.endswith("_hz"):
            low, high = (40, nominal_hz) if key.startswith("under") else (nominal_hz, 70)
        check_number("%s (protection %s at %d Hz)" % (key, preset, nominal_hz), value, low, high)
    return settings
