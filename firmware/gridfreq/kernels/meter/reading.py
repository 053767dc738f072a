"""What the meter's stages hand to one another."""

from gridfreq.kernels.meter.instant import Instant
from gridfreq.kernels.meter.layout import OK, UNLOCKED
from gridfreq.kernels.subset import State, const

# The guard's grades
CHAOTIC = const(0)
ROUGH = const(1)
STEADY = const(2)


class Estimate(State):
    frequency_hz: float
    rocof_hz_s: float
    band_power: float  # mean square of the band-passed signal, summed over the phases
    twin_hz: float  # the amplitude's relative rate of change, over 2 pi
    grade: int
    is_quiet: bool  # the guard's residual is under its floor
    residual: float  # its RMS, relative to the signal's
    has_edges: bool  # too steep for the sample rate
    uncertainty_hz: float


class Reading(State):
    """The latest report."""

    status: int
    frequency_uhz: int
    rocof_uhz_s: int
    uncertainty_uhz: int  # and the next two, 0 where there is none
    method_uhz: int
    referee_uhz: int


class Happening(State):
    """The latest event."""

    issued: Instant
    name: int
    signature: int  # 8 * the sag's type + a mask of phases
    duration_s: float
    value: float


def is_measured(reading: Reading) -> bool:
    """Whether it holds a fresh, sound frequency. An unlocked one holds the referee's."""
    return reading.status == OK or reading.status == UNLOCKED
