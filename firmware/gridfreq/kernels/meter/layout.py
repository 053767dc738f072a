"""Positions in the arrays of a report and an event. They are the frames', so they never change."""

from gridfreq.kernels.subset import const

# Ints of both
CLOCK_HIGH = const(0)
CLOCK_LOW = const(1)

# The extra of both
UTC_DAY = const(0)
UTC_SECOND = const(1)
UTC_MICROSECOND = const(2)

# A report's ints, its floats, and the rest of its extra
STATUS = const(2)
FREQUENCY_UHZ = const(3)
ROCOF_UHZ_S = const(4)
TEN_SECOND_UHZ = const(5)
PHASE_ORDER = const(6)
RMS_V = const(0)
UNBALANCE = const(3)
CIRCULARITY = const(4)
ONE_SECOND_UHZ = const(3)
UNCERTAINTY_UHZ = const(4)
METHOD_UHZ = const(5)
REFEREE_UHZ = const(6)
LOST_PHASES = const(7)
HAS_DEVIATION = const(8)
DEVIATION_S = const(9)
DEVIATION_US = const(10)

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

# Positions in records.EVENTS
SAG_START = const(0)
SAG = const(1)
SWELL = const(2)
INTERRUPTION = const(3)
TRIP_UNDERFREQUENCY = const(4)
TRIP_OVERFREQUENCY = const(5)
TRIP_ROCOF = const(6)
TRIP_LOSS_OF_MAINS = const(7)
