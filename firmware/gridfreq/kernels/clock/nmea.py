"""Reads RMC sentences from a GPS receiver, a byte at a time:

$GNRMC,hhmmss.ss,A,latitude,N,longitude,E,speed,course,ddmmyy,...*checksum
"""

from gridfreq.kernels.clock.moment import DAY_S
from gridfreq.kernels.subset import State, const

# What a byte completes
NOTHING = const(0)
VOID = const(1)
UNDATED = const(2)  # There is a fix, but the sentence names no whole second.
DATED = const(3)

_DOLLAR = const(36)
_STAR = const(42)
_COMMA = const(44)
_POINT = const(46)
_ZERO = const(48)
_A = const(65)
_P = const(80)
_RMC = const(0x524D43)
_LONGEST = const(120)  # The standard says 82, which precise receivers exceed.

_TIME_FIELD = const(1)
_STATUS_FIELD = const(2)
_DATE_FIELD = const(9)
_DIGITS = const(6)
_BAD = const(-1)

_EARLIEST_DAY = const(2192)  # 1 January 2026: a date before it is one rollover behind.
_ROLLOVER_DAYS = const(7168)
_LAST_YEAR = const(79)  # A receiver that knows no date says 1980.


class Sentence(State):
    length: int  # 0 between sentences
    parity: int
    checksum_digits: int  # still to come
    field: int
    column: int
    value: int  # of the field so far
    hhmmss: int
    ddmmyy: int
    has_fix: bool
    utc_s: int
    is_leap: bool  # Then utc_s is the midnight that follows.


def read_byte(sentence: Sentence, byte: int) -> int:
    if byte == _DOLLAR:
        sentence.length, sentence.parity, sentence.checksum_digits = 1, 0, 0
        sentence.field, sentence.column, sentence.value = 0, 0, 0
    elif sentence.length == 0 or sentence.length > _LONGEST or not 32 <= byte < 127:
        sentence.length = 0
    elif sentence.checksum_digits > 0:
        return _read_checksum(sentence, byte)
    else:
        sentence.length += 1
        if byte == _STAR:
            sentence.checksum_digits = 2
        else:
            sentence.parity ^= byte
        if byte == _STAR or byte == _COMMA:  # noqa: SIM109
            _end_field(sentence)
        else:
            _extend_field(sentence, byte)
    return NOTHING


def _extend_field(sentence: Sentence, byte: int) -> None:
    column, digit = sentence.column, byte - _ZERO
    sentence.column += 1
    if sentence.field == 0 or sentence.field == _STATUS_FIELD:
        sentence.value = (sentence.value & 0xFFFF) << 8 | byte
        if sentence.field == 0 and column == 0 and byte == _P:  # A maker's own, such as PGRMC
            sentence.length = 0
    elif column < _DIGITS and 0 <= digit <= 9 and sentence.value != _BAD:
        sentence.value = 10 * sentence.value + digit
    elif column < _DIGITS or byte != (_POINT if column == _DIGITS else _ZERO):
        sentence.value = _BAD


def _end_field(sentence: Sentence) -> None:
    number = sentence.value if sentence.column >= _DIGITS else _BAD
    if sentence.field == 0 and (sentence.value != _RMC or sentence.column != 5):
        sentence.length = 0
    elif sentence.field == _TIME_FIELD:
        sentence.hhmmss = number
    elif sentence.field == _STATUS_FIELD:
        sentence.has_fix = sentence.value == _A
    elif sentence.field == _DATE_FIELD:
        sentence.ddmmyy = number
    sentence.field += 1
    sentence.column, sentence.value = 0, 0


def _read_checksum(sentence: Sentence, byte: int) -> int:
    sentence.checksum_digits -= 1
    due = sentence.parity >> 4 * sentence.checksum_digits & 15
    is_right = byte == _ZERO + due if due < 10 else byte & ~32 == _A + due - 10
    if is_right and sentence.checksum_digits > 0:
        return NOTHING
    sentence.length = 0
    if not is_right or sentence.field <= _DATE_FIELD:
        return NOTHING
    return _date(sentence) if sentence.has_fix else VOID


def _date(sentence: Sentence) -> int:
    hhmmss = sentence.hhmmss
    hour, minute, second = hhmmss // 10000, hhmmss // 100 % 100, hhmmss % 100
    sentence.is_leap = hhmmss == 235960
    if hhmmss == _BAD or hour > 23 or minute > 59 or (second > 59 and not sentence.is_leap):
        return UNDATED
    day = _day_number(sentence.ddmmyy)
    if day < _EARLIEST_DAY:
        day += _ROLLOVER_DAYS
    if day < _EARLIEST_DAY:
        return UNDATED
    sentence.utc_s = day * DAY_S + hour * 3600 + minute * 60 + second
    return DATED


def _day_number(ddmmyy: int) -> int:
    """Days since 2020, or long before that if it is no date."""
    day, month, year = ddmmyy // 10000, ddmmyy // 100 % 100, ddmmyy % 100
    if ddmmyy == _BAD or not 1 <= month <= 12 or year > _LAST_YEAR:
        return -_ROLLOVER_DAYS
    first = _first_of_month(year, month)
    if not 1 <= day <= _first_of_month(year, month + 1) - first:
        return -_ROLLOVER_DAYS
    return first + day - 1


def _first_of_month(year: int, month: int) -> int:
    months = 12 * (year - 20) + month - 3  # From March, so that a leap day ends its year
    return 1461 * (months // 12) // 4 + (153 * (months % 12) + 2) // 5 + 60
