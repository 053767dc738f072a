"""The four DMA channels that add up the ADC's conversions, by the program in `rp2_program`."""

from machine import mem32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from gridfreq.samplers.rp2_adc import Adc


class Summer:
    """Keeps `totals` filled with the running total, in 16 bits, after each phase of each sample."""

    adc: "Adc"
    channels: "tuple[Any, ...]"  # The loader, the worker, the storer and the guide
    controls: "tuple[int, int, int]"  # of all but the worker
    program: "array[int]"
    first_step: int  # its address
    words: "array[int]"  # The first is the ADC's status as the last sample ended.
    route: bytes
    totals: "array[int]"
    stamp_us: "array[int]"  # When the last conversion before the first sample ended
    addresses: "tuple[int, int]"  # of the worker's registers and the sniffer's sum
    guide: "Any"  # It has read one byte of the route for each whole sample of this lap.
    route_address: int

    def rewind(self, now_us: int) -> None:
        """Wait for a halted ADC to start. `now_us` stands in for the stamp until it does."""
        self._halt()
        loader, storer, guide = self.channels[0], self.channels[2], self.guide
        self.stamp_us[0] = now_us
        self.words[0] = mem32[self.addresses[1]] = 0
        loader.read, loader.write = self.first_step, self.addresses[0]
        storer.write, guide.read = self.totals, self.route
        loader.ctrl, storer.ctrl, guide.ctrl = self.controls
        loader.active(True)

    def close(self) -> None:
        self._halt()
        for channel in self.channels:
            channel.close()

    def _halt(self) -> None:
        for channel in self.channels:  # Erratum RP2350-E5: disable the whole chain, then abort.
            channel.ctrl &= ~1
        for channel in self.channels:
            channel.active(False)
