"""The RP2's ADC, running free and taking its channels in turn."""

import sys

from machine import ADC, Pin, mem32
from micropython import const

_CS_ENABLE = const(1)
_CS_START_MANY = const(1 << 3)
_CS_READY = const(1 << 8)
_CS_ERROR = const(1 << 9)
_CS_ERROR_STICKY = const(1 << 10)
_CS_CHANNEL_SHIFT = const(12)
_CS_ROUND_ROBIN_SHIFT = const(16)
_FCS_TO_DMA = const(1 | 1 << 3 | 1 << 24)  # FIFO on, and a DMA request for each result
_FCS_EMPTY = const(1 << 8)
_FCS_UNDER_OVER = const(3 << 10)


class Adc:
    """Each phase has `conversions` a sample. One begins every `turn_parts` 256ths of a clock."""

    def __init__(
        self, pins: "list[int]", channels: "list[int]", conversions: int, turn_parts: int
    ) -> None:
        self.is_rp2350 = "RP2350" in sys.implementation._machine
        self.cs, self.request = (0x400A0000, 48) if self.is_rp2350 else (0x4004C000, 36)
        self._fcs, self.fifo, self._div = self.cs + 8, self.cs + 12, self.cs + 16
        self._pins, self.phases = pins, len(pins)
        self.conversions, self._turn_parts = conversions, turn_parts
        self._running = _CS_ENABLE | _CS_START_MANY | channels[0] << _CS_CHANNEL_SHIFT
        for channel in channels:
            self._running |= 1 << channel + _CS_ROUND_ROBIN_SHIFT

    def take_pins(self) -> None:
        for pin in self._pins:
            ADC(Pin(pin))

    def start(self) -> None:
        mem32[self._div] = self._turn_parts - 256
        mem32[self._fcs] = _FCS_TO_DMA | _FCS_UNDER_OVER  # Writing the flags clears them.
        mem32[self.cs] = self._running & ~_CS_START_MANY | _CS_ERROR_STICKY
        mem32[self.cs] = self._running

    def halt(self) -> None:
        mem32[self.cs] = _CS_ENABLE
        while not mem32[self.cs] & _CS_READY:
            pass
        mem32[self._fcs] = 0
        while not mem32[self._fcs] & _FCS_EMPTY:
            _ = mem32[self.fifo]

    def is_in_step(self, cs: int) -> bool:
        """Given CS as a sample ended: was every conversion sound, and in its own phase's place?"""
        if mem32[self._fcs] & _FCS_UNDER_OVER or cs & _CS_ERROR_STICKY:
            return False
        # The next channel can be judged only between conversions.
        return not cs & _CS_READY or cs & ~(_CS_READY | _CS_ERROR) == self._running
