"""What the meter's stages hand to one another."""

from gridfreq.kernels.estimation import microhertz
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.meter.instant import Instant
from gridfreq.kernels.meter.layout import OK, UNLOCKED
from gridfreq.kernels.subset import State, const

_STEEPEST_HZ_S = const(1000.0)  # In uHz/s this is still one of MicroPython's small integers.


class Estimate(State):
    frequency_hz: float
    rocof_hz_s: float
    band_power: float  # mean square of the band-passed signal, summed over the phases
    amplitude_rate_hz: float  # the amplitude's relative rate of change, over 2 pi
    is_sound: bool  # It is in range, and its samples are whole, unclipped and mostly in the band.
    uncertainty_hz: float


class Reading(State):
    """The latest report."""

    status: int
    frequency_uhz: int
    rocof_uhz_s: int
    uncertainty_uhz: int  # This and the next two are 0 where there is none.
    method_uhz: int
    referee_uhz: int


class Event(State):
    """The latest event."""

    issued: Instant
    name: int
    signature: int  # 8 * the sag's type + a mask of phases
    duration_s: float
    value: float


def set_value(
    reading: Reading, frequency_hz: float, rocof_hz_s: float, uncertainty_hz: float
) -> None:
    reading.frequency_uhz = microhertz(frequency_hz)
    reading.rocof_uhz_s = int(clamp(rocof_hz_s, -_STEEPEST_HZ_S, _STEEPEST_HZ_S) * 1e6)
    reading.uncertainty_uhz = microhertz(uncertainty_hz)


def is_measured(reading: Reading) -> bool:
    """Whether it holds a fresh, sound frequency. An unlocked one holds the referee's."""
    return reading.status == OK or reading.status == UNLOCKED
