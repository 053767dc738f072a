"""A Raspberry Pi Pico in rp2040py: a MicroPython image, three phases on its ADC, and USB."""

import math
from pathlib import Path

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals.adc import RPADC
from rp2040py.simulator import Simulator
from rp2040py.usb.cdc import USBCDC
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from gridfreq_tools.emulator import FREQUENCY_HZ

_ADC_PAGE = 0x4004C
_CHANNEL_SHIFT = 12
_WATCHDOG_CTRL = 0x40058000
_LONGEST_RUN_NS = 10e6


class _Adc(RPADC):
    """Converts a balanced signal at 80% of full scale, at the very instant of each conversion."""

    @property
    def _active_channel(self) -> int:
        return self.cs >> _CHANNEL_SHIFT & 7

    @_active_channel.setter
    def _active_channel(self, channel: int) -> None:
        # rp2040py masks the channel with the shift, which keeps round robin on channel 0.
        self.cs = self.cs & ~(7 << _CHANNEL_SHIFT) | channel << _CHANNEL_SHIFT

    def start_adc_read(self) -> None:
        channel = self._active_channel
        turns = FREQUENCY_HZ * self.rp2040.clock.nanos * 1e-9 - channel / 3
        self.channel_values[channel] = round(2047.5 * (1 + 0.8 * math.cos(math.tau * turns)))
        super().start_adc_read()


class Pico:
    """The chip runs only within `run`, so its time is independent of this machine's speed."""

    def __init__(self, image: Path) -> None:
        self._simulator = Simulator()
        self.chip = chip = self._simulator.rp2040
        chip.logger = ConsoleLogger(LogLevel.ERROR)
        chip.load_bootrom(BOOTROM_B1)
        load_uf2(image, chip)
        chip.adc = chip.peripherals[_ADC_PAGE] = _Adc(chip, "ADC")

        self._to_host = bytearray()
        self._to_chip = bytearray()
        self._open_read: tuple[int, int] | None = None
        self._usb = USBCDC(chip.usb_ctrl)
        self._usb.on_serial_data = self._to_host.extend
        chip.usb_ctrl.on_endpoint_read = self._on_usb_read
        chip.watchdog.on_watchdog_trigger = self._reboot
        # A sleeping chip leaps to its next alarm, which could be the watchdog's.
        self._pause = chip.clock.create_alarm(self._simulator.stop)
        chip.leave_reset()

    @property
    def time_s(self) -> float:
        return self.chip.clock.nanos * 1e-9

    def write(self, data: bytes) -> None:
        self._to_chip += data

    def run(self) -> bytes:
        """Run for a few milliseconds at most. Return what came over USB."""
        if self._open_read and self._to_chip and self._usb.dtr:
            (endpoint, size), self._open_read = self._open_read, None
            self.chip.usb_ctrl.endpoint_read_done(endpoint, self._to_chip[:size])
            del self._to_chip[:size]
        self._simulator.stopped = False
        self._pause.schedule(_LONGEST_RUN_NS)
        execute_batch(self._simulator, 1)
        received = bytes(self._to_host)
        self._to_host.clear()
        return received

    def _on_usb_read(self, endpoint: int, size: int) -> None:
        # rp2040py would answer at once with an empty packet, and so interrupt every 10 us.
        if endpoint:
            self._open_read = endpoint, size

    def _reboot(self) -> None:
        self._open_read = None
        self.chip.write_uint32(_WATCHDOG_CTRL, 0)  # rp2040py would leave it running.
        self.chip.enter_reset(from_watchdog=True)
        self.chip.leave_reset()
