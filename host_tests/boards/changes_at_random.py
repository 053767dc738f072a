"""Changes a running board's settings again and again, and checks what each change does."""

import random

import pytest

from gridfreq.methods import METHODS
from gridfreq.records import Event, Report
from gridfreq_tools import link
from gridfreq_tools.errors import InputError

HEAP_SCATTER_BYTES = 512  # Two starts with the same settings differ by less.
BAD = [
    {"method": "magic"},
    {"method": "aclms", "phases": 3, "mu": 9},
    {"method": "wlms3", "window": 50_000},
    {"profile": "precise", "nominal_hz": 55},
    {"over1_hz": 20},
    {"rate_hz": 100},
    {"trip_pin": 60},
    {"pps_pin": 60},
    {"pins": [7, 8, 9]},
    {"harmonics": True},
    {"sampler": "absent"},
    {"mqtt": "http://localhost", "wifi_ssid": "home"},
]


def drawn(rng, rates_hz, has_network):
    """A good change, and whether the meter depends on it."""
    method = rng.choice(sorted(METHODS))
    for_meter = [
        {"method": method, "phases": rng.choice(METHODS[method].phases)},
        {"method": method, "phases": 3},
        {"method": "quarter-cycle", "phases": rng.choice([1, 3])},
        {"profile": rng.choice(["fast", "precise"])},
        {"rate_hz": rng.choice(rates_hz)},
        {"clock_ppm": rng.randint(-20, 20), "rocof_hz_s": rng.choice([1, 2])},
    ]
    others = [{"trip_pin": rng.choice([4, 5])}]
    if has_network:
        others += [{"mqtt": f"mqtt://me:{rng.randrange(10**6)}@localhost"}]
    change = rng.choice(for_meter + others)
    return change, change in for_meter


def next_health(board, frequency_hz):
    """Wait for a good reading and then for the health, and find no event meanwhile."""
    has_read = False
    for message in board:
        assert not isinstance(message, Event), message
        if isinstance(message, link.Text):
            assert message.line.strip() in ("", "MPY: soft reboot")
        if isinstance(message, Report):
            assert has_read or message.time_s < 20, "it has had no reading"
            has_read |= message.status == "ok"
            if message.status == "ok":
                assert message.frequency_hz == pytest.approx(frequency_hz, abs=0.05)
        elif isinstance(message, link.Health) and has_read:
            assert not message.tripped and not message.events
            return message
    pytest.fail("the meter stopped")


def free_bytes_with(board, settings):
    """After a restart, as the first start also holds the names of set-up."""
    board.set(**settings)
    return board.selftest()["heap_free_bytes"]


def change_at_random(board, count, seed, frequency_hz, rates_hz, is_full=False):
    """Give each change with the health after it. A third of them are bad.

    A board that `is_full` may need a reset to check a method's parameter.
    """
    rng, has_network = random.Random(seed), bool(board.settings()["mqtt"])
    bad, log = rng.sample(BAD, count // 3), []
    health = next_health(board, frequency_hz)
    for number in range(count):
        before, run, blind_s = board.settings(), board.description.run, health.blind_s
        if is_bad := number % 3 == 2:
            change, restarts = bad.pop(), False
            with pytest.raises(InputError, match="the board refused"):
                board.set(**change)
            assert board.settings() == before
        else:
            change, restarts = drawn(rng, rates_hz, has_network)
            board.set(**change)
            now = board.settings()
            shown = {**(now["protection"] or {}), **now, "mqtt": change.get("mqtt")}
            assert shown.items() >= change.items()
        board.command("get")
        while board.read(0):  # What came before the reply
            pass
        health = next_health(board, frequency_hz)
        if is_full and change.keys() & {"mu", "window"}:
            restarts = board.description.run != run
        assert board.description.run == (run + (restarts or not is_bad)) & 0xFFFF, change
        assert health.blind_s > blind_s or not restarts
        assert board.description.engine == "native"
        log.append((change, restarts, health.blind_s - blind_s))
    return log
