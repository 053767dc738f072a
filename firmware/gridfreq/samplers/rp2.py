"""RP2040 and RP2350: the ADC runs free and DMA adds up its conversions, with no help from the CPU.

    ADC, round robin -> FIFO -> DMA -> ring of running totals -> read() averages a block

Every fault is mended in one way: by starting again, and counting the time between as lost.
"""

from array import array
from time import sleep_ms, ticks_ms, ticks_us  # type: ignore[attr-defined]

from gridfreq import engine
from gridfreq.buffers import counts
from gridfreq.prepared import first_state, prepared
from gridfreq.samplers.rp2_adc import Adc
from gridfreq.samplers.rp2_dma import Summer


class Sampler:
    """`read` allocates nothing, and may be 250 ms late."""

    bits = 12

    def __init__(self, settings: dict) -> None:
        keys = ("pins", "phases", "rate_hz", "nominal_hz", "blocks_per_cycle")
        plan = prepared("rp2.plan", {key: settings[key] for key in keys})
        self.phases = phases = settings["phases"]
        self._adc = Adc(settings["pins"][:phases], *plan["adc"])
        parts_per_us, turn_parts, sample_parts = plan["parts"]
        self.rate_hz = parts_per_us * 1e6 / sample_parts
        self.skew_s, self.aperture_s = turn_parts / (parts_per_us * 1e6), 1 / self.rate_hz
        self.lost_samples = self._lost = 0
        self._kernel = engine.load("averages", settings["engine"])
        self._state = first_state(plan["state"], self._kernel)
        block_samples, self._ring_samples = plan["samples"]
        self._block = counts(block_samples * phases)
        self._summer: "Summer | None" = None

    def start(self) -> None:
        """Take the ADC and the RAM for the ring, unless it has them, and begin afresh."""
        if not self._summer:
            from gridfreq.samplers.rp2_program import summer_for

            self.stop()
            self._adc.take_pins()
            self._summer = summer_for(self._adc, self._ring_samples)
            engine.unload(["gridfreq.samplers.rp2_program"])
        self._begin(self._summer)
        self._lost = 0

    def stop(self) -> None:
        self._adc.halt()  # Also needed before the first start: a soft reset leaves it running.
        summer, self._summer = self._summer, None
        if summer:
            summer.close()

    def read(self) -> "array[int] | None":
        kernel, state, summer = self._kernel, self._state, self._summer
        if summer is None or not kernel.average(state, summer.totals, self._block, ticks_us()):
            return None
        # Judged only now, so that a stall in the middle is caught as well.
        if not self._adc.is_in_step(summer.words[0]) or not kernel.accept(
            state, ticks_us(), summer.guide.read - summer.route_address, ticks_us(), ticks_ms()
        ):
            self._lost += self._begin(summer)
            return None
        self.lost_samples, self._lost = self._lost, 0
        return self._block

    def idle(self) -> None:
        """Sleep until the next block is due, which costs less than asking every millisecond."""
        sleep_ms(self._kernel.wait_ms(self._state, ticks_us()))

    def next_sample_us(self) -> int:
        """The `ticks_us` of the sample that follows the last block read."""
        return self._kernel.next_sample_us(self._state)

    def _begin(self, summer: Summer) -> int:
        self._adc.halt()
        summer.rewind(ticks_us())
        self._adc.start()
        sleep_ms(2)  # The stamp is taken by then.
        return self._kernel.begin(self._state, summer.stamp_us, ticks_ms())
