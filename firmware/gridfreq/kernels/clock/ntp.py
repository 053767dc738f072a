"""Makes a fix of an NTP server's reply (RFC 5905).

With the request sent at t1 and received at t2, and the reply sent at t3 and received at t4, the
server's (t2 + t3) / 2 is the board's (t1 + t4) / 2, to within half the delay (t4 - t1) - (t3 - t2).
The least delay is the path's own, and gives a steady bias at worst. Only the excess over it is
noise, so each reply is weighed by that.
"""

from gridfreq.kernels.clock.moment import DAY_S, Moment, between_us, place
from gridfreq.kernels.clock.track import Fix, Follower, loosen
from gridfreq.kernels.subset import Bytes, State, const

# What a datagram is
STRAY = const(0)  # not the answer to the request
SOUND = const(1)
UNSYNCHRONISED = const(2)
SLOW_DOWN = const(3)
GO_AWAY = const(4)

_ROOT_DELAY_AT = const(4)
_ROOT_DISPERSION_AT = const(8)
_KISS_AT = const(12)
_ORIGIN_AT = const(24)
_RECEIVE_AT = const(32)
_TRANSMIT_AT = const(40)
_SERVER_MODE = const(4)
_RATE = const(0x524154)  # The first three letters of each kiss code
_DENY = const(0x44454E)
_RSTR = const(0x525354)
_EPOCH_HIGH = const(0xE1B6)  # 2020 in NTP's seconds
_EPOCH_LOW = const(0x5F80)
_MOST_HIGH = const(0x7000)
_MOST_ROOT_US = const(1e6)

_WINDOW_REPLIES = const(48)
_LEAST_NOISE_US = const(100.0)
_LEAST_SLACK_US = const(500.0)
_UNSEEN_US = const(8000.0)  # how far the first delays may all be above the least


class Exchange(State):
    received: Moment
    transmitted: Moment
    leap_s: int  # what the server says will be added to its time: -1 for a leap second
    root_us: float  # how far the server may be out
    replies: int
    least_us: float  # of the delays in this window and the last
    window_least_us: float


def read_reply(exchange: Exchange, request: Bytes, reply: Bytes) -> int:
    for i in range(8):
        if reply[_ORIGIN_AT + i] != request[_TRANSMIT_AT + i]:
            return STRAY
    if reply[0] & 7 != _SERVER_MODE or not 3 <= reply[0] >> 3 & 7 <= 4:
        return STRAY
    leap, stratum = reply[0] >> 6, reply[1]
    if stratum == 0:
        code = _half(reply, _KISS_AT) << 8 | reply[_KISS_AT + 2]
        if code == _DENY or code == _RSTR:  # noqa: SIM109
            return GO_AWAY
        return SLOW_DOWN if code == _RATE else UNSYNCHRONISED
    exchange.leap_s = -1 if leap == 1 else leap >> 1
    exchange.root_us = 0.5 * _span_us(reply, _ROOT_DELAY_AT) + _span_us(reply, _ROOT_DISPERSION_AT)
    if leap == 3 or stratum > 15 or exchange.root_us > _MOST_ROOT_US:
        return UNSYNCHRONISED
    has_received = _read_time(exchange.received, reply, _RECEIVE_AT)
    has_transmitted = _read_time(exchange.transmitted, reply, _TRANSMIT_AT)
    return SOUND if has_received and has_transmitted else UNSYNCHRONISED


def make_fix(exchange: Exchange, follower: Follower, fix: Fix, round_trip_us: int) -> bool:
    """Fill in the true time and the weight, unless the reply's times are impossible."""
    held_us = between_us(exchange.received, exchange.transmitted)
    if not 0.0 <= held_us <= float(round_trip_us):
        return False
    delay_us = float(round_trip_us) - held_us
    _note_delay(exchange, follower, delay_us)
    unseen_us = min(exchange.least_us, _UNSEEN_US) / float(exchange.replies)
    excess_us = delay_us - exchange.least_us + unseen_us
    place(fix.true, exchange.received, int(0.5 * held_us))
    fix.is_pulse, fix.may_begin = False, True
    fix.noise_us = _LEAST_NOISE_US + 0.35 * excess_us
    fix.slack_us = _LEAST_SLACK_US + 0.5 * excess_us
    return True


def next_leap_s(utc_s: int) -> int:
    """The coming midnight if it ends June or December, or else 0."""
    tomorrow = utc_s // DAY_S + 1
    day = tomorrow % 1461  # of four years, the first of which has a leap day
    is_due = day == 0 or (day > 1 and ((day - 1) % 365 == 0 or (day - 1) % 365 == 181))
    return tomorrow * DAY_S if is_due else 0


def _note_delay(exchange: Exchange, follower: Follower, delay_us: float) -> None:
    was_us = exchange.least_us
    if exchange.replies % _WINDOW_REPLIES == 0:
        exchange.least_us = exchange.window_least_us if exchange.replies > 0 else delay_us
        exchange.window_least_us = delay_us
    exchange.least_us = min(exchange.least_us, delay_us)
    exchange.window_least_us = min(exchange.window_least_us, delay_us)
    exchange.replies += 1
    loosen(follower, 0.5 * (exchange.least_us - was_us))


def _read_time(moment: Moment, reply: Bytes, at: int) -> bool:
    high = (_half(reply, at) - _EPOCH_HIGH) & 0xFFFF  # This carries over NTP's new era in 2036.
    if not 0 < high < _MOST_HIGH:
        return False
    if _half(reply, at) + _half(reply, at + 2) == 0:  # It means unknown.
        return False
    moment.s = (high << 16) + _half(reply, at + 2) - _EPOCH_LOW
    moment.us = (_half(reply, at + 4) * 15625 + (reply[at + 6] * 15625 >> 8)) >> 10
    return True


def _span_us(reply: Bytes, at: int) -> float:
    return float(_half(reply, at)) * 1e6 + float(_half(reply, at + 2)) * 15.258789


def _half(reply: Bytes, at: int) -> int:
    return reply[at] << 8 | reply[at + 1]
