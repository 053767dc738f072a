"""RP2040 and RP2350: the ADC runs free and DMA fills a ring, with no help from the CPU.

    ADC, round robin -> FIFO -> `mover` channel -> ring of blocks -> read() copies one out
                                `rewinder` channel: sends the mover back to the ring's start

The mover's count gives its place in the ring, and the millisecond clock the laps it has made.
"""

from array import array
from time import sleep_ms, ticks_ms  # type: ignore[attr-defined]

from machine import mem32
from micropython import const
from rp2 import DMA

from gridfreq.buffers import counts
from gridfreq.engine import visit

_RING_CYCLES = const(4)
_TICKS_MASK = const(0x3FFFFFFF)

_CS_ENABLE = const(1)
_CS_START_MANY = const(1 << 3)
_CS_READY = const(1 << 8)
_CS_ERROR = const(1 << 9)
_CS_ERROR_STICKY = const(1 << 10)
_CS_CHANNEL_SHIFT = const(12)
_CS_CHANNEL = const(15 << _CS_CHANNEL_SHIFT)
_CS_ROUND_ROBIN_SHIFT = const(16)
_FCS_TO_DMA = const(1 | 1 << 3 | 1 << 24)  # FIFO on, and a DMA request for each result
_FCS_EMPTY = const(1 << 8)
_FCS_UNDER_OVER = const(3 << 10)
_DMA_ENABLE = const(1)
_DMA_WRITE_ADDRESS_TRIGGER = const(11)


class Sampler:
    """`read` allocates nothing, and may be nearly two cycles late."""

    bits = 12

    def __init__(self, settings: dict) -> None:
        fitted = visit("samplers.rp2_adc", "fit", settings)
        self._cs, self._request, self._channels, self._divider, self.rate_hz = fitted
        self.phases = phases = settings["phases"]
        self.skew_s = 1 / (self.rate_hz * phases)
        self.lost_samples = 0

        self._fcs, self._fifo = self._cs + 8, self._cs + 12
        self._running = _CS_ENABLE | _CS_START_MANY
        for channel in self._channels:
            self._running |= 1 << channel + _CS_ROUND_ROBIN_SHIFT

        # From here on, lengths are in conversions: `phases` of them make a sample.
        per_cycle = settings["blocks_per_cycle"]
        self._size = size = round(self.rate_hz / settings["nominal_hz"] / per_cycle) * phases
        blocks = _RING_CYCLES * per_cycle
        self._per_s = round(self.rate_hz * phases)
        self._block_ms = size * 1000 // self._per_s + 1
        self._safe_ms = (blocks - 1) * size * 1000 // self._per_s - 2
        self._block = counts(size)
        self._block_view = memoryview(self._block)
        self._ring = ring = memoryview(counts(blocks * size))
        self._slots = [ring[i * size : (i + 1) * size] for i in range(blocks)]
        self._dma: "tuple[DMA, ...]" = ()
        self._slot = 0  # the next to be read
        self._slot_ms = 0  # when it began to fill
        self._lost = 0

    def start(self) -> None:
        self.stop()
        mover, rewinder = self._dma = DMA(), DMA()
        mover.config(read=self._fifo, write=self._ring, count=len(self._ring))
        self._ring_address = array("I", (mover.write,))
        trigger = mover.registers[_DMA_WRITE_ADDRESS_TRIGGER:]
        rewinder.config(read=self._ring_address, write=trigger, count=1)
        self._rewind = rewinder.pack_ctrl(inc_read=False, inc_write=False)
        self._move = mover.pack_ctrl(
            size=1, inc_read=False, treq_sel=self._request, chain_to=rewinder.channel, high_pri=True
        )
        mem32[self._cs + 16] = self._divider
        self._lost = 0
        self._restart()

    def stop(self) -> None:
        self._halt()
        for channel in self._dma:
            channel.close()
        self._dma = ()

    def read(self) -> "array[int] | None":
        now_ms = ticks_ms()
        size = self._size
        waiting = (-self._dma[0].count - self._slot * size) % len(self._ring)
        if waiting < size and (now_ms - self._slot_ms) & _TICKS_MASK < self._safe_ms:
            return None
        # Copy first and judge afterwards, so that a stall in mid-copy is caught as well.
        self._block_view[:] = self._slots[self._slot]
        if not self._in_step():
            self._lost += self._conversions_since_slot(ticks_ms())
            self._restart()
            return None
        if (ticks_ms() - self._slot_ms) & _TICKS_MASK >= self._safe_ms:
            self._drop_overrun(waiting, now_ms)
            return None
        self._slot = (self._slot + 1) % len(self._slots)
        self._slot_ms = now_ms - (waiting - size) * 1000 // self._per_s
        self.lost_samples = self._lost // self.phases
        self._lost = 0
        return self._block

    def idle(self) -> None:
        """Sleep until the next block is due, which costs less than asking every millisecond."""
        sleep_ms(max(0, self._block_ms - ((ticks_ms() - self._slot_ms) & _TICKS_MASK)))

    def _in_step(self) -> bool:
        """Has every conversion been sound, and landed in its own phase's place?"""
        if mem32[self._fcs] & _FCS_UNDER_OVER:
            return False
        mover = self._dma[0]
        for _ in range(4):
            left = mover.count
            cs = mem32[self._cs]
            if cs & ~(_CS_CHANNEL | _CS_READY | _CS_ERROR) != self._running:
                return False
            # The next channel and the count are comparable only between conversions.
            if cs & _CS_READY and left == mover.count:
                return cs >> _CS_CHANNEL_SHIFT & 15 == self._channels[-left % self.phases]
        return True

    def _drop_overrun(self, waiting: int, now_ms: int) -> None:
        ring = len(self._ring)
        waiting += max(0, self._conversions_since_slot(now_ms) - waiting + ring // 2) // ring * ring
        blocks = waiting // self._size
        self._lost += blocks * self._size
        self._slot = (self._slot + blocks) % len(self._slots)
        self._slot_ms = now_ms - waiting % self._size * 1000 // self._per_s

    def _conversions_since_slot(self, now_ms: int) -> int:
        age_ms = (now_ms - self._slot_ms) & _TICKS_MASK
        return max(self.phases, age_ms // 1000 * self._per_s + age_ms % 1000 * self._per_s // 1000)

    def _restart(self) -> None:
        self._halt()
        mover, rewinder = self._dma
        mem32[self._fcs] = _FCS_TO_DMA | _FCS_UNDER_OVER  # Writing the flags clears them.
        rewinder.ctrl = self._rewind
        mover.ctrl = self._move
        mover.write = self._ring
        mover.active(True)
        self._slot = 0
        self._slot_ms = ticks_ms()
        first = self._running | self._channels[0] << _CS_CHANNEL_SHIFT
        mem32[self._cs] = first & ~_CS_START_MANY | _CS_ERROR_STICKY
        mem32[self._cs] = first

    def _halt(self) -> None:
        # Also needed before the first start: a soft reset leaves the ADC running.
        mem32[self._cs] = _CS_ENABLE
        while not mem32[self._cs] & _CS_READY:
            pass
        for channel in self._dma:  # Erratum RP2350-E5: disable the whole chain, then abort.
            channel.ctrl &= ~_DMA_ENABLE
        for channel in self._dma:
            channel.active(False)
        mem32[self._fcs] = 0
        while not mem32[self._fcs] & _FCS_EMPTY:
            _ = mem32[self._fifo]
