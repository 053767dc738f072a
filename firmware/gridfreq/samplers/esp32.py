"""ESP32 family: a timer's callback takes time-stamped readings, and a kernel evens them out.

Stock MicroPython has no DMA ADC and no hard interrupt here. A soft callback is the steadiest
there is: it runs between any two of the meter's steps, where a polling loop would wait for all
of them. It is still late now and then, so only the stamps are believed, never the timer.
"""

import gc
from array import array
from time import ticks_us  # type: ignore[attr-defined]

from machine import ADC, Pin, Timer, freq
from micropython import const

from gridfreq import chip, engine
from gridfreq.buffers import counts
from gridfreq.prepared import first_state, prepared

_TICKS_MASK = const(0x3FFFFFFF)
_LATENESS_MS = const(250)
_TRIALS = const(33)
_CPU_SHARE_PERCENT = const(60)  # The rest is the meter's.
_BOOT_CPU_HZ = const(160_000_000)
_FULL_CPU_HZ = const(240_000_000)
# Or a pulse each second would always meet the callback at the same point, and be delayed alike.
_TIMER_OFFSET_HZ = 0.4

# An ESP32 is linear from about 150 to 2450 mV, and at its limits reads neither 0 V nor a known
# top. So the counts span a range just inside, where `clipped` can be told for certain.
_SPAN_UV = (200_000, 2_400_000)
_SPAN_RAW = (72, 2803)  # The same on a typical original ESP32: 142 mV, and 0.806 mV a step.


class Sampler:
    """Blocks have all phases at the same instants. `read` allocates nothing, and may be 250 ms
    late if MicroPython runs callbacks meanwhile."""

    bits = 12
    skew_s = 0.0

    def __init__(self, settings: dict) -> None:
        self.phases = phases = settings["phases"]
        self.rate_hz = round(settings["rate_hz"])
        if settings.get("wifi_ssid"):  # The radio needs all the RAM that there is.
            chip.low_room.clear()
        self.lost_samples = 0
        self.busy_us = 0  # The callbacks' time, for the caller to clear.
        self._kernel = engine.load("regrid", settings["engine"])
        self._readers, (low, high) = _readers(settings["pins"][:phases])
        if len(self._readers) < phases:
            raise ValueError("pins must be one a phase")
        self._read_phases = self._read_three if phases == 3 else self._read_one
        nominal_hz = settings["nominal_hz"]
        samples = round(self.rate_hz / nominal_hz / settings["blocks_per_cycle"])
        self._block = counts(samples * phases)
        self._ring_frames = self.rate_hz * _LATENESS_MS // 1000 + 2 * samples
        self._make_ring(2)
        self._head = self._tail = 0
        self._timer: "Timer | None" = None

        _speed_up()
        frame_us, self._read_us = self._time_readings()
        limit_hz = _CPU_SHARE_PERCENT * 10_000 // frame_us
        if self.rate_hz > limit_hz:
            raise ValueError(
                "rate_hz is %d, but this board takes %d us to read %d phases: set at most %d"
                % (self.rate_hz, frame_us, phases, limit_hz)
            )
        self._block_us = frame_us * samples
        grid = {"phases": phases, "rate_hz": self.rate_hz, "nominal_hz": nominal_hz}
        image = prepared("parts.grid", dict(grid, low=low, high=high))
        self._grid = first_state(image, self._kernel)

    def start(self) -> None:
        self.stop()
        if len(self._ring) < self._ring_frames:
            self._make_ring(self._ring_frames)
        if chip.low_room:
            chip.low_room.clear()
            gc.collect()
        self._kernel.restart(self._grid, self._read_us)
        self._head = self._tail = 0
        self._timer = Timer(0)
        self._timer.init(
            mode=Timer.PERIODIC, freq=self.rate_hz + _TIMER_OFFSET_HZ, callback=self._take_frame
        )

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()
            self._timer = None

    def read(self) -> "array[int] | None":
        kernel, grid = self._kernel, self._grid
        lost_samples = kernel.PAUSED
        while lost_samples == kernel.PAUSED:
            lost_samples = kernel.fill(grid, self._ring, self._head, self._block)
        self._tail = kernel.tail(grid)
        if lost_samples == kernel.WAITING:
            return None
        self.lost_samples = lost_samples
        self.busy_us = (self.busy_us + self._block_us) & (_TICKS_MASK >> 1)
        return self._block

    def next_sample_us(self) -> int:
        """The `ticks_us` of the sample that follows the block just read."""
        return self._kernel.next_sample_us(self._grid)

    # These three must have no `if` and no loop. MicroPython raises a waiting Ctrl-C at the next
    # branch, and in a callback it would only print it, and carry on.

    def _take_frame(self, _timer: object) -> None:
        try:
            ring, head = self._ring, self._head
            following = self._read_phases(ring, head) % len(ring)
            # A full ring keeps its head, which leaves a hole in the stamps.
            self._head = head + (following - head) * (following != self._tail)
            return
        except Exception:  # So does a reading that fails, as one may while the radio has the ADC.
            pass

    def _read_one(self, ring: "array[int]", i: int) -> int:
        ring[i] = ticks_us()
        ring[i + 1] = self._readers[0]()
        ring[i + 2] = ticks_us()
        return i + 3

    def _read_three(self, ring: "array[int]", i: int) -> int:
        read_a, read_b, read_c = self._readers
        ring[i] = ticks_us()
        ring[i + 1] = read_a()
        ring[i + 2] = ticks_us()
        ring[i + 3] = read_b()
        ring[i + 4] = ticks_us()
        ring[i + 5] = read_c()
        ring[i + 6] = ticks_us()
        return i + 7

    def _time_readings(self) -> "tuple[int, int]":
        """The median time of a whole callback, and of its slowest reading."""
        ring = self._ring
        frames_us, reads_us = [], []
        for _ in range(_TRIALS):
            self._head = 0
            began_us = ticks_us()
            self._take_frame(None)
            frames_us.append((ticks_us() - began_us) & _TICKS_MASK)
            stamps = range(0, 2 * self.phases, 2)
            reads_us.append(max((ring[i + 2] - ring[i]) & _TICKS_MASK for i in stamps))
        return sorted(frames_us)[_TRIALS // 2], sorted(reads_us)[_TRIALS // 2]

    def _make_ring(self, frames: int) -> None:
        """It is small until sampling starts. Zeros would need twice the RAM."""
        self._ring = array("i", range(frames * (2 * self.phases + 1)))


def _speed_up() -> None:
    if freq() == _BOOT_CPU_HZ:  # Any other speed is the user's choice.
        try:
            freq(_FULL_CPU_HZ)
        except ValueError:  # A C3 goes no faster.
            pass


def _readers(pins: "list[int]") -> "tuple[list, tuple[int, int]]":
    """A function for each pin, and what they read at the ends of the range."""
    adcs = [_adc(pin) for pin in pins]
    try:
        for adc in adcs:
            adc.read_uv()
    except OSError:
        lack = "this chip's ADC has no calibration eFuse"
        if chip.NAME != "ESP32":
            raise ValueError(lack + ": it may be an engineering sample, so use another board")
        print("warning: %s: voltages may be 10%% out until `gridfreq calibrate`" % lack)
        return [adc.read for adc in adcs], _SPAN_RAW
    return [adc.read_uv for adc in adcs], _SPAN_UV


def _adc(pin: int) -> ADC:
    try:
        return ADC(Pin(pin), atten=ADC.ATTN_11DB)
    except ValueError:
        raise ValueError("GPIO %d has no ADC: see the board's wiring for those that do" % pin)
