"""The RP2's ADC, timer and DMA, register by register, for MicroPython on the host.

Addresses and bits are written out from the pico-sdk's headers, and not shared with the sampler.
Each channel carries a triangle wave that moves by a count a microsecond. Nothing allocates.
"""

import sys

CHIPS = {  # ADC, its DMA request, TIMERAWL, SNIFF_CTRL
    "RP2040": (0x4004C000, 36, 0x40054028, 0x50000434),
    "RP2350": (0x400A0000, 48, 0x400B0028, 0x50000454),
}
PARTS_PER_US = 48 * 256
START_US = (1 << 32) - 50_000
DMA_BASE, RAM_BASE, UNPACED = 0x50000000, 0x20000000, 63
CTRL_FIELDS = {
    "high_pri": (1, 1),
    "size": (2, 3),
    "inc_read": (4, 1),
    "inc_write": (5, 1),
    "ring_size": (6, 15),
    "ring_sel": (10, 1),
    "chain_to": (11, 15),
    "treq_sel": (15, 63),
    "sniff_en": (23, 1),
}


def triangle(time_us, channel):
    return 48 + abs((time_us + 2664 * channel) % 7993 - 3996)


class Chip:
    def __init__(self, name):
        self.adc, self.request, self.timer, self.sniffer = CHIPS[name]
        self.implementation, self._machine, self.mem32 = self, "Board with " + name, self
        self.cs = self.fcs = self.div = self.sniff_control = self.sniff_data = 0
        self.fifo, self.level = [0] * 4, 0
        self.channels, self.buffers = [], []
        self.signal = triangle
        self.now = START_US * PARTS_PER_US + 4321
        self.conversion_ends = 0
        self.stall_in_read_ms = 0
        self.skew = 0  # How far into a page of 256 bytes each buffer begins

    # time
    def ticks_us(self):
        return self.now // PARTS_PER_US % (1 << 30)

    def ticks_ms(self):
        return (self.now // PARTS_PER_US - START_US) // 1000 - 70 & (1 << 30) - 1

    def sleep_ms(self, ms):
        end = self.now + ms * 1000 * PARTS_PER_US
        while self.cs & 8 and self.conversion_ends <= end:
            self.now = self.conversion_ends
            self.conversion_ends += self.div + 256
            self.convert()
            self.run_dma()
        self.now = end

    def leap_ms(self, ms):
        """Let time pass with the ADC paused, which is quicker than to sleep."""
        self.now += ms * 1000 * PARTS_PER_US
        self.conversion_ends += ms * 1000 * PARTS_PER_US

    def convert(self):
        channel = self.cs >> 12 & 7
        if self.level == 4:
            self.fcs |= 1 << 11
        elif self.fcs & 1:
            began_us = (self.now + PARTS_PER_US // 2) // PARTS_PER_US - 2
            self.fifo[self.level] = self.signal(began_us - START_US, channel)
            self.level += 1
        channel = (channel + 1) % 5
        while not self.cs >> 16 + channel & 1:
            channel = (channel + 1) % 5
        self.cs = self.cs & ~0x7000 | channel << 12

    def run_dma(self):
        moved = True
        while moved:
            moved = False
            for dma in self.channels:
                while dma.left and dma.ctrl & 1 and self.is_requested(dma.ctrl >> 15 & 63):
                    dma.transfer()
                    moved = True

    def is_requested(self, request):
        return request == UNPACED or request == self.request and self.level and self.fcs & 8

    # The bus, and machine.mem32
    def __getitem__(self, address):
        if address >> 28 == 2:
            buffer, at = self.buffers[address >> 16 & 255], (address & 0xFFFF) - self.skew
            return buffer[at if isinstance(buffer, bytes) else at >> 2]
        if address == self.adc + 12:
            assert self.level
            fifo, first = self.fifo, self.fifo[0]
            fifo[0], fifo[1], fifo[2] = fifo[1], fifo[2], fifo[3]
            self.level -= 1
            return first
        if address == self.adc + 8:
            return self.fcs | (self.level == 0) << 8
        if address == self.timer:
            return self.now // PARTS_PER_US % (1 << 32)
        if address == self.sniffer + 4:
            return self.sniff_data
        assert address == self.adc
        return self.cs | 1 << 8

    def __setitem__(self, address, value):
        if address >> 28 == 2:
            self.buffers[address >> 16 & 255][(address & 0xFFFF) - self.skew >> 2] = value
        elif address >> 10 == DMA_BASE >> 10:
            self.channels[address >> 6 & 15].set_register(address & 63, value)
        elif address == self.sniffer:
            self.sniff_control = value
        elif address == self.sniffer + 4:
            self.sniff_data = value
        elif address == self.adc:
            if value & ~self.cs & 8:
                self.conversion_ends = self.now + 2 * PARTS_PER_US
            self.cs = value & ~0x400 | self.cs & ~value & 0x400
        elif address == self.adc + 8:
            self.fcs = value & ~0xC00 | self.fcs & ~value & 0xC00
        else:
            assert address == self.adc + 16 and 96 << 8 < value < 1 << 24
            self.div = value

    def addressof(self, buffer):
        if isinstance(buffer, int):  # A channel's `registers` stand for themselves.
            return buffer
        for number in range(len(self.buffers)):
            if self.buffers[number] is buffer:
                return RAM_BASE + (number << 16) + self.skew
        self.buffers.append(buffer)
        return self.addressof(buffer)

    def ADC(self, pin):
        pass

    def Pin(self, number):
        return number

    def DMA(self):
        if len(self.channels) == 12:
            raise OSError(16)
        self.channels.append(Dma(self, len(self.channels)))
        return self.channels[-1]


class Dma:
    def __init__(self, chip, channel):
        self.chip, self.channel, self.registers = chip, channel, DMA_BASE + 0x40 * channel
        self.source = self.target = self.count = self.ctrl = self.left = 0
        self.closed = False

    @property
    def read(self):
        if self.chip.stall_in_read_ms:
            self.chip.sleep_ms(self.chip.stall_in_read_ms)
            self.chip.stall_in_read_ms = 0
        return self.source

    @read.setter
    def read(self, source):
        self.source = self.chip.addressof(source)

    @property
    def write(self):
        return self.target

    @write.setter
    def write(self, target):
        self.target = self.chip.addressof(target)

    def config(self, **registers):
        for name, value in registers.items():
            setattr(self, name, value)

    def pack_ctrl(self, default=None, **fields):
        ctrl = default or UNPACED << 15 | self.channel << 11 | 0x39
        for name, value in fields.items():
            first_bit, mask = CTRL_FIELDS[name]
            ctrl = ctrl & ~(mask << first_bit) | value << first_bit
        return ctrl

    def set_register(self, offset, value):
        if offset == 0 or offset == 0x3C:
            self.source = value
        elif offset == 4:
            self.target = value
        elif offset == 8:
            self.count = value
        else:
            assert offset == 12
            self.ctrl = value
        if offset & 12 == 12:
            self.active(True)

    def active(self, on):
        if on and self.ctrl & 1 and not self.left:
            self.left = self.count
        if not on:
            for dma in self.chip.channels:
                assert not dma.ctrl & 1, "erratum RP2350-E5"
            self.left = 0

    def transfer(self):
        chip, ctrl, target = self.chip, self.ctrl, self.target
        value, size = chip[self.source], 1 << (ctrl >> 2 & 3)
        if ctrl >> 23 & 1 and chip.sniff_control == 0x1E1 | self.channel << 1:
            chip.sniff_data = (chip.sniff_data + value) % (1 << 32)
        if ctrl & 16:
            self.source += size
        if ctrl & 32:
            wrap = (1 << (ctrl >> 6 & 15)) - 1 if ctrl >> 10 & 1 else -1
            self.target = target & ~wrap | target + size & wrap
        if size == 2:
            chip.buffers[target >> 16 & 255][(target & 0xFFFF) - chip.skew >> 1] = value & 0xFFFF
        elif size == 1:
            assert target % 4 == 0
            chip[target] = chip[target] & ~0xFF | value
        else:
            chip[target] = value
        self.left -= 1
        if not self.left and ctrl >> 11 & 15 != self.channel:
            chip.channels[ctrl >> 11 & 15].active(True)

    def close(self):
        self.closed = True


def start(name="RP2040", channels_taken=0, skew=0, **changes):
    chip = Chip(name)
    chip.skew = skew
    for _ in range(channels_taken):
        chip.DMA().closed = True
    for module in ("machine", "rp2", "time", "uctypes"):
        sys.modules[module] = chip
    from gridfreq.samplers import rp2, rp2_adc

    rp2_adc.sys = chip
    settings = {"phases": 3, "pins": [26, 27, 28], "rate_hz": 400, "nominal_hz": 50}
    sampler = rp2.Sampler(dict(dict(settings, blocks_per_cycle=1, engine="native"), **changes))
    sampler.start()
    return chip, sampler
