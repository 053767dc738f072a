"""A change of settings: read alike everywhere, checked for the chip, and made with one meter."""

import json

import numpy as np
import pytest
from boards.changes_at_random import change_at_random

from gridfreq.records import Event, Report
from gridfreq.setup import changes, chips, settings
from gridfreq_tools import link
from gridfreq_tools.link.messages import Reply
from gridfreq_tools.signals import FrequencyStep, PhaseLoss, Scenario
from gridfreq_tools.virtual import Live, Sine, VirtualBoard
from support import run_micropython

PAIRS = ["mu=.5", "params.mu=2e-2", "hold=OFF", "protection=off", "over1_s=", "pins=[26]"]
PAIRS += ["wifi_password=1e5", 'mqtt="a b"', "ntp=null", "method=true story", "window=8"]


def on(chip, **stored):
    return settings.checked({**chips.defaults(chip, ""), **stored})


def test_a_board_reads_each_pair_as_the_host_does():
    script = f"""
        import json
        from gridfreq.setup.changes import parse
        print(json.dumps([parse(pair) for pair in {PAIRS}]))
    """
    values = [0.5, 0.02, False, "off", None, [26], "1e5", "a b", None, "true story", 8]
    assert run_micropython(script) == [list(changes.parse(pair)) for pair in PAIRS]
    assert [changes.parse(pair)[1] for pair in PAIRS] == values


def test_board_takes_a_methods_parameter_and_a_trips_limit_by_name(rig):
    run = rig(
        """
        import json
        from gridfreq import Board
        board = Board(**rig.plug(rig.Sampler(), method="aclms", mu=0.02, rocof_hz_s=2))
        hz = next(each for each in board if each.status == "ok").frequency_hz
        print(json.dumps({"hz": hz, "settings": board.settings}))
        """
    )
    assert (run.settings["params"], run.settings["protection"]) == ({"mu": 0.02}, {"rocof_hz_s": 2})
    assert run.hz == pytest.approx(50.05, abs=0.03)


@pytest.mark.parametrize(
    ("chip", "rate_hz", "at_60_hz"),
    [("RP2040", 3200, 3840), ("ESP32C3", 1200, 1440), ("RP2040", 1600, 1600)],
)
def test_only_the_chips_usual_rate_follows_the_nominal_frequency(chip, rate_hz, at_60_hz):
    old = on(chip, rate_hz=rate_hz)
    assert changes.changed(old, {"nominal_hz": 60}, chip)["rate_hz"] == at_60_hz
    assert changes.changed(old, {"nominal_hz": 60, "rate_hz": 960}, chip)["rate_hz"] == 960


@pytest.mark.parametrize(
    ("chip", "change", "cause"),
    [
        ("RP2040", {"pps_pin": 40}, "pps_pin 40 is not a free pin of the RP2040"),
        ("RP2040", {"trip_pin": 30}, "trip_pin 30 is not a free pin"),
        ("RP2350", {"trip_pin": 30, "board": "pico2"}, "trip_pin 30 is not a free pin"),
        ("RP2040", {"pins": [25, 26, 27]}, "GPIO 25 has none"),
        ("RP2040", {"pps_pin": 6, "gps_uart": 0, "gps_rx_pin": 3}, "must be 1, 13 or 17"),
        ("RP2040", {"pps_pin": 2, "gps_uart": 0, "gps_rx_pin": 5}, "must be 1, 13 or 17"),
        ("RP2040", {"pps_pin": 4, "gps_uart": 1, "gps_rx_pin": 5}, "also takes GPIO 4"),
        ("ESP32", {"trip_pin": 35}, "only an input"),
        ("ESP32", {"trip_pin": 6}, "not a free pin"),
        ("ESP32", {"pps_pin": 1}, "not a free pin"),
        ("ESP32", {"pps_pin": 4, "gps_uart": 0, "gps_rx_pin": 5}, "console"),
        ("ESP32", {"pins": [25, 26, 27], "wifi_ssid": "home"}, "with Wi-Fi"),
        ("ESP32S3", {"trip_pin": 19}, "not a free pin"),
        ("ESP32C3", {"pins": [0, 1, 6]}, "GPIO 6 has none"),
        ("ESP32C3", {"pps_pin": 6, "gps_uart": 2, "gps_rx_pin": 7}, "no gps_uart 2"),
    ],
)
def test_a_pin_that_cannot_serve_is_refused(chip, change, cause):
    with pytest.raises(ValueError, match=cause):
        changes.changed(on(chip), change, chip)


@pytest.mark.parametrize(
    ("chip", "pps_pin", "gps_uart", "gps_rx_pin"),
    [("RP2040", 2, 0, 1), ("ESP32", 27, 2, 26), ("ESP32S3", 15, 1, 16), ("ESP32C3", 6, 1, 7)],
)
def test_the_documented_gps_pins_are_taken(chip, pps_pin, gps_uart, gps_rx_pin):
    change = {"pps_pin": pps_pin, "gps_uart": gps_uart, "gps_rx_pin": gps_rx_pin}
    assert changes.changed(on(chip), change, chip).items() >= change.items()


def test_a_bad_pin_that_an_earlier_release_stored_blocks_no_other_change():
    assert changes.changed(on("RP2040", pps_pin=40), {"hold": False}, "RP2040")["pps_pin"] == 40


def test_random_changes_on_a_heap_like_a_pico_ws(real_micropython):
    stored = {"board": "pico_w", "pins": [26, 27, 28], "wifi_ssid": "home"}
    stored["mqtt"] = "mqtt://localhost.invalid"  # It has no name server to ask.
    virtual = VirtualBoard(Live(Sine(50.1)), settings=stored, realtime=False)
    with virtual, link.connect(virtual.port, timeout_s=60) as board:
        log = change_at_random(board, 30, 3, 50.1, [1600, 3200, 6400])
    assert {restarts for _, restarts, _ in log} == {True, False} and not any(virtual.pins.values())


def test_health_says_when_the_relay_is_armed_and_a_restart_keeps_it_so(rig):
    run = rig(
        """
        program = rig.start(rig.Sampler())
        rig.play(program, 250)
        rig.command(program, b"set profile=precise")
        is_armed = program.board.armed
        rig.play(program)
        rig.finish(program, is_armed=is_armed)
        """,
        Scenario(PhaseLoss("abc", start_s=0, duration_s=1.5), duration_s=4),
    )
    assert [health.armed for health in run.of(link.Health)] == [False, True, True] and run.is_armed


def test_a_change_that_the_meter_does_not_depend_on_leaves_it_running(rig):
    run = rig(
        """
        program = rig.start(rig.Sampler())
        rig.play(program, 50)
        for line in (b"wifi_password=other", b"trip_pin=5 watchdog=on", b"baud=115200"):
            rig.command(program, b"set " + line)
            rig.play(program, 20)
        rig.play(program)
        rig.finish(program, level=program.board.trip_pin.level)
        """
    )
    runs = [{"run": about.run} for about in run.of(link.Description)]
    assert [reply.value for reply in run.of(Reply)] == runs[1:] and run.level == 0
    assert np.diff([report.time_s for report in run.of(Report)]) == pytest.approx(0.02, abs=1e-4)
    assert {report.status for report in run.of(Report)[10:]} == {"ok"}
    assert run.of(link.Health)[-1].blind_s == 0


SABOTAGE = {
    "no RAM for the meter": """
        from gridfreq import Meter
        real = Meter.__init__
        def made(self, *args, **options):
            if options["profile"] == "precise":
                raise MemoryError
            real(self, *args, **options)
        Meter.__init__ = made
        """,
    "too slow": """
        from gridfreq import Meter
        real = Meter.feed
        def feed(self, counts):
            rig.clock.sleep_ms(15 if self.window_s > 0.2 else 0)
            return real(self, counts)
        Meter.feed = feed
        """,
    "no samples": """
        from gridfreq import Board
        real = rig.Sampler.read
        rig.Sampler.read = lambda self: None if Board._latest.meter.window_s > 0.2 else real(self)
        """,
    "flash is full": """
        from gridfreq.setup import storage
        def write(text):
            raise OSError(28)
        storage.write = write
        """,
}


@pytest.mark.parametrize(
    ("fault", "cause"),
    list(
        zip(
            SABOTAGE,
            ["too little RAM", "cannot keep up", "gives no samples", "OSError"],
            strict=True,
        )
    ),
)
def test_whatever_fails_the_old_meter_measures_and_trips_on(rig, fault, cause):
    run = rig(
        SABOTAGE[fault]
        + """
        program = rig.start(rig.Sampler(), trip_pin=5)
        rig.play(program, 100)
        rig.type_in(program, b"set profile=precise trip_pin=6\\r")
        rig.play(program)
        rig.finish(program, settings=program.board.settings, level=program.board.trip_pin.level)
        """,
        Scenario(FrequencyStep(2.5, start_s=3), duration_s=5),
    )
    assert cause in run.of(Reply)[0].error
    assert (run.settings["profile"], run.settings["trip_pin"], run.level) == ("fast", 5, 1)
    assert [event.name for event in run.of(Event)] == ["trip_overfrequency"]
    assert run.of(link.Description)[-1].profile == "fast"


def test_with_no_room_for_the_check_beside_the_meter_it_is_made_after_a_reset(rig):
    run = rig(
        """
        from gridfreq.setup import meter
        def plan(**options):
            if not program.board.is_closed:
                raise MemoryError
            return real(**options)
        program = rig.start(rig.Sampler())
        real, meter.plan = meter.plan, plan
        rig.type_in(program, b"set mu=20\\rset profile=precise\\r")
        rig.play(program)
        rig.finish(program)
        """
    )
    assert ["named mu" in (reply.error or "") for reply in run.of(Reply)] == [True, False]
    assert [about.profile for about in run.of(link.Description)] == ["fast", "fast", "precise"]
    assert run.of(Report)[-1].status == "ok" and not run.of(Event)


def test_a_change_that_runs_out_of_ram_half_made_is_completed_after_a_reset(rig):
    run = rig(
        """
        from gridfreq.setup import storage
        def write(text):
            if not program.board.is_closed:
                raise MemoryError
        program = rig.start(rig.Sampler())
        storage.write = write
        rig.type_in(program, b"set trip_pin=5\\r")
        rig.play(program)
        rig.finish(program, pin=program.board.settings["trip_pin"])
        """
    )
    assert (run.of(Reply)[0].error, run.pin, run.of(Report)[-1].status) == (None, 5, "ok")


@pytest.mark.parametrize(("last_gap", "is_tripped"), [(2500, False), (5000, True)])
def test_a_commands_time_excuses_that_much_loss_in_any_number_of_gaps(rig, last_gap, is_tripped):
    run = rig(
        f"""
        program = rig.start(rig.Sampler(losses={{60: 30, 62: 300, 64: {last_gap}}}))
        rig.play(program, 58)
        program.board.excuse(1000)
        rig.play(program)
        rig.finish(program, is_tripped=program.board.tripped)
        """
    )
    assert run.is_tripped == is_tripped


def test_an_excuse_that_was_not_needed_does_not_cover_a_later_gap(rig):
    run = rig(
        """
        program = rig.start(rig.Sampler(losses={220: 2500}))
        rig.play(program, 58)
        program.board.excuse(1000)
        rig.play(program)
        rig.finish(program)
        """
    )
    assert [event.name for event in run.of(Event)] == ["trip_loss_of_mains"]


def test_the_windows_of_gaps_close_together_are_counted_as_blind_once(rig):
    run = rig(
        """
        program = rig.start(rig.Sampler(losses=dict.fromkeys([96, 98, 100, 102, 200], 32)))
        rig.play(program)
        rig.finish(program, blind_s=program.board.blind_s, window_s=program.board.meter.window_s)
        """
    )
    assert run.blind_s == pytest.approx(5 * 0.01 + 3 * 0.02 + 2 * run.window_s, abs=0.002)


def test_the_time_of_a_restart_is_counted_as_blind_and_does_not_trip(rig):
    run = rig(
        """
        sampler = rig.Sampler()
        program = rig.start(sampler)
        rig.play(program, 100)
        sampler.start = lambda: (rig.clock.sleep_ms(2000), rig.Sampler.start(sampler))
        rig.type_in(program, b"set hold=false\\r")
        rig.play(program)
        rig.finish(program, window_s=program.board.meter.window_s)
        """
    )
    health = run.of(link.Health)[-1]
    assert (health.lost_samples, health.events) == (6400, 0)
    assert health.blind_s == pytest.approx(2 + run.window_s)


class TestCache:
    BOOT = """
        import json
        sys.modules["gridfreq.setup"] = None if {forbids} else __import__("gridfreq.setup").setup
        from gridfreq import Board
        board = Board({changes})
        report = next(each for each in board if each.status == "ok")
        print(json.dumps({{"hz": report.frequency_hz, "window_s": board.meter.window_s}}))
    """

    @pytest.fixture
    def boot(self, rig, tmp_path):
        """Give a start's results, and whether it could do without set-up."""

        def boot(changes=""):
            try:
                return rig(self.BOOT.format(forbids=True, changes=changes)), True
            except AssertionError:
                return rig(self.BOOT.format(forbids=False, changes=changes)), False

        (tmp_path / "gridfreq.json").write_text('{"sampler": "rig", "method": "aclms"}')
        return boot

    def test_the_second_start_loads_no_set_up_and_reads_the_same(self, boot):
        (first, was_cached), (second, is_cached) = boot(), boot()
        assert (was_cached, is_cached, second.hz) == (False, True, first.hz)

    def test_it_follows_the_settings(self, boot, tmp_path):
        first, _ = boot()
        (tmp_path / "gridfreq.json").write_text('{"sampler": "rig", "profile": "precise"}')
        second, is_cached = boot()
        assert not is_cached and second.window_s > 2 * first.window_s

    @pytest.mark.parametrize(
        "damage",
        [lambda data: data[:-99], lambda data: data.replace(b"AAAA", b"AAAB", 1), lambda _: b""],
    )
    def test_a_damaged_one_is_made_again(self, boot, tmp_path, damage):
        first, _ = boot()
        path = tmp_path / "gridfreq.cache/meter.plan"
        path.write_bytes(damage(path.read_bytes()))
        assert [(run.hz, is_cached) for run, is_cached in (boot(), boot())] == [
            (first.hz, False),
            (first.hz, True),
        ]

    @pytest.mark.parametrize("other", ["gridfreq.__version__", "gridfreq.chip.MACHINE"])
    def test_one_from_another_version_or_chip_is_not_used(self, boot, rig, other):
        rig(f"\nimport gridfreq.chip\n{other} = 'other'\ngridfreq.Board()\nprint('{{}}')")
        assert not boot()[1]

    def test_a_programs_password_is_not_kept(self, boot, tmp_path):
        boot("wifi_password='sesame'")
        assert {b"sesame" in path.read_bytes() for path in tmp_path.glob("*.cache/*")} == {False}

    def test_set_leaves_it_ready_for_the_next_start(self, boot, rig, tmp_path):
        rig(
            """
            program = rig.start(rig.Sampler())
            rig.command(program, b"set profile=precise clock_ppm=3.3")
            rig.finish(program)
            """
        )
        assert json.loads((tmp_path / "gridfreq.json").read_text())["profile"] == "precise"
        assert boot()[1]


@pytest.mark.parametrize("command", ["selftest", "capture on", "frames"])
def test_with_no_room_to_begin_a_run_the_old_one_goes_on(rig, command):
    run = rig(
        f"""
        from gridfreq.board import cache
        def get(*_):
            raise MemoryError
        program = rig.start(rig.Sampler())
        cache.Cache.get, sys.modules["gridfreq.board.cache"] = get, cache
        rig.play(program, 50)
        rig.command(program, b"{command}")
        rig.play(program)
        rig.finish(program)
        """
    )
    assert "too little RAM" in run.of(Reply)[0].error and len(run.of(link.Description)) == 1
    assert {report.status for report in run.of(Report)[10:]} == {"ok"}
    assert run.of(Report)[-1].time_s > 2.9
