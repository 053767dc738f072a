"""The words of the clock's two frames."""

from gridfreq.kernels.subset import const

# Status
SOURCE = const(0)
STATE = const(1)
ERROR_PPB = const(2)
UNCERTAINTY_PPB = const(3)  # This and the next two are -1 while unknown.
UTC_UNCERTAINTY_US = const(4)
AGE_S = const(5)
PROBLEM = const(6)
REJECTED = const(7)
STATUS_WORDS = const(8)

# Steering
SAMPLE = const(0)
STEER_PPB = const(1)
DAY = const(2)  # 0 while UTC is unknown
SECOND = const(3)
MICROSECOND = const(4)
STEERING_WORDS = const(5)

# Sources
NONE = const(0)
GPS = const(1)
NTP = const(2)
HOST = const(3)

# States
SEARCHING = const(0)
SETTLING = const(1)
LOCKED = const(2)
HOLDOVER = const(3)

# Problems
NO_PULSE = const(1)
NO_FIX = const(2)
NO_DATE = const(3)
DATE_UNCONFIRMED = const(4)
RATE_JUMPED = const(5)
NO_NETWORK = const(6)
NO_ADDRESS = const(7)
NO_REPLY = const(8)
SERVER_UNSYNCHRONISED = const(9)
REFUSED = const(10)
