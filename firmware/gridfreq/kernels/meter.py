"""The meter's stages, gathered into one module so that they share code in a board's RAM."""

from gridfreq.kernels.frontend import CLIPPED_SAMPLES, FRONT_SIZE, band_pass, skip, take
from gridfreq.kernels.guard import GUARD_SIZE, grade_estimate, watch_signal
from gridfreq.kernels.layout import FIT_SIZE
from gridfreq.kernels.quarter_cycle import METHOD_SIZE, estimate_frequency, track_frequency
from gridfreq.kernels.relay import RELAY_MARKS_SIZE, RELAY_SIZE, TRIPPED, next_trip, protect
from gridfreq.kernels.report import REPORTER_SIZE, judge, publish
from gridfreq.kernels.sags import (
    INTERRUPTED,
    SAG_MARKS_SIZE,
    SAGS_SIZE,
    close_sags,
    follow_sags,
    next_sag,
)
from gridfreq.kernels.voltage import VOLTAGE_SIZE, describe_voltages, fit_voltages

__all__ = (
    "CLIPPED_SAMPLES",
    "FIT_SIZE",
    "FRONT_SIZE",
    "GUARD_SIZE",
    "INTERRUPTED",
    "METHOD_SIZE",
    "RELAY_MARKS_SIZE",
    "RELAY_SIZE",
    "REPORTER_SIZE",
    "SAGS_SIZE",
    "SAG_MARKS_SIZE",
    "TRIPPED",
    "VOLTAGE_SIZE",
    "band_pass",
    "close_sags",
    "describe_voltages",
    "estimate_frequency",
    "fit_voltages",
    "follow_sags",
    "grade_estimate",
    "judge",
    "next_sag",
    "next_trip",
    "protect",
    "publish",
    "skip",
    "take",
    "track_frequency",
    "watch_signal",
)
