"""Nothing outside stops the measurement or the trips: not the host, a command or the sampler."""

import pytest

from gridfreq.records import Event, Report
from gridfreq_tools.link import Description, Health
from gridfreq_tools.link.messages import Reply
from gridfreq_tools.signals import FrequencyStep, Sag, Scenario

FALLING = Scenario(FrequencyStep(-4, start_s=1), duration_s=5)
OUTAGE = Scenario(Sag("A", 0.0, start_s=1, duration_s=9), duration_s=3)


def trips(run):
    return [event.name for event in run.of(Event) if event.name.startswith("trip")]


@pytest.mark.parametrize(
    ("chip", "baud"), [("RP2040", 0), ("ESP32S3", 115200), ("ESP32C3", 115200), ("ESP32C3", 0)]
)
@pytest.mark.parametrize("stuck_blocks", [0, 4, 40, 350])
def test_no_write_waits_for_a_host_that_stops_reading_and_then_sleeps(
    rig, chip, baud, stuck_blocks
):
    run = rig(
        f"""
        import usb
        port = usb.Usb({chip!r})
        program = rig.start(rig.Sampler(), port, baud={baud}, trip_pin=5)
        locked = rig.play_locked(program, 51)
        for port.host, blocks in (("stuck", {stuck_blocks}), ("asleep", {350 - stuck_blocks})):
            locked &= rig.play_locked(program, blocks)
        pin, port.host = program.board.trip_pin.level, "reading"
        rig.play(program)
        rig.finish(program, locked=locked, pin=pin, waited_ms=port.waited_ms)
        """,
        FALLING,
    )
    assert run.locked and run.waited_ms == 0 and run.pin == 1
    assert run.of(Report)[-1].samples == len(run.counts)


@pytest.mark.parametrize(
    ("chip", "host", "goes_on", "waited_ms"),
    [
        ("ESP32C3", "closed", True, 200),
        ("ESP32S3", "closed", True, 0),
        ("ESP32S3", "stuck", False, 500),
    ],
)
def test_input_while_usb_is_stuck_wins_the_uart_back(rig, chip, host, goes_on, waited_ms):
    run = rig(
        f"""
        import usb
        port = usb.Usb({chip!r})
        program = rig.start(rig.Sampler(), port, baud=115200)
        rig.play(program, 20)
        port.host = {host!r}
        for _ in range(4):
            rig.play(program, 50)
            rig.type_in(program, b"\\r")
        writes = port.writes
        rig.play(program, 50)
        rig.finish(program, writes=port.writes - writes, waited_ms=port.waited_ms)
        """
    )
    assert (run.writes > 40, run.waited_ms) == (goes_on, waited_ms)


@pytest.mark.parametrize("chip", ["ESP32C3", "ESP32S3"])
def test_a_slow_command_on_the_uart_is_not_taken_for_a_stuck_usb(rig, chip):
    run = rig(
        f"""
        import usb
        port = usb.Usb({chip!r})
        port.host = "closed"
        program = rig.start(rig.Sampler(), port, baud=115200)
        rig.play(program, 50)
        rig.type_in(program, b"\\r")
        rig.play(program, 20)
        rig.slow_down_commands(500)
        rig.type_in(program, b"selftest\\r")
        rig.play(program, 50)
        writes = port.writes
        rig.play(program, 50)
        rig.finish(program, writes=port.writes - writes)
        """
    )
    assert run.writes > 40


def test_a_sampler_that_stops_trips_and_its_time_is_counted_once(rig):
    run = rig(
        """
        sampler = rig.Sampler(losses={100: 6400})
        program = rig.start(sampler, trip_pin=5)
        rig.play(program, 100)
        sampler.due_us += 2_000_000
        while not program.board.trip_pin.level and rig.clock.elapsed_us < 2_900_000:
            program.step()
            program.idle()
        tripped_s = rig.clock.elapsed_us / 1e6
        rig.finish(program, tripped_s=tripped_s, locked=rig.play_locked(program))
        """
    )
    assert trips(run) == ["trip_loss_of_mains"] and 1.45 < run.tripped_s < 1.7 and run.locked
    assert (run.of(Health)[-1].lost_samples, run.of(Health)[-1].overruns) == (6400, 1)
    assert run.of(Report)[-1].samples == len(run.counts) + 6400


def test_a_stalled_sampler_starves_the_watchdog(rig):
    run = rig(
        """
        sampler = rig.Sampler()
        program = rig.start(sampler, watchdog=True)
        program.board.uptime_s = program.health[8] = 10
        rig.play(program, 250)
        feeds, sampler.due_us = rig.machine.feeds, sampler.due_us + 3_000_000
        rig.play(program, 1)
        rig.finish(program, feeds=[feeds, rig.machine.feeds])
        """
    )
    assert run.feeds == [1, 1]


@pytest.mark.parametrize(("is_command", "expected"), [(True, []), (False, ["trip_loss_of_mains"])])
def test_samples_lost_to_a_command_do_not_trip(rig, is_command, expected):
    run = rig(
        f"""
        program = rig.start(rig.Sampler(losses={{100: 3200}}))
        rig.play(program, 100)
        rig.slow_down_commands(1000)
        if {is_command}:
            rig.type_in(program, b"slow\\r")
        rig.play(program)
        rig.finish(program)
        """
    )
    assert trips(run) == expected and run.of(Health)[-1].lost_samples == 3200


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (Scenario(duration_s=3), []),
        (FALLING, ["trip_underfrequency"]),
        (OUTAGE, ["trip_loss_of_mains"]),
    ],
    ids=["steady", "falling", "outage"],
)
def test_a_flood_of_restarts_neither_causes_nor_hides_a_trip(rig, scenario, expected):
    run = rig(
        """
        program = rig.start(rig.Sampler())
        rig.type_in(program, b"frames\\r" * 1000)
        rig.play(program)
        rig.finish(program)
        """,
        scenario,
    )
    assert [name for name in trips(run) if name != "trip_rocof"] == expected
    assert len(run.of(Reply)) >= 5


def test_a_restart_does_not_let_a_standing_trip_be_reset(rig):
    run = rig(
        """
        program = rig.start(rig.Sampler(), trip_pin=5)
        rig.play(program, 200)
        rig.type_in(program, b"set profile=precise\\rreset-trips\\r")
        rig.play(program)
        rig.finish(program, pin=program.board.trip_pin.level)
        """,
        OUTAGE,
    )
    assert trips(run) == ["trip_loss_of_mains"] and run.pin == 1
    assert "still past its limit" in run.of(Reply)[1].error


def test_asking_again_allocates_nothing_and_is_up_to_date(rig):
    """A collection would cost an ESP32 samples."""
    run = rig(
        """
        program = rig.start(rig.Sampler())
        rig.play(program, 150)
        commands = (b"get\\r", b"get hold\\r", b"events\\r", b"help\\r", b"reset-trips\\r")
        for play in (rig.play, rig.play_locked):
            locked = []
            for command in commands:
                rig.type_in(program, command)
                locked.append(play(program, 40))
        rig.type_in(program, b"set hold=false\\rget hold\\r")
        rig.play(program)
        rig.finish(program, locked=locked)
        """,
        Scenario(Sag("A", 0.5, start_s=1.2, duration_s=0.1), duration_s=7),
    )
    replies = [reply.value for reply in run.of(Reply)]
    assert run.locked == [True] * 5 and replies[:2] + replies[3:5] == replies[5:7] + replies[8:10]
    assert [(each["event"], each["ago_s"]) for each in replies[2] + replies[7]] == [
        ("sag_start", 1),
        ("sag", 1),
        ("sag_start", 3),
        ("sag", 3),
    ]
    assert replies[-1] == {"hold": False}


def test_the_clock_command_stores_the_rate_and_begins_no_run(rig):
    run = rig(
        """
        class Service:
            def __init__(self, board, settings):
                pass

            def take_host_rate(self, ppm, uncertainty_ppm):
                taken.extend([ppm, uncertainty_ppm])

        sys.modules["gridfreq.clock"] = type("Module", (), {"Service": Service})
        program, taken = rig.start(rig.Sampler()), []
        rig.command(program, b"clock -1.5 0.5")
        rig.command(program, b"clock 1.5")
        from gridfreq.setup.settings import load
        rig.finish(program, taken=taken, stored_ppm=load()["clock_ppm"])
        """
    )
    assert run.taken == [-1.5, 0.5] and run.stored_ppm == -1.5
    assert "clock takes" in run.of(Reply)[1].error and len(run.of(Description)) == 1


def test_what_follows_ctrl_c_is_left_for_the_repl(rig):
    run = rig(
        """
        program = rig.start(rig.Sampler())
        keys = rig.type_in(program, b"\\r\\x03\\r\\x01")
        try:
            rig.play(program)
        except KeyboardInterrupt:
            from gridfreq.app.farewell import sign_off
            sign_off(program, "Ctrl-C")
        print('{"left": %s}' % list(keys))
        """
    )
    assert bytes(run.left) == b"\r\x01"


def test_load_includes_the_samplers_callbacks(rig):
    run = rig(
        """
        sampler = rig.Sampler()
        program = rig.start(sampler)
        sampler.busy_us = 0
        while not sampler.ended:
            sampler.busy_us += 4000
            rig.play(program, 1)
        rig.finish(program)
        """
    )
    assert [health.load for health in run.of(Health)] == [0.4] * 3


def test_the_selftest_does_not_count_the_samples_that_its_own_look_at_the_heap_costs(rig):
    run = rig(
        """
        import gc
        sampler = rig.Sampler()
        program = rig.start(sampler)
        from gridfreq.app import examination

        class Gc:
            collect, mem_free = gc.collect, gc.mem_free

            def mem_alloc(self):
                sampler.losses[sampler.blocks + 1] = 12
                return 0

        examination.gc = Gc()
        result = examination.examine(program)
        rig.finish(program, result=result, lost=program.board.lost_samples)
        """
    )
    assert run.result["passed"] and run.lost == 12
