"""Offsets in the arrays that pass between the meter's kernels. records.py reads the same ones."""

from gridfreq.kernels.subset import Floats, Ints, const

# The front end's state and every record begin with the sample clock.
CLOCK_HIGH = const(0)
CLOCK_LOW = const(1)
CLOCK_LOW_BITS = const(24)
CLOCK_LOW_MASK = const(0xFFFFFF)

# What later stages read of the front end's state. It keeps samples in a ring, phases interleaved,
# so that ring[NEWEST + phase - age * PHASES] wraps as a negative index.
PHASES = const(2)
TICK_SAMPLES = const(3)
NEWEST = const(12)
CLEAN_SAMPLES = const(13)  # since the start, a gap or a clipped sample
BLEMISH = const(14)  # GAP or CLIPPED, whichever came last, or 0

# An estimate's floats
FREQUENCY_HZ = const(0)
ROCOF_HZ_S = const(1)
BAND_POWER = const(2)  # mean square of the band-passed signal, summed over the phases

# The guard's grades of an estimate
CHAOTIC = const(0)
ROUGH = const(1)
STEADY = const(2)

# A fit of a sinusoid has these floats for each phase, in 16-bit counts RMS.
REAL = const(0)
IMAGINARY = const(1)
RMS = const(2)
MISFIT = const(3)
FIT_SIZE = const(4)
LEAST_SIGNAL_RMS = const(46.0)  # a peak of 0.1% of full scale

# A report's ints, then its floats
STATUS = const(2)
FREQUENCY_UHZ = const(3)
ROCOF_UHZ_S = const(4)
TEN_SECOND_UHZ = const(5)
PHASE_ORDER = const(6)
RMS_V = const(0)
UNBALANCE = const(3)
CIRCULARITY = const(4)

# An event's ints, then its floats
EVENT_NAME = const(2)
SAG_TYPE = const(3)
PHASE_MASK = const(4)
DURATION_S = const(0)
VALUE = const(1)

# Positions in records.STATUSES
OK = const(0)
HOLD = const(1)
SETTLING = const(2)
NO_SIGNAL = const(3)
OUT_OF_RANGE = const(4)
DISTURBED = const(5)
CLIPPED = const(6)
GAP = const(7)
UNLOCKED = const(8)


def stamp(record: Ints, clock: Ints, offset_samples: int) -> None:
    """Set a record's clock to another's plus an offset of less than 2^30."""
    low = clock[CLOCK_LOW] + offset_samples
    record[CLOCK_HIGH] = clock[CLOCK_HIGH] + (low >> CLOCK_LOW_BITS)
    record[CLOCK_LOW] = low & CLOCK_LOW_MASK


def largest(fit: Floats, part: int) -> float:
    """The largest of one part of a fit, such as its RMS, over the phases."""
    value = 0.0
    for first in range(0, len(fit), FIT_SIZE):
        value = max(value, fit[first + part])
    return value


def is_measured(report: Ints) -> bool:
    """Whether a report holds a fresh, sound frequency. An unlocked one holds the referee's."""
    return report[STATUS] == OK or report[STATUS] == UNLOCKED
