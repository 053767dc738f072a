"""The RP2's ADC and DMA, register by register, for MicroPython on the host. Allocates nothing.

Addresses and bits are written out from the pico-sdk's headers, and not shared with the sampler.
Each result is its channel in the top two bits and its sample's number, modulo 1024, below.
"""

import sys


class Chip:
    def __init__(self, name, base, request):
        self.base, self.request = base, request
        self.implementation = self
        self._machine = "Board with " + name
        self.cs = self.fcs = self.div = self.level = 0
        self.channels = []
        self.conversions = 0
        self.fraction = 0
        self.now_ms = (1 << 30) - 150
        self.stall_in_copy_ms = 0

    # time
    def ticks_ms(self):
        return self.now_ms

    def sleep_ms(self, ms):
        for _ in range(max(ms, 1)):
            self.now_ms = (self.now_ms + 1) % (1 << 30)
            self.fraction += 48_000 * 256
            while self.cs & 8 and self.fraction >= self.div + 256:
                self.fraction -= self.div + 256
                self.convert()
            self.fraction %= self.div + 256

    def convert(self):
        channel = self.cs >> 12 & 7
        mask = self.cs >> 16
        phases = (mask & 1) + (mask >> 1 & 1) + (mask >> 2 & 1)
        value = channel << 10 | self.conversions // phases % 1024
        self.conversions += 1
        if not self.move(value):
            self.fcs |= (self.level == 4) << 11
            self.level = min(self.level + 1, 4)
        channel = (channel + 1) % 5
        while not mask >> channel & 1:
            channel = (channel + 1) % 5
        self.cs = self.cs & ~0x7000 | channel << 12

    def move(self, value):
        for dma in self.channels:
            if dma.busy and dma.treq == self.request and self.fcs & 9 == 9:
                assert dma.read == self.base + 12
                dma.target[len(dma.target) - dma.count] = value
                dma.count -= 1
                if not dma.count:
                    chained = self.channels[dma.chain]
                    assert chained.target[0] == dma.channel * 0x40 + 0x2C
                    assert chained.read[0] == dma.write
                    dma.active(chained.ctrl & 1)
                return True
        return False

    # machine.mem32
    def __getitem__(self, address):
        if address - self.base == 12:
            self.level -= 1
            return 0
        if address - self.base == 8:
            if self.stall_in_copy_ms:
                self.sleep_ms(self.stall_in_copy_ms)
                self.stall_in_copy_ms = 0
            return self.fcs | (self.level == 0) << 8
        assert address == self.base
        return self.cs | 1 << 8

    def __setitem__(self, address, value):
        if address == self.base:
            self.cs = value & ~0x400 | self.cs & ~value & 0x400
        elif address == self.base + 8:
            self.fcs = value & ~0xC00 | self.fcs & ~value & 0xC00
        else:
            assert address == self.base + 16 and value < 1 << 24
            self.div = value

    def ADC(self, pin):
        pass

    def Pin(self, number):
        return number

    def DMA(self):
        self.channels.append(Dma(self, len(self.channels)))
        return self.channels[-1]


class Dma:
    def __init__(self, chip, channel):
        self.chip, self.channel = chip, channel
        self.registers = [channel * 0x40 + 4 * i for i in range(16)]
        self.busy = self.ctrl = self.count = self.treq = self.closed = 0

    @property
    def write(self):
        return 0x20001000

    @write.setter
    def write(self, target):
        self.target = target

    def config(self, read, write, count):
        self.read, self.write, self.reload = read, write, count

    def pack_ctrl(self, inc_read, inc_write=True, size=2, treq_sel=63, chain_to=0, high_pri=False):
        assert not inc_read and (size, inc_write) == ((2, False) if treq_sel == 63 else (1, True))
        self.treq, self.chain = treq_sel, chain_to
        return 1

    def active(self, on):
        assert on or not any_enabled(self.chip), "erratum RP2350-E5"
        self.busy = on and self.ctrl & 1
        self.count = self.reload

    def close(self):
        self.closed = True


def any_enabled(chip):
    for dma in chip.channels:  # noqa: SIM110 (a generator would allocate)
        if dma.ctrl & 1:
            return True
    return False


def start(name="RP2040", **changes):
    chip = Chip(name, *{"RP2040": (0x4004C000, 36), "RP2350": (0x400A0000, 48)}[name])
    chip.mem32 = chip
    for module in ("machine", "rp2", "time"):
        sys.modules[module] = chip
    from gridfreq.samplers import rp2, rp2_adc

    rp2_adc.sys = chip
    settings = {"phases": 3, "pins": [26, 27, 28], "rate_hz": 3200, "nominal_hz": 50}
    sampler = rp2.Sampler(dict(dict(settings, blocks_per_cycle=1), **changes))
    sampler.start()
    return chip, sampler
