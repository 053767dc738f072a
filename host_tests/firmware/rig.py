"""Runs on MicroPython: a board's clock, pins and ADC around the real loop. None of it allocates."""

import sys
from array import array
from time import gmtime

_MASK = (1 << 30) - 1


class Clock:
    """Stands in for `time`, with a board's 30-bit ticks. Only sleeping moves it on."""

    def __init__(self):
        self.now_us = self.elapsed_us = 0
        self.gmtime = gmtime

    def ticks_us(self):
        return self.now_us

    def ticks_ms(self):
        return self.elapsed_us // 1000

    def ticks_add(self, ticks, delta):
        return (ticks + delta) & _MASK

    def ticks_diff(self, a, b):
        return ((a - b + (1 << 29)) & _MASK) - (1 << 29)

    def sleep_ms(self, ms):
        self.now_us = (self.now_us + 1000 * ms) & _MASK
        self.elapsed_us += 1000 * ms


class Machine:
    class Pin:
        OUT = 1

        def __init__(self, number, mode=None, value=None):
            self.level = value

        def init(self, mode, value):
            self.level = value

        def value(self, level):
            self.level = level

    def __init__(self):
        self.feeds, self.started_at_us = 0, None

    def soft_reset(self):
        raise SystemExit

    def WDT(self, timeout):
        self.started_at_us = clock.elapsed_us
        return self

    def feed(self):
        self.feeds += 1


class Host:
    """Stands in for `select`: the port is writable while the host is `reading`."""

    POLLIN, POLLOUT = 1, 4
    reading = True

    def poll(self):
        return _Poller()


class _Poller:
    def register(self, stream, event):
        self.event = event

    def ipoll(self, timeout_ms):
        return (1,) if self.event == Host.POLLOUT and host.reading else ()


class Sampler:
    """Plays counts.bin in step with the clock. `losses` maps a block's number to samples lost."""

    bits, skew_s = 12, 0.0

    def __init__(self, rate_hz=3200, phases=3, losses=None, ends=False):
        self.rate_hz, self.phases, self.losses = rate_hz, phases, losses or {}
        self.file = open("counts.bin", "rb")  # noqa: SIM115
        self.block = array("H", bytearray(2 * phases * rate_hz // 100))
        self.blocks = self.lost_samples = 0
        self.ends, self.ended, self.running = ends, False, False

    def start(self):
        self.due_us, self.running = clock.elapsed_us, True

    def stop(self):
        self.running = False

    def read(self):
        if clock.elapsed_us < self.due_us:
            return None
        if self.file.readinto(self.block) < 2 * len(self.block):
            self.ended = True
            if self.ends:
                raise EOFError
            return None
        self.lost_samples = self.losses.get(self.blocks, 0)
        self.blocks += 1
        self.due_us += 10_000
        return self.block


def plug(sampler, **settings):
    """Make this the board's next sampler, and give the settings that choose it."""
    _Family.next = sampler
    settings = dict({"pins": [], "profile": "fast"}, **settings)  # whatever the chip's defaults
    return dict(settings, sampler="rig", rate_hz=sampler.rate_hz, phases=sampler.phases)


def start(sampler, stream=None, **settings):
    from gridfreq import app

    global latest, _boot
    changes = plug(sampler, **settings)
    _boot = lambda: app.start(stream or output, **changes)  # noqa: E731
    latest = _boot()
    return latest


def _after_soft_reset(first):
    """Boot again. The test's `first` program then shows the new one's board and port."""
    global latest
    sampler, port = latest.board.sampler, latest.port
    while True:
        _Family.next = sampler  # The signal goes on.
        try:
            latest = _boot()
            break
        except SystemExit:
            pass
    latest.port.poll_stdin = latest._poll_stdin = port.poll_stdin
    latest.port._readinto = port._readinto
    first.board, first.port = latest.board, latest.port


class _Family:
    next = None

    def Sampler(settings):
        sampler, _Family.next = _Family.next, None
        return sampler or Sampler(int(settings["rate_hz"]), settings["phases"])


def play(program, blocks=1 << 29):
    """Run the loop as main.py does."""
    while blocks and not program.board.sampler.ended:
        try:
            blocks -= latest.step() > 0
        except SystemExit:
            _after_soft_reset(program)
        latest.idle()


def play_locked(program, blocks=1 << 29):
    """Play with the heap locked. Return whether that went through."""
    import micropython

    micropython.heap_lock()
    try:
        play(program, blocks)
    except MemoryError:
        return False
    finally:
        micropython.heap_unlock()
    return not program.board.service_error


def command(program, line):
    from gridfreq.app.commands import obey

    try:
        obey(latest, line)
    except SystemExit:
        _after_soft_reset(program)


def slow_down_commands(duration_ms):
    """Each command then does nothing but take that long."""
    from gridfreq.app import commands

    commands.obey = lambda program, line: clock.sleep_ms(duration_ms)


def type_in(program, text):
    """Put bytes on the program's stdin. Give those that it has yet to read."""
    keys = bytearray(text)

    def readinto(byte):
        byte[0] = keys[0]
        keys[:1] = b""
        return 1

    program.port.poll_stdin = latest._poll_stdin = lambda _timeout_ms: (1,) if keys else ()
    program.port._readinto = readinto
    return keys


def finish(program, **results):
    import json

    from gridfreq.app.farewell import sign_off

    host.reading = True
    sign_off(latest, "the end of the signal")
    output.close()
    print(json.dumps(results))


sys.modules["gridfreq.samplers.rig"] = _Family
clock = sys.modules["time"] = Clock()
machine = sys.modules["machine"] = Machine()
host = Host()
latest = _boot = None
output = open("output.bin", "wb")  # noqa: SIM115
