"""ESP32 family: a timer's callback takes time-stamped readings, and a kernel evens them out.

Stock MicroPython has no DMA ADC and no hard interrupt here. A soft callback is the steadiest
there is: it runs between any two of the meter's steps, where a polling loop would wait for all
of them. It is still late now and then, so only the stamps are believed, never the timer.
"""

from array import array
from time import ticks_us  # type: ignore[attr-defined]

from machine import ADC, Pin, Timer
from micropython import const

from gridfreq import engine
from gridfreq.buffers import counts, floats, ints

_TICKS_MASK = const(0x3FFFFFFF)
_RING_CYCLES = const(3)
_TRIALS = const(33)
_CPU_SHARE_PERCENT = const(60)  # The rest is the meter's.


class Sampler:
    """Blocks have all phases at the same instants. `read` allocates nothing."""

    bits = 12
    skew_s = 0.0

    def __init__(self, settings: dict) -> None:
        self.phases = phases = settings["phases"]
        self.rate_hz = round(settings["rate_hz"])
        self.lost_samples = 0
        self._readers = [_reader(pin) for pin in settings["pins"][:phases]]
        if len(self._readers) < phases:
            raise ValueError("pins must be one a phase")
        self._kernel = kernel = engine.load("regrid", settings["engine"])
        self._head, self._tail = kernel.HEAD, kernel.TAIL
        self._state = ints(kernel.STATE_SIZE)
        self._curves = floats(kernel.CURVE_SIZE * phases)
        per_cycle = settings["blocks_per_cycle"]
        samples = round(self.rate_hz / settings["nominal_hz"] / per_cycle)
        self._block = counts(samples * phases)
        self._ring = ints(_RING_CYCLES * per_cycle * samples * (2 * phases + 1))
        self._nominal_hz = settings["nominal_hz"]
        self._error: "BaseException | None" = None
        self._timer: "Timer | None" = None

        frame_us, self._read_us = self._time_readings()
        limit_hz = _CPU_SHARE_PERCENT * 10_000 // frame_us
        if self.rate_hz > limit_hz:
            raise ValueError(
                "rate_hz is %d, but this board takes %d us to read %d phases: set at most %d"
                % (self.rate_hz, frame_us, phases, limit_hz)
            )

    def start(self) -> None:
        self.stop()
        self._kernel.prepare(
            self._state, self.rate_hz, self.phases, self._nominal_hz, self._read_us
        )
        self._timer = Timer(0)
        self._timer.init(mode=Timer.PERIODIC, freq=self.rate_hz, callback=self._take_frame)

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()
            self._timer = None

    def read(self) -> "array[int] | None":
        self._raise_error()
        kernel, state = self._kernel, self._state
        if not kernel.fill(state, self._curves, self._ring, self._block):
            return None
        self.lost_samples = state[kernel.LOST]
        state[kernel.LOST] = 0
        return self._block

    def _take_frame(self, _timer: object) -> None:
        try:
            ring, state = self._ring, self._state
            i = state[self._head]
            ring[i] = ticks_us()
            for read_uv in self._readers:
                ring[i + 1] = read_uv()
                i += 2
                ring[i] = ticks_us()
            i = (i + 1) % len(ring)
            if i != state[self._tail]:  # A full ring leaves a hole in the stamps.
                state[self._head] = i
            return
        except BaseException as error:
            # MicroPython would print it and carry on, and so swallow Ctrl-C.
            self._error = error

    def _raise_error(self) -> None:
        if self._error:
            error, self._error = self._error, None
            raise error

    def _time_readings(self) -> "tuple[int, int]":
        """The median time of a whole callback, and of its slowest reading."""
        ring = self._ring
        frames_us, reads_us = [], []
        for _ in range(_TRIALS):
            self._state[self._head] = 0
            began_us = ticks_us()
            self._take_frame(None)
            frames_us.append((ticks_us() - began_us) & _TICKS_MASK)
            self._raise_error()
            stamps = range(0, 2 * self.phases, 2)
            reads_us.append(max((ring[i + 2] - ring[i]) & _TICKS_MASK for i in stamps))
        return sorted(frames_us)[_TRIALS // 2], sorted(reads_us)[_TRIALS // 2]


def _reader(pin: int) -> "ADC.read_uv":
    try:
        return ADC(Pin(pin), atten=ADC.ATTN_11DB).read_uv
    except ValueError:
        raise ValueError("GPIO %d has no ADC: see the board's wiring for those that do" % pin)
