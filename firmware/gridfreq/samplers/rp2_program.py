"""Writes the program by which DMA alone adds up the ADC's conversions, even with interrupts off.

The `loader` channel hands the `worker` its steps, one after another:

    once           drop a round of conversions, and stamp its end with the timer
    each lap       send the `storer` and the `guide` back to their starts
    each sample    sort its conversions, as they come, into a row for each phase
                   pass each row through the sniffer; the storer puts its total in the ring
                   copy the ADC's status; the guide then takes the `route`'s next byte
                   point the loader at the step whose address ends with that byte
"""

from array import array

from machine import mem32
from micropython import const
from rp2 import DMA
from uctypes import addressof

from gridfreq.buffers import counts, ints
from gridfreq.samplers.rp2_adc import Adc
from gridfreq.samplers.rp2_dma import Summer

_SNIFF_SUM = const(1 | 15 << 5)
_SNIFF_CHANNEL_SHIFT = const(1)

# A channel's registers, in bytes from its first. A step of the program is the first four.
_READ = const(0)
_WRITE = const(4)
_STEP_BYTES = const(16)

# Where the program's parts begin.
_EACH_LAP = const(2 * _STEP_BYTES)
_EACH_SAMPLE = const(4 * _STEP_BYTES)

# The words that the program keeps.
_STATUS = const(0)
_SINK = const(1)
_RING_ADDRESS = const(2)
_ROUTE_ADDRESS = const(3)
_NEXT_STEP = const(4)
_ROWS = const(5)


def summer_for(adc: Adc, ring_samples: int) -> Summer:
    """It holds four channels until it is closed."""
    s = Summer()
    s.adc, s.totals, s.stamp_us = adc, counts(ring_samples * adc.phases), ints(1)
    s.words = words = ints(_ROWS + adc.phases * adc.conversions)
    try:
        s.channels = loader, worker, storer, guide = DMA(), DMA(), DMA(), DMA()
    except OSError:
        raise ValueError("the sampler needs four free DMA channels")

    # The addresses of the two parts may differ only in their last byte. If they would differ in
    # more, the program moves on by the distance between them.
    steps, spare_bytes = _steps(s), _EACH_SAMPLE - _EACH_LAP
    s.program = array("I", steps + [0] * (spare_bytes // 4))
    first = s.first_step = addressof(s.program)
    if (first + _EACH_LAP) >> 8 != (first + _EACH_SAMPLE) >> 8:
        s.program[spare_bytes // 4 :] = array("I", steps)
        first = s.first_step = first + spare_bytes
    each_lap, each_sample = bytes([first + _EACH_LAP & 255]), bytes([first + _EACH_SAMPLE & 255])
    s.route = each_sample * (ring_samples - 1) + each_lap
    words[_RING_ADDRESS], words[_ROUTE_ADDRESS] = addressof(s.totals), addressof(s.route)
    words[_NEXT_STEP] = first + _EACH_SAMPLE

    sniff_ctrl = 0x50000454 if adc.is_rp2350 else 0x50000434
    mem32[sniff_ctrl] = _SNIFF_SUM | worker.channel << _SNIFF_CHANNEL_SHIFT
    s.addresses = addressof(worker.registers), sniff_ctrl + 4
    s.guide, s.route_address = guide, addressof(s.route)
    loader.count = _STEP_BYTES // 4
    storer.config(read=sniff_ctrl + 4, count=1)
    guide.config(write=addressof(words) + 4 * _NEXT_STEP, count=1)
    s.controls = (
        loader.pack_ctrl(ring_sel=True, ring_size=4, high_pri=True),
        storer.pack_ctrl(size=1, inc_read=False, chain_to=loader.channel, high_pri=True),
        guide.pack_ctrl(size=0, inc_write=False, chain_to=loader.channel, high_pri=True),
    )
    return s


def _steps(s: Summer) -> "list[int]":
    adc, words = s.adc, addressof(s.words)
    loader, worker, storer, guide = s.channels
    copy = worker.pack_ctrl(inc_read=False, inc_write=False, chain_to=loader.channel, high_pri=True)
    take = worker.pack_ctrl(default=copy, treq_sel=adc.request)
    add = worker.pack_ctrl(default=copy, inc_read=True, sniff_en=True, chain_to=storer.channel)
    finish = worker.pack_ctrl(default=copy, chain_to=guide.channel)
    timerawl = 0x400B0028 if adc.is_rp2350 else 0x40054028
    sink = words + 4 * _SINK
    rows = [words + 4 * (_ROWS + phase * adc.conversions) for phase in range(adc.phases)]

    # From, to, how many words, and how.
    steps = [adc.fifo, sink, adc.phases, take]
    steps += timerawl, addressof(s.stamp_us), 1, copy
    steps += words + 4 * _RING_ADDRESS, addressof(storer.registers) + _WRITE, 1, copy
    steps += words + 4 * _ROUTE_ADDRESS, addressof(guide.registers) + _READ, 1, copy
    for conversion in range(adc.conversions):
        for row in rows:
            steps += adc.fifo, row + 4 * conversion, 1, take
    for row in rows:
        steps += row, sink, adc.conversions, add
    steps += adc.cs, words + 4 * _STATUS, 1, finish
    steps += words + 4 * _NEXT_STEP, addressof(loader.registers) + _READ, 1, copy
    return steps
