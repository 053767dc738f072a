"""An ADC that makes a sample's conversions together, with the result of making them one by one."""

import struct

from rp2040py.peripherals import adc
from rp2040py.rp2040 import RP2040

from gridfreq_tools.emulator.peripherals import CONVERSION_NS, Adc, Dma, Signal

_FIFO_ADDRESS = 0x4004C00C
_REQUEST_EACH_RESULT = adc.FCS_EN | adc.FCS_DREQ_EN | 1 << adc.FCS_THRESH_SHIFT
_CHANNEL_BITS = 7 << adc.CS_AINSEL_SHIFT


class BurstAdc(Adc):
    """While DMA's program only files results away, their conversions wait until one is needed.

    That is at the program's next other step, or when the ADC's or DMA's registers are used.
    """

    def __init__(self, chip: RP2040, signal: Signal, dma: Dma) -> None:
        super().__init__(chip, signal)
        self._dma = dma
        self._targets: list[int] = []
        self._last_conversion = chip.clock.create_alarm(self._settle)
        dma.before_access = self._settle

    def reset(self) -> None:
        self._targets = []
        self._last_conversion.cancel()
        super().reset()

    def read_uint32(self, offset: int) -> int:
        self._settle()
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        self._settle()
        super().write_uint32(offset, value)

    def _on_multi_shot_alarm(self) -> None:
        is_plain = self.fcs == _REQUEST_EACH_RESULT and self.fifo.empty and not self.int_enable
        if is_plain and self.cs & adc.CS_START_MANY and self.period_ns > CONVERSION_NS:
            self._targets = self._dma.coming_targets(_FIFO_ADDRESS, self._request)
        if self._targets:
            self._began_ns = self._clock.nanos
            self._last_conversion.schedule(
                (len(self._targets) - 1) * self.period_ns + CONVERSION_NS
            )
        else:
            super()._on_multi_shot_alarm()

    def _settle(self) -> None:
        """File the conversions that are past, and take up the latest in the ordinary way."""
        if not self._targets:
            return
        targets, self._targets = self._targets, []
        self._last_conversion.cancel()
        began_ns, period_ns, now_ns = self._began_ns, self.period_ns, self._clock.nanos
        past = int((now_ns - began_ns) / period_ns)
        signal, sram, store = self.signal, self.rp2040.sram, struct.Struct("<I").pack_into
        channel, following = self.cs >> adc.CS_AINSEL_SHIFT & 7, self.following_channels()
        for index in range(past):
            store(sram, targets[index], signal(channel, (began_ns + index * period_ns) * 1e-9))
            channel = following[channel]
        self._dma.skip_steps(self._request, past)
        self.cs = self.cs & ~_CHANNEL_BITS | channel << adc.CS_AINSEL_SHIFT
        self.convert(began_ns + past * period_ns)
