"""The NMEA and NTP parsers, against the standard library and against noise."""

from datetime import UTC, date, datetime, timedelta
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq import states
from gridfreq.buffers import ints
from gridfreq.clock.core import Core
from gridfreq.kernels.clock import nmea as clock_nmea
from gridfreq.kernels.clock import ntp as clock_ntp
from gridfreq_tools.clock import rig
from gridfreq_tools.clock.world import Fault, Reply, nmea
from gridfreq_tools.link.clock import ClockState

EPOCH = datetime(2020, 1, 1, tzinfo=UTC)
NONCE = bytes(range(1, 9))
REQUEST = bytearray(40) + NONCE


def rmc(time="120000.00", status="A", day="201226", talker="GP", tail=",,,A"):
    return nmea(f"{talker}RMC,{time},{status},5130.0,N,00007.5,W,0.0,0.0,{day}{tail}")


def parse(data):
    """What each sentence gives: a time, "undated" or "void"."""
    sentence, found = states.blank("Sentence"), []
    for byte in data:
        ended = clock_nmea.read_byte(sentence, byte)
        if ended == clock_nmea.DATED:
            found.append(EPOCH + timedelta(seconds=sentence.utc_s))
        elif ended:
            found.append("void" if ended == clock_nmea.VOID else "undated")
    return found


NOON = datetime(2026, 12, 20, 12, tzinfo=UTC)


@given(st.datetimes(datetime(2026, 1, 1), datetime(2079, 12, 31)), st.sampled_from(["GP", "BD"]))
def test_every_date_is_read(when, talker):
    sentence = rmc(f"{when:%H%M%S}", day=f"{when:%d%m%y}", talker=talker)
    assert parse(sentence) == [when.replace(microsecond=0, tzinfo=UTC)]


@pytest.mark.parametrize(
    ("sentence", "expected"),
    [
        (rmc(tail=""), [NOON]),
        (rmc(time="120000.000", tail=",,,D,V"), [NOON]),
        (rmc()[:-4] + rmc()[-4:].lower(), [NOON]),
        (rmc()[:30] + rmc(), [NOON]),
        (rmc(day=f"{NOON - timedelta(weeks=1024):%d%m%y}"), [NOON]),
        (rmc("235960", day="311226"), [datetime(2027, 1, 1, tzinfo=UTC)]),
        (rmc(status="V"), ["void"]),
        (nmea("GPRMC,,V,,,,,,,,,,N"), ["void"]),
        *((rmc(time), ["undated"]) for time in ("120000.20", "240000", "126000", "120060", "1200")),
        *((rmc(day=day), ["undated"]) for day in ("060180", "290227", "001226", "011326", "")),
        *((rmc(day=day), ["undated"]) for day in ("1410-1", "2012260", "010100", "3104 7")),
        (rmc(talker="PG"), []),
        (nmea("GPGGA,120000.00,5130.0,N,00007.5,W,1,08,1.0,10.0,M,45.0,M,,"), []),
        (nmea("GPRMC,120000.00,A"), []),
        (rmc().split(b"*")[0] + b"\r\n", []),
        (rmc(tail=",0" * 40), []),
    ],
)
def test_sentences(sentence, expected):
    assert parse(sentence) == expected


def test_no_flipped_bit_gives_another_time():
    sentence = rmc()
    for bit in range(8 * len(sentence)):
        damaged = bytearray(sentence)
        damaged[bit // 8] ^= 1 << bit % 8
        assert parse(damaged + sentence) in ([NOON], [NOON, NOON])


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randrange(1, 6)):
        data[rng.randrange(len(data))] = rng.choice((rng.randrange(256), *b"$*,.0959A\0\xff"))
    return data


def test_garbled_sentences_with_good_checksums_give_only_what_they_say():
    rng, dated = Random(1), 0
    for _ in range(2000):
        body = mutated(rmc()[1:-5], rng).decode("ascii", "ignore")
        for when in parse(nmea(body)):
            if isinstance(when, datetime):
                fields, dated = body.split(","), dated + 1
                said = datetime.strptime(fields[9][:6] + fields[1][:6], "%d%m%y%H%M%S")
                assert fields[2] == "A"
                assert (when.replace(tzinfo=None) - said).days in (0, 7168, 36525)
    assert dated > 200


def verdict(packet):
    return clock_ntp.read_reply(states.blank("Exchange"), REQUEST, bytearray(packet))


def reply(**changes):
    return Reply(0.0, NONCE, 0.0, 1e-3, 1e-3, **changes).packet()


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (reply(), "SOUND"),
        (b"\x1c" + reply()[1:], "SOUND"),
        (b"\x23" + reply()[1:], "STRAY"),
        (b"\x25" + reply()[1:], "STRAY"),
        (b"\x0c" + reply()[1:], "STRAY"),
        (reply().replace(NONCE, bytes(8)), "STRAY"),
        (reply(leap=3), "UNSYNCHRONISED"),
        (reply(stratum=16), "UNSYNCHRONISED"),
        (reply()[:8] + b"\0\x02\0\0" + reply()[12:], "UNSYNCHRONISED"),
        (reply()[:40] + bytes(8), "UNSYNCHRONISED"),
        (reply()[:40] + (2_208_988_800).to_bytes(4, "big") + bytes(4), "UNSYNCHRONISED"),
        (reply(stratum=0, reference=b"INIT"), "UNSYNCHRONISED"),
        (reply(stratum=0, reference=b"RATE"), "SLOW_DOWN"),
        (reply(stratum=0, reference=b"DENY"), "GO_AWAY"),
        (reply(stratum=1, reference=b"DENY"), "SOUND"),
    ],
)
def test_replies(packet, expected):
    assert verdict(packet) == getattr(clock_ntp, expected)


def test_leap_seconds_fall_only_at_the_ends_of_june_and_december():
    for day in range(3000):
        tomorrow = date(2020, 1, 2) + timedelta(day)
        is_due = (tomorrow.month, tomorrow.day) in ((1, 1), (7, 1))
        assert clock_ntp.next_leap_s(86_400 * day + 5) == is_due * 86_400 * (day + 1)


def test_noise_on_every_input_leaves_a_state_that_can_be_read(engine):
    rng, core, words = Random(2), Core(engine), ints(12)
    kernel, state, now_us = core.kernel, core.state, 0
    for _ in range(1500):
        now_us = (now_us + int(10 ** rng.uniform(2, 8))) % 2**30
        kernel.advance(state, now_us)
        data = mutated(rmc(), rng) if rng.random() < 0.5 else bytearray(rng.randbytes(80))
        kernel.take_nmea(state, data, len(data), 1)
        kernel.take_pulse(state, (now_us - rng.randrange(10**5)) % 2**30, rng.randrange(2))
        sent_us = (now_us - rng.randrange(4 * 10**5)) % 2**30
        kernel.take_reply(state, REQUEST, mutated(reply(), rng), sent_us, now_us, 32)
        kernel.describe(state, 1, 1, words)
        assert abs(ClockState.decode(bytes(words)).error_ppm) < 1e-3


def test_garbled_replies_among_good_ones_do_no_harm(monkeypatch):
    rng, packet = Random(3), Reply.packet
    monkeypatch.setattr(
        Reply,
        "packet",
        lambda self: mutated(packet(self), rng) if rng.random() < 0.3 else packet(self),
    )
    trial = rig.simulate(rig.NTP, 4000, 1, Fault())
    assert trial.worst_harm_ppm() == 0
    assert abs(trial.error_ppm[-1]) < 1.5
