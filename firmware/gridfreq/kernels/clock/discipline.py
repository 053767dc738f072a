"""The clock discipline: pulses, sentences and NTP replies in; a rate, UTC and their doubts out.

    pulse ──> follower ──┐
    NTP ────> follower ──┼──> timekeeper ──> steering, status
    the host's rate ─────┤
    NMEA ───> a vote ────┘

A pulse outranks NTP, which then only says which second it is. Stamps are the low 30 bits of
`ticks_us`, and lie within nine minutes of the last `advance`.
"""

from gridfreq.kernels.clock.keeper import (
    LOCKED_PPM,
    UNKNOWN_PPM,
    Keeper,
    offer_rate,
    offer_time,
    run_on,
    true_us,
)
from gridfreq.kernels.clock.moment import (
    DAY_S,
    EPOCH_DAY,
    Moment,
    between_us,
    nearest,
    place,
    whole_seconds,
)
from gridfreq.kernels.clock.nmea import DATED, NOTHING, VOID, Sentence, read_byte
from gridfreq.kernels.clock.ntp import (
    GO_AWAY,
    SLOW_DOWN,
    SOUND,
    STRAY,
    UNSYNCHRONISED,
    Exchange,
    make_fix,
    next_leap_s,
    read_reply,
)
from gridfreq.kernels.clock.track import Fix, Follower, follow, forget, relabel
from gridfreq.kernels.clock.words import (
    AGE_S,
    DATE_UNCONFIRMED,
    DAY,
    ERROR_PPB,
    GPS,
    HOLDOVER,
    LOCKED,
    MICROSECOND,
    NO_DATE,
    NO_FIX,
    NO_PULSE,
    NONE,
    NTP,
    PROBLEM,
    RATE_JUMPED,
    REJECTED,
    SEARCHING,
    SECOND,
    SETTLING,
    SOURCE,
    STATE,
    STEER_PPB,
    UNCERTAINTY_PPB,
    UTC_UNCERTAINTY_US,
)
from gridfreq.kernels.subset import Bytes, Ints, State, const

__all__ = (
    "GO_AWAY",
    "SLOW_DOWN",
    "SOUND",
    "STRAY",
    "UNSYNCHRONISED",
    "advance",
    "describe",
    "steer",
    "take_nmea",
    "take_pulse",
    "take_rate",
    "take_reply",
)

_TICKS_MASK = const(0x3FFFFFFF)
_HALF_TICKS = const(0x20000000)

_PULSES_TO_BELIEVE = const(8)
_PULSES_TO_OUST = const(20)
_PULSE_PATIENCE_S = const(10)
_PULSE_FRESH_S = const(4)
_QUIET_US = const(6e5)  # before an edge that may begin a track, so that no echo does
_STAMP_NOISE_US = const(0.4)
_STAMP_SLACK_US = const(2.5)
_STAMP_BIAS_US = const(4.0)  # with that of the sampler's own stamp
_SOFT_NOISE_US = const(400.0)
_SOFT_SLACK_US = const(400.0)
_SOFT_BIAS_US = const(600.0)

_REPLIES_FOR_TIME = const(2)
_REPLIES_FOR_RATE = const(8)
_REPLIES_TO_OUST = const(6)
_POLLS_FRESH = const(5)
_POLLS_PATIENCE = const(16)

_VOTES = const(4)
_ALMANAC_S = const(780)  # A receiver may not know the leap seconds until then.
_NUMBERING_US = const(4e5)  # the doubt within which the clock still knows its second


class Receiver(State):
    pulses: Follower
    edge: Moment  # the last, true or false
    pulse: Moment  # the last believed
    pulse_utc_s: int
    is_unnamed: bool
    fresh_until_s: int
    sentence: Sentence
    names_pulse: bool  # of the sentence under way
    is_void: bool
    step_s: int  # by which sentences differ from the clock
    votes: int
    agreed_s: int


class Server(State):
    replies: Follower
    exchange: Exchange
    fresh_until_s: int
    leap_at_s: int
    leap_s: int


class Discipline(State):
    now: Moment  # by the board's timer
    now_ticks: int
    keeper: Keeper
    is_date_sure: bool
    source: int
    heard_s: int
    fresh_until_s: int
    gps: Receiver
    ntp: Server
    fix: Fix
    utc: Moment  # scratch


def advance(clock: Discipline, ticks: int) -> int:
    """Bring the clock up to now, which is less than 2^30 us on. Give the timer's seconds."""
    timer_us = (ticks - clock.now_ticks) & _TICKS_MASK
    clock.now_ticks = ticks
    place(clock.now, clock.now, timer_us)
    run_on(clock.keeper, timer_us)
    if clock.ntp.leap_s != 0 and clock.keeper.utc.s >= clock.ntp.leap_at_s:
        _leap(clock, clock.ntp.leap_s)
    return clock.now.s


def take_rate(clock: Discipline, source: int, error_ppb: int, doubt_ppb: int) -> None:
    """Take a rate from the settings or the host, unless a better source is there."""
    keeper = clock.keeper
    doubt_ppm = UNKNOWN_PPM if source == NONE else float(doubt_ppb) / 1e3
    is_alone = clock.now.s >= clock.fresh_until_s
    if is_alone:
        clock.source, clock.heard_s = source, clock.now.s
    if is_alone or doubt_ppm <= keeper.rate_doubt_ppm:
        clock.gps.pulses.is_in_force, clock.ntp.replies.is_in_force = False, False
        keeper.rate_ppm, keeper.disputed_ppm, keeper.held_s = float(error_ppb) / 1e3, 0.0, 0
        keeper.rate_doubt_ppm = doubt_ppm


def take_pulse(clock: Discipline, stamp: int, is_soft: int) -> None:
    """Take a rising edge, stamped by hardware or by a soft interrupt."""
    gps, fix, keeper = clock.gps, clock.fix, clock.keeper
    pulses = gps.pulses
    later_us = _from_now_us(clock, stamp)
    place(fix.local, clock.now, later_us)
    fix.is_pulse, fix.patience_s = True, _PULSE_PATIENCE_S
    fix.may_begin = between_us(gps.edge, fix.local) > _QUIET_US
    fix.noise_us = _SOFT_NOISE_US if is_soft else _STAMP_NOISE_US
    fix.slack_us = _SOFT_SLACK_US if is_soft else _STAMP_SLACK_US
    place(gps.edge, fix.local, 0)
    if gps.is_void or not follow(pulses, fix, _PULSES_TO_OUST):
        return
    if pulses.hits < _PULSES_TO_BELIEVE or not offer_rate(keeper, pulses):
        return
    gps.fresh_until_s = clock.now.s + _PULSE_FRESH_S
    _note_source(clock, GPS, gps.fresh_until_s)
    clock.ntp.replies.is_in_force = False

    # The pulse marks the second that is nearest by the clock.
    if keeper.time_doubt_us > _NUMBERING_US:
        keeper.has_date, clock.is_date_sure, gps.agreed_s = False, False, 0
    place(clock.utc, keeper.utc, later_us + 500000)
    place(gps.pulse, fix.local, 0)
    gps.pulse_utc_s, gps.is_unnamed = clock.utc.s, True
    clock.utc.us = 0
    place(clock.utc, clock.utc, true_us(keeper, -later_us, pulses.late_us))
    bias_us = _SOFT_BIAS_US if is_soft else _STAMP_BIAS_US
    offer_time(keeper, clock.utc, pulses.time_doubt_us + bias_us)


def take_nmea(clock: Discipline, data: Bytes, length: int, is_prompt: int) -> None:
    """Take bytes from the receiver. Unless they came just now, they cannot name a pulse."""
    gps = clock.gps
    for i in range(length):
        ended = read_byte(gps.sentence, data[i])
        if gps.sentence.length == 1:
            gps.names_pulse = is_prompt != 0 and between_us(gps.pulse, clock.now) < 1e6
        if ended != NOTHING:
            gps.is_void = ended == VOID
        if ended == VOID:  # Some receivers go on pulsing by their own crystal.
            forget(gps.pulses)
        elif ended == DATED and gps.names_pulse and gps.is_unnamed:
            gps.is_unnamed = False
            _vote(clock, gps.sentence.utc_s - gps.pulse_utc_s)


def take_reply(
    clock: Discipline, request: Bytes, reply: Bytes, sent: int, received: int, poll_s: int
) -> int:
    """Take a datagram from the NTP server, and say what it is."""
    ntp, fix = clock.ntp, clock.fix
    verdict = read_reply(ntp.exchange, request, reply)
    if verdict != SOUND:
        return verdict
    round_trip_us = (received - sent) & _TICKS_MASK
    later_us = _from_now_us(clock, sent) + round_trip_us // 2
    place(fix.local, clock.now, later_us)
    fix.patience_s = _POLLS_PATIENCE * poll_s
    if not make_fix(ntp.exchange, ntp.replies, fix, round_trip_us):
        return STRAY
    if follow(ntp.replies, fix, _REPLIES_TO_OUST) and ntp.replies.hits >= _REPLIES_FOR_TIME:
        _use_reply(clock, later_us, clock.now.s + _POLLS_FRESH * poll_s)
    return SOUND


def steer(clock: Discipline, stamp: int, applied_ppb: int, words: Ints) -> None:
    """Write what to tell a meter whose rate has `applied_ppb` in it, for the sample at `stamp`."""
    keeper, utc = clock.keeper, clock.utc
    applied = float(applied_ppb)
    words[STEER_PPB] = nearest((keeper.rate_ppm * 1e3 - applied) / (1.0 + 1e-9 * applied))
    place(utc, keeper.utc, true_us(keeper, _from_now_us(clock, stamp), keeper.fraction_us))
    words[DAY] = utc.s // DAY_S + EPOCH_DAY if keeper.has_date else 0
    words[SECOND], words[MICROSECOND] = utc.s % DAY_S, utc.us


def describe(clock: Discipline, has_pulse: int, has_nmea: int, words: Ints) -> None:
    """Write the status. Its doubts allow for the second that it has to last."""
    keeper = clock.keeper
    doubt_ppm = max(keeper.rate_doubt_ppm, keeper.disputed_ppm)
    words[SOURCE], words[ERROR_PPB] = clock.source, nearest(keeper.rate_ppm * 1e3)
    words[STATE] = LOCKED if doubt_ppm <= LOCKED_PPM else SETTLING
    words[UNCERTAINTY_PPB] = int(doubt_ppm * 1e3) + 2 if doubt_ppm < UNKNOWN_PPM else -1
    words[UTC_UNCERTAINTY_US] = int(keeper.time_doubt_us + doubt_ppm) + 1 if keeper.has_date else -1
    words[AGE_S] = clock.now.s - clock.heard_s
    if clock.source == NONE:
        words[STATE], words[UNCERTAINTY_PPB], words[AGE_S] = SEARCHING, -1, -1
    elif clock.now.s >= clock.fresh_until_s:
        words[STATE] = HOLDOVER
    words[PROBLEM] = _receiver_problem(clock, has_nmea) if has_pulse else NONE
    if keeper.disputed_ppm > 0.0:
        words[PROBLEM] = RATE_JUMPED
    words[REJECTED] = clock.gps.pulses.rejected + clock.ntp.replies.rejected


def _receiver_problem(clock: Discipline, has_nmea: int) -> int:
    gps = clock.gps
    if gps.is_void:
        return NO_FIX
    if clock.now.s >= gps.fresh_until_s:
        return NO_PULSE
    if not clock.keeper.has_date:
        return NO_DATE if has_nmea else NONE
    return NONE if clock.is_date_sure and gps.votes < 2 else DATE_UNCONFIRMED


def _vote(clock: Discipline, step_s: int) -> None:
    """One sentence proves nothing: on a slow line it can trail the next pulse."""
    gps, keeper = clock.gps, clock.keeper
    if step_s == 0 and keeper.has_date:
        gps.votes, gps.agreed_s = 0, min(gps.agreed_s + 1, _ALMANAC_S)
        clock.is_date_sure = clock.is_date_sure or gps.agreed_s == _ALMANAC_S
        if gps.sentence.is_leap:
            _leap(clock, -1)
        return
    if gps.votes == 0:
        gps.step_s = step_s
    # A sure date yields at once only to a leap second: the receiver may have restarted.
    needed = _ALMANAC_S if clock.is_date_sure and abs(gps.step_s) != 1 else _VOTES
    gps.votes = min(gps.votes + 1, needed) if step_s == gps.step_s else gps.votes - 1
    is_outranked = clock.now.s < clock.ntp.fresh_until_s and gps.agreed_s < _ALMANAC_S
    if gps.votes == needed and not (is_outranked and keeper.has_date):
        keeper.has_date, clock.is_date_sure, gps.agreed_s = True, False, 0
        _renumber(clock, step_s)


def _use_reply(clock: Discipline, later_us: int, fresh_until_s: int) -> None:
    ntp, keeper, utc = clock.ntp, clock.keeper, clock.utc
    replies, exchange = ntp.replies, ntp.exchange
    has_pulse = clock.now.s < clock.gps.fresh_until_s
    if not has_pulse and replies.hits >= _REPLIES_FOR_RATE and not offer_rate(keeper, replies):
        return
    ntp.fresh_until_s = fresh_until_s
    place(utc, clock.fix.true, true_us(keeper, -later_us, replies.late_us))
    midnight_s = next_leap_s(utc.s)
    if midnight_s == 0 or midnight_s - utc.s > 2:  # The second that repeats must not leap again.
        ntp.leap_s = exchange.leap_s if midnight_s > 0 else 0
        ntp.leap_at_s = midnight_s - max(exchange.leap_s, 0)
    if not has_pulse:
        _note_source(clock, NTP, fresh_until_s)
        offer_time(keeper, utc, replies.time_doubt_us + 0.5 * exchange.least_us + exchange.root_us)
    elif clock.gps.agreed_s < _ALMANAC_S:
        step_s = whole_seconds(keeper.utc, utc)
        if step_s != 0:
            clock.gps.agreed_s = 0
            _renumber(clock, step_s)
    keeper.has_date, clock.is_date_sure = True, True


def _note_source(clock: Discipline, source: int, fresh_until_s: int) -> None:
    clock.source, clock.heard_s, clock.fresh_until_s = source, clock.now.s, fresh_until_s


def _leap(clock: Discipline, step_s: int) -> None:
    clock.ntp.leap_s = 0
    relabel(clock.ntp.replies, step_s)
    _renumber(clock, step_s)


def _renumber(clock: Discipline, step_s: int) -> None:
    clock.keeper.utc.s += step_s
    clock.gps.pulse_utc_s += step_s
    clock.gps.votes = 0


def _from_now_us(clock: Discipline, stamp: int) -> int:
    return ((stamp - clock.now_ticks + _HALF_TICKS) & _TICKS_MASK) - _HALF_TICKS
