"""An ESP32's clock, ADC and soft timer, for MicroPython on the host. Allocates nothing.

The pins carry 50 Hz, from a table with an entry for each microsecond of a cycle.
"""

import math
import sys
from array import array


class Chip:
    ATTN_11DB = 3
    PERIODIC = 1

    def __init__(self, name, peak_v, bias_v, read_us, has_efuse, cpu_hz):
        self.table = array("i", bytearray(80_000))
        for i in range(20_000):
            microvolts = round(1e6 * (bias_v + peak_v * math.cos(2 * math.pi * i / 20_000)))
            self.table[i] = min(max(microvolts, 142_000), 3_150_000)  # where read_uv saturates
        self.NAME, self.read_us, self.has_efuse, self.cpu_hz = name, read_us, has_efuse, cpu_hz
        self.now_us = self.due_us = self.queued = 0
        self.callback = self.fault = None
        self.slow_read_us = 0
        self.random = 1
        self.ADC = self.Timer = self

    def ticks_us(self):
        return (self.now_us - 200_000) & 0x3FFFFFFF

    def freq(self, hz=None):
        if hz and hz > 160_000_000 and self.NAME == "ESP32C3":
            raise ValueError("frequency must be 20MHz, 40MHz, 80Mhz or 160MHz")
        self.cpu_hz = hz or self.cpu_hz
        return self.cpu_hz

    def Pin(self, number):
        return number

    def __call__(self, number, atten=None):
        if atten is None:
            return self
        if number > 39:
            raise ValueError("invalid pin")
        return Adc(self, number - 32)

    def init(self, mode, freq, callback):
        self.period_us, self.callback = int(1_000_000 / freq), callback
        self.due_us = self.now_us

    def deinit(self):
        self.callback = None

    def run(self, us, late_us=0):
        """Let time pass, running each callback up to `late_us` late. The queue holds eight."""
        end_us = self.now_us + us
        missed = max(0, (self.now_us - self.due_us) // self.period_us - 7)
        self.due_us += missed * self.period_us
        while self.callback and self.due_us < end_us:
            self.random = self.random * 75 % 65537
            self.now_us = max(self.now_us, self.due_us + self.random % (late_us + 1))
            self.due_us += self.period_us
            self.callback(self)
        self.now_us = max(self.now_us, end_us)


class Adc:
    def __init__(self, chip, phase):
        self.chip, self.lag_us = chip, round(20_000 * phase / 3)

    def read(self):
        return (self._convert() - 142_000 + 403) // 806

    def read_uv(self):
        if not self.chip.has_efuse:
            raise OSError(-262, "ESP_ERR_NOT_SUPPORTED")
        return (self._convert() + 500) // 1000 * 1000

    def _convert(self):
        chip = self.chip
        if chip.fault:
            fault, chip.fault = chip.fault, None
            raise fault
        converted_us = chip.now_us + chip.slow_read_us + chip.read_us // 2
        chip.now_us += chip.slow_read_us + chip.read_us
        chip.slow_read_us = 0
        return chip.table[(converted_us - self.lag_us) % 20_000]


def start(
    name="ESP32", peak_v=1.0, bias_v=1.3, read_us=50, has_efuse=True, cpu_hz=160_000_000, **changes
):
    from gridfreq import chip as this_chip

    chip = Chip(name, peak_v, bias_v, read_us, has_efuse, cpu_hz)
    this_chip.NAME = name
    sys.modules["machine"] = sys.modules["time"] = chip
    from gridfreq.samplers.esp32 import Sampler

    settings = {"phases": 3, "pins": [32, 33, 34], "rate_hz": 1600, "nominal_hz": 50}
    sampler = Sampler(dict(dict(settings, engine="native", blocks_per_cycle=2), **changes))
    sampler.start()
    return chip, sampler
