"""What the words of a clock frame mean."""

from gridfreq.kernels.clock.words import (
    AGE_S,
    ERROR_PPB,
    PROBLEM,
    REJECTED,
    SOURCE,
    STATE,
    UNCERTAINTY_PPB,
    UTC_UNCERTAINTY_US,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

SOURCES = ("none", "gps", "ntp", "host")
STATES = ("searching", "settling", "locked", "holdover")
PROBLEMS = (
    None,
    "no_pulse",
    "no_fix",
    "no_date",
    "date_unconfirmed",
    "rate_jumped",
    "no_network",
    "no_address",
    "no_reply",
    "server_unsynchronised",
    "refused",
)


def as_dict(words: "Sequence[int]") -> "dict[str, Any]":
    return {
        "source": SOURCES[words[SOURCE]],
        "state": STATES[words[STATE]],
        "error_ppm": words[ERROR_PPB] / 1000,
        "uncertainty_ppm": _known(words[UNCERTAINTY_PPB], 1000),
        "utc_uncertainty_s": _known(words[UTC_UNCERTAINTY_US], 1000000),
        "age_s": None if words[AGE_S] < 0 else words[AGE_S],
        "problem": PROBLEMS[words[PROBLEM]],
        "rejected": words[REJECTED],
    }


def _known(word: int, per_unit: int) -> "float | None":
    return None if word < 0 else word / per_unit
