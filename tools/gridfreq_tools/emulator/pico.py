"""A Raspberry Pi Pico in rp2040py: a MicroPython image, three phases on its ADC, and USB."""

import math
from functools import partial
from pathlib import Path

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals.uart import RPUART
from rp2040py.simulator import Simulator
from rp2040py.usb.cdc import USBCDC
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from gridfreq_tools.emulator import FREQUENCY_HZ
from gridfreq_tools.emulator.burst_adc import BurstAdc
from gridfreq_tools.emulator.peripherals import Adc, Dma, Signal, Usb
from gridfreq_tools.emulator.quick_core import QuickCore

_ADC_PAGE = 0x4004C
_DMA_PAGE = 0x50000
_USB_PAGE = 0x50110
_WATCHDOG_CTRL = 0x40058000
_LONGEST_RUN_NS = 10e6


def balanced(channel: int, time_s: float) -> int:
    """Three phases at 80% of full scale."""
    return round(2047.5 + 1638 * math.cos(math.tau * (FREQUENCY_HZ * time_s - channel / 3)))


def _interrupt_on_receipt(uart: RPUART) -> None:
    # rp2040py never lets the transmit interrupt be cleared, so opening a UART would hang it.
    uart.rp2040.set_interrupt(uart.irq, not uart.rx_fifo.empty)


class Pico:
    """The chip runs only within `run`, so its time is independent of this machine's speed.

    An `exact` one counts each instruction's own cycles, and is far slower.
    """

    def __init__(self, image: Path, signal: Signal = balanced, exact: bool = False) -> None:
        self._simulator = Simulator()
        self.chip = chip = self._simulator.rp2040
        chip.logger = ConsoleLogger(LogLevel.ERROR)
        chip.load_bootrom(BOOTROM_B1)
        load_uf2(image, chip)
        chip.dma = chip.peripherals[_DMA_PAGE] = dma = Dma(chip)
        adc = Adc(chip, signal) if exact else BurstAdc(chip, signal, dma)
        chip.adc = chip.peripherals[_ADC_PAGE] = adc
        self.usb = chip.usb_ctrl = chip.peripherals[_USB_PAGE] = Usb(chip)
        for uart in chip.uart:
            uart.check_interrupts = partial(_interrupt_on_receipt, uart)  # type: ignore[method-assign]

        self._to_host = bytearray()
        self._to_chip = bytearray()
        self._open_read: tuple[int, int] | None = None
        self._serial = USBCDC(chip.usb_ctrl)
        self._serial.on_serial_data = self._to_host.extend
        chip.usb_ctrl.on_endpoint_read = self._on_usb_read
        chip.watchdog.on_watchdog_trigger = self._on_watchdog
        self._must_reboot = False
        self._quick_core = None if exact else QuickCore(self._simulator)
        # A sleeping chip leaps to its next alarm, which could be the watchdog's.
        self._pause = chip.clock.create_alarm(self._simulator.stop)
        chip.leave_reset()

    @property
    def time_s(self) -> float:
        return self.chip.clock.nanos * 1e-9

    def write(self, data: bytes) -> None:
        self._to_chip += data

    def drive(self, gpio: int, level: bool, at_s: float) -> None:
        """Have something outside set a pin's level when the chip's time is `at_s`."""
        alarm = self.chip.clock.create_alarm(lambda: self.chip.gpio[gpio].set_input_value(level))
        alarm.schedule(max(at_s - self.time_s, 0) * 1e9)

    def run(self) -> bytes:
        """Run for a few milliseconds at most. Return what came over USB."""
        self._send_packet()
        self._simulator.stopped = False
        self._pause.schedule(_LONGEST_RUN_NS)
        if self._quick_core:
            self._quick_core.run()
        else:
            execute_batch(self._simulator, 1)
        if self._must_reboot:
            self._reboot()
        received = bytes(self._to_host)
        self._to_host.clear()
        return received

    def _on_usb_read(self, endpoint: int, size: int) -> None:
        # rp2040py would answer at once with an empty packet, and so interrupt every 10 us.
        if endpoint:
            self._open_read = endpoint, size
            self._send_packet()

    def _send_packet(self) -> None:
        if self._open_read and self._to_chip and self._serial.dtr:
            (endpoint, size), self._open_read = self._open_read, None
            self.chip.usb_ctrl.endpoint_read_done(endpoint, self._to_chip[:size])
            del self._to_chip[:size]

    def _on_watchdog(self) -> None:
        # The core cannot be reset in the middle of an instruction.
        self._must_reboot = True
        self._simulator.stop()

    def _reboot(self) -> None:
        self._open_read, self._must_reboot = None, False
        self.chip.write_uint32(_WATCHDOG_CTRL, 0)  # rp2040py would leave it running.
        self.chip.enter_reset(from_watchdog=True)
        self.chip.leave_reset()
