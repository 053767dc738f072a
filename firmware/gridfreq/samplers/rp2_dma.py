"""Adds up the ADC's conversions with DMA alone, so that it goes on while interrupts are off.

The `loader` channel hands the `worker` the steps of a program, one after another:

    once           drop a round of conversions, and stamp its end with the timer
    each lap       send the `storer` and the `guide` back to their starts
    each sample    sort its conversions, as they come, into a row for each phase
                   pass each row through the sniffer; the storer puts its total in the ring
                   copy the ADC's status; the guide then sends the loader where `route` next says
"""

from array import array

from machine import mem32
from micropython import const
from rp2 import DMA
from uctypes import addressof

from gridfreq.buffers import counts, ints
from gridfreq.samplers.rp2_adc import Adc

_SNIFF_SUM = const(1 | 15 << 5)
_SNIFF_CHANNEL_SHIFT = const(1)

# A channel's registers, in bytes from its first. A step of the program is the first four.
_READ = const(0)
_WRITE = const(4)
_READ_AND_START = const(60)
_STEP_BYTES = const(16)
_ENABLE = const(1)

# Where the program's parts begin.
_EACH_LAP = const(2 * _STEP_BYTES)
_EACH_SAMPLE = const(4 * _STEP_BYTES)

# The words that the program keeps.
_STATUS = const(0)
_SINK = const(1)
_RING_ADDRESS = const(2)
_ROUTE_ADDRESS = const(3)
_ROWS = const(4)


class Summer:
    """Keeps `totals` filled with the running total, in 16 bits, after each phase of each sample.

    It holds four channels until it is closed.
    """

    def __init__(self, adc: Adc, ring_samples: int) -> None:
        totals, route = counts(ring_samples * adc.phases), ints(ring_samples)
        try:
            self._channels = loader, worker, storer, guide = DMA(), DMA(), DMA(), DMA()
        except OSError:
            raise ValueError("the sampler needs four free DMA channels")
        self._adc, self.totals, self._route = adc, totals, route
        self._words = ints(_ROWS + adc.phases * adc.conversions)
        self._words[_RING_ADDRESS] = addressof(totals)
        self._words[_ROUTE_ADDRESS] = addressof(route)
        self.stamp_us = ints(1)  # When the last conversion before the first sample ended.

        self._program = array("I", self._steps())
        _fill(route, addressof(self._program) + _EACH_SAMPLE)
        route[-1] = addressof(self._program) + _EACH_LAP

        sniff_ctrl = 0x50000454 if adc.is_rp2350 else 0x50000434
        mem32[sniff_ctrl] = _SNIFF_SUM | worker.channel << _SNIFF_CHANNEL_SHIFT
        self._sniff_data, self._worker_address = sniff_ctrl + 4, addressof(worker.registers)
        loader.count = _STEP_BYTES // 4
        storer.config(read=self._sniff_data, count=1)
        guide.config(write=addressof(loader.registers) + _READ_AND_START, count=1)
        self._controls = (
            loader.pack_ctrl(ring_sel=True, ring_size=4, high_pri=True),
            storer.pack_ctrl(size=1, inc_read=False, chain_to=loader.channel, high_pri=True),
            guide.pack_ctrl(inc_write=False, high_pri=True),
        )

    def rewind(self, now_us: int) -> None:
        """Wait for a halted ADC to start. `now_us` stands in for the stamp until it does."""
        self._halt()
        loader, storer, guide = self._channels[0], self._channels[2], self._channels[3]
        self.stamp_us[0] = now_us
        self._words[_STATUS] = mem32[self._sniff_data] = 0
        loader.read, loader.write = self._program, self._worker_address
        storer.write, guide.read = self.totals, self._route
        loader.ctrl, storer.ctrl, guide.ctrl = self._controls
        loader.active(True)

    def position(self) -> int:
        """How many samples of this lap are whole, or -1 if a conversion has gone astray."""
        words = self._words
        position = (self._channels[3].read - words[_ROUTE_ADDRESS]) >> 2
        return position if self._adc.is_in_step(words[_STATUS]) else -1

    def close(self) -> None:
        self._halt()
        for channel in self._channels:
            channel.close()

    def _halt(self) -> None:
        for channel in self._channels:  # Erratum RP2350-E5: disable the whole chain, then abort.
            channel.ctrl &= ~_ENABLE
        for channel in self._channels:
            channel.active(False)

    def _steps(self) -> "list[int]":
        adc, words = self._adc, addressof(self._words)
        loader, worker, storer, guide = self._channels
        copy = worker.pack_ctrl(
            inc_read=False, inc_write=False, chain_to=loader.channel, high_pri=True
        )
        take = worker.pack_ctrl(default=copy, treq_sel=adc.request)
        add = worker.pack_ctrl(default=copy, inc_read=True, sniff_en=True, chain_to=storer.channel)
        finish = worker.pack_ctrl(default=copy, chain_to=guide.channel)
        timerawl = 0x400B0028 if adc.is_rp2350 else 0x40054028
        sink = words + 4 * _SINK
        rows = [words + 4 * (_ROWS + phase * adc.conversions) for phase in range(adc.phases)]

        # From, to, how many words, and how.
        steps = [adc.fifo, sink, adc.phases, take]
        steps += timerawl, addressof(self.stamp_us), 1, copy
        steps += words + 4 * _RING_ADDRESS, addressof(storer.registers) + _WRITE, 1, copy
        steps += words + 4 * _ROUTE_ADDRESS, addressof(guide.registers) + _READ, 1, copy
        for conversion in range(adc.conversions):
            for row in rows:
                steps += adc.fifo, row + 4 * conversion, 1, take
        for row in rows:
            steps += row, sink, adc.conversions, add
        steps += adc.cs, words + 4 * _STATUS, 1, finish
        return steps


def _fill(words: "array[int]", value: int) -> None:
    """By doubling, as a loop would keep the meter waiting for 10 ms."""
    view, filled = memoryview(words), 1
    view[0] = value
    while filled < len(view):
        more = min(filled, len(view) - filled)
        view[filled : filled + more] = view[:more]
        filled += more
