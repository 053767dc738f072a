"""What rp2040py's ADC, DMA and USB lack.

The sampler makes some 150,000 conversions a second, with two DMA transfers for each, so their
paths also have short cuts.
"""

import struct
from collections.abc import Callable
from functools import cache

from rp2040py.peripherals import adc, dma, usb
from rp2040py.rp2040 import RP2040

Signal = Callable[[int, float], int]  # The count of a channel at a time in seconds.

CONVERSION_NS = 2000

_SRAM = 0x20000000
_DMA_BASE = 0x50000000
_SNIFF_SUM = 1 | 15 << 5
_UNPACED = int(dma.TREQ.PERMANENT)
_SUSPEND_NS = 3e6

# The control word of a channel that copies four words, unpaced, round and round 16 bytes.
_LOADS_STEPS = _UNPACED << 15 | dma.RING_SEL | 4 << 6 | dma.INCR_WRITE | dma.INCR_READ | 2 << 2
_IGNORED_BY_LOADER = dma.EN | dma.BUSY | dma.HIGH_PRIORITY | 15 << dma.CHAIN_TO_SHIFT
_STEP = struct.Struct("<4I")

# A channel that moves whole words unseen, and one that only passes a row through the sniffer.
_PLAIN_STEP = dma.IRQ_QUIET | 2 << 2
_PLAIN_STEP_BITS = dma.IRQ_QUIET | 3 << 2 | dma.SNIFF_EN | dma.BSWAP
_SUM = _UNPACED << 15 | dma.SNIFF_EN | dma.INCR_READ | 2 << 2
_SUM_BITS = _SUM | dma.BSWAP | dma.INCR_WRITE | 15 << 6 | 3 << 2


class Adc(adc.RPADC):
    """Converts its `signal` at the very instant that each conversion begins."""

    def __init__(self, chip: RP2040, signal: Signal) -> None:
        super().__init__(chip, "ADC")
        self.signal = signal
        self._clock, self._request, self._count = chip.clock, int(self.dreq), 0
        self._began_ns = 0.0

    @property
    def period_ns(self) -> float:
        return (self.clock_div + 256) * 1000 / (48 * 256)

    def following_channels(self) -> tuple[int, ...]:
        """The channel that is converted after each."""
        return _round_robin(self.cs >> adc.CS_RROBIN_SHIFT)

    def start_adc_read(self) -> None:
        self.convert(self._clock.nanos)

    def convert(self, began_ns: float) -> None:
        self.busy, self._began_ns = True, began_ns
        self._count = self.signal(self.cs >> adc.CS_AINSEL_SHIFT & 7, began_ns * 1e-9)
        if (left_ns := began_ns + CONVERSION_NS - self._clock.nanos) > 0:
            self.sample_alarm.schedule(left_ns)
        else:
            self._on_sample_alarm()

    def _on_sample_alarm(self) -> None:
        # rp2040py's own keeps round robin on channel 0.
        cs, fcs, fifo = self.cs, self.fcs, self.fifo
        self.busy, self.result = False, self._count
        if fcs & adc.FCS_EN:
            self.fcs |= adc.FCS_OVER * fifo.full
            fifo.push(self._count >> 4 if fcs & adc.FCS_SHIFT else self._count)
            self._update_dma()
            if self.int_enable:
                self.check_interrupts()
        channel = self.following_channels()[cs >> adc.CS_AINSEL_SHIFT & 7]
        self.cs = cs & ~(7 << adc.CS_AINSEL_SHIFT) | channel << adc.CS_AINSEL_SHIFT
        if cs & adc.CS_START_MANY:
            left_ns = self._began_ns + self.period_ns - self._clock.nanos
            self.multi_shot_alarm.schedule(max(left_ns, 0))

    def _update_dma(self) -> None:
        # rp2040py's own leaves the request standing once requests are turned off.
        fcs = self.fcs
        if fcs & adc.FCS_DREQ_EN and self.fifo.item_count >= fcs >> adc.FCS_THRESH_SHIFT:
            self.rp2040.dma.set_dreq(self._request)
        else:
            self.rp2040.dma.clear_dreq(self._request)


@cache
def _round_robin(mask: int) -> tuple[int, ...]:
    chosen = [channel for channel in range(8) if mask >> channel & 1]
    return tuple(min([c for c in chosen if c > now] or chosen or [now]) for now in range(8))


class Dma(dma.RPDMA):
    """Its sniffer adds up words, and has none of the other modes."""

    channels: list["_Channel"]  # type: ignore[assignment]

    def __init__(self, chip: RP2040) -> None:
        super().__init__(chip, "DMA")
        self.dreq = chip.dma.dreq
        self.channels = [_Channel(self, chip, channel.index) for channel in self.channels]
        self.sniffer = {dma.SNIFF_CTRL: 0, dma.SNIFF_DATA: 0}
        self.before_access: Callable[[], None] = lambda: None

    def read_uint32(self, offset: int) -> int:
        self.before_access()
        return self.sniffer[offset] if offset in self.sniffer else super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        self.before_access()
        if offset in self.sniffer:
            self.sniffer[offset] = value
        else:
            super().write_uint32(offset, value)

    def set_dreq(self, request: int) -> None:
        if not self.dreq.get(request):
            self.dreq[request] = True
            for channel in self.channels:
                if channel._treq_value == request and channel.active:
                    channel.transfer_alarm.schedule(0)

    def coming_targets(self, source: int, request: int) -> list[int]:
        """Where in SRAM the steps that each move one word from `source`, on request, put theirs."""
        worker = self._waiting_for(request)
        if not worker or worker._ctrl & _PLAIN_STEP_BITS != _PLAIN_STEP:
            return []
        loader = self.channels[worker._chain_to]
        if loader.loads() is not worker or (worker._read_addr, worker._trans_count) != (source, 1):
            return []
        sram, control = self.rp2040.sram, worker._ctrl & ~dma.BUSY
        targets = [worker._write_addr - _SRAM]
        for read, write, count, step_control in _STEP.iter_unpack(loader.program()):
            if read != source or count != 1 or step_control != control:
                break
            targets.append(write - _SRAM)
        return targets if min(targets) >= 0 and max(targets) < len(sram) else []

    def skip_steps(self, request: int, steps: int) -> None:
        """Go on as if the first of the `coming_targets` had been filled."""
        if steps and (worker := self._waiting_for(request)):
            loader = self.channels[worker._chain_to]
            loader._read_addr += (steps - 1) * _STEP.size
            worker._write_addr = _STEP.unpack_from(loader.program())[1]
            loader._read_addr += _STEP.size

    def _waiting_for(self, request: int) -> "_Channel | None":
        for channel in self.channels:
            if channel._treq_value == request and channel.active:
                return channel
        return None


class _Channel(dma.RPDMAChannel):
    dma: Dma
    _read_addr: int
    _trans_count: int

    def transfer(self) -> None:
        if self._ctrl & _SUM_BITS == _SUM and self._is_sniffed():
            self._add_all_but_last()
        super().transfer()

    def transfer32(self) -> None:
        word = self.rp2040.read_uint32(self._read_addr)
        if self._ctrl & dma.SNIFF_EN and self._is_sniffed():
            self._sniff(word)
        self.rp2040.write_uint32(self._write_addr, word)

    def schedule_transfer(self) -> None:
        if self._treq_value == _UNPACED or self.dma.dreq.get(self._treq_value):
            self.transfer_alarm.schedule(0)
        elif self._treq_value > dma.DREQChannel.DREQ_MAX:
            super().schedule_transfer()

    def start(self) -> None:
        if worker := self.loads():
            self._load(worker)
        else:
            super().start()

    def loads(self) -> "_Channel | None":
        """The channel that this one hands the steps of a program to, if it is such a loader."""
        if self._ctrl & ~_IGNORED_BY_LOADER != _LOADS_STEPS | dma.IRQ_QUIET:
            return None
        number, register = divmod(self._write_addr - _DMA_BASE, 64)
        is_loader = self._chain_to == self.index and self._trans_count_reload == 4
        if is_loader and self._ctrl & dma.EN and 0 <= number < 12 and not register:
            return self.dma.channels[number]
        return None

    def program(self) -> memoryview:
        """A loader's steps from the next on, and whatever follows them in SRAM."""
        rest = memoryview(self.rp2040.sram)[self._read_addr - _SRAM :]
        return rest[: len(rest) - len(rest) % _STEP.size]

    def _is_sniffed(self) -> bool:
        return self.dma.sniffer[dma.SNIFF_CTRL] == _SNIFF_SUM | self.index << 1

    def _sniff(self, total: int) -> None:
        sniffer = self.dma.sniffer
        sniffer[dma.SNIFF_DATA] = (sniffer[dma.SNIFF_DATA] + total) & 0xFFFFFFFF

    def _add_all_but_last(self) -> None:
        words, sram = self._trans_count - 1, self.rp2040.sram
        if self._read_addr >> 28 == self._write_addr >> 28 == _SRAM >> 28:
            self._sniff(sum(struct.unpack_from(f"<{words}I", sram, self._read_addr - _SRAM)))
            self._read_addr += 4 * words
            self._trans_count = 1

    def _load(self, other: "_Channel") -> None:
        """Make a loader's four transfers at once."""
        step = _STEP.unpack_from(self.rp2040.sram, self._read_addr - _SRAM)
        self._read_addr += _STEP.size
        other._read_addr, other._write_addr, other._trans_count_reload, control = step
        if control == other._ctrl:
            other.start()
        else:
            other.write_uint32(dma.CHN_CTRL_TRIG, control)


class Usb(usb.RPUSBController):
    """Its host starts a frame every millisecond, and can go to sleep with the port open."""

    def __init__(self, chip: RP2040) -> None:
        super().__init__(chip, "USB")
        self._slept_at_ms: int | None = None
        self._unread: dict[int, int] = {}
        self._notice = chip.clock.create_alarm(lambda: self._flag(usb.SIE_SUSPENDED))

    def suspend(self) -> None:
        self._slept_at_ms = self._now_ms()
        self._notice.schedule(_SUSPEND_NS)

    def resume(self) -> None:
        self._notice.cancel()
        self._slept_at_ms = None
        self._flag(usb.SIE_RESUME)
        while self._unread:
            self.dpram_updated(*self._unread.popitem())

    def read_uint32(self, offset: int) -> int:
        if offset == usb.SOF_RD:
            return (self._now_ms() if self._slept_at_ms is None else self._slept_at_ms) & 0x7FF
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == usb.SIE_STATUS:  # rp2040py would never clear this flag.
            self._sie_status &= ~(self.raw_write_value & usb.SIE_SUSPENDED)
        super().write_uint32(offset, value)

    def dpram_updated(self, offset: int, value: int) -> None:
        is_control = usb.EP0_IN_BUFFER_CONTROL <= offset <= usb.EP15_OUT_BUFFER_CONTROL
        if self._slept_at_ms is not None and is_control and not offset & 4:  # To the host.
            self._unread[offset] = value
        else:
            super().dpram_updated(offset, value)

    def _now_ms(self) -> int:
        return int(self.rp2040.clock.nanos // 1e6)

    def _flag(self, status: int) -> None:
        self._sie_status |= status
        self._sie_status_updated()
