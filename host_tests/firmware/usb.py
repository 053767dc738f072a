"""Runs on MicroPython: each chip's USB, as MicroPython's and TinyUSB's sources describe it."""

import sys

import rig

_BUFFER_BYTES = 256


class Usb:
    """Stands in for stdout, `select` and the registers. `host` is reading, stuck, asleep or closed;
    a closed port has no DTR."""

    POLLIN, POLLOUT = 1, 4

    def __init__(self, chip):
        self.chip, self.host = chip, "reading"
        self.buffered = self.waited_ms = self.writes = self.last_frame_ms = 0
        self.c3_is_connected = False
        sys.modules["select"] = self
        from gridfreq import chip as this_chip

        this_chip.NAME = chip
        from gridfreq.app import gates

        gates.register_field = lambda address, bit, _bits: _Field(self, address, bit)

    def poll(self):
        return _Poller(self)

    def is_suspended(self):
        if self.host != "asleep":
            self.last_frame_ms = rig.clock.ticks_ms()
        if self.host == "reading":
            self.buffered = 0
        return rig.clock.ticks_ms() - self.last_frame_ms >= 3

    def write(self, data, start, length):
        self.is_suspended()
        self.writes += 1
        if self.chip == "ESP32C3":
            self._wait(200 if self.buffered and self.c3_is_connected else 0)
            self.c3_is_connected = not self.buffered
        elif self.buffered >= _BUFFER_BYTES and self.host != "closed":
            self._wait(500)
        self.buffered += length
        if self.host == "reading":
            rig.output.write(data, start, length)

    def _wait(self, ms):
        self.waited_ms += ms
        rig.clock.sleep_ms(ms)


class _Poller:
    def __init__(self, usb):
        self.usb = usb

    def register(self, stream, event):
        self.event = event

    def ipoll(self, timeout_ms):
        usb = self.usb
        is_writable = usb.is_suspended() or usb.buffered < _BUFFER_BYTES or usb.chip != "RP2040"
        return (1,) if self.event == usb.POLLOUT and is_writable else ()


class _Field:
    def __init__(self, usb, address, bit):
        self.usb, self.address, self.bit = usb, address, bit

    @property
    def value(self):
        usb = self.usb
        is_suspended = usb.is_suspended()
        if self.address == 0x50110048:
            return (usb.last_frame_ms + 700) & 0x7FF
        if self.address == 0x60043004:
            return int(not usb.buffered)
        if self.address == 0x60080808:
            return int(is_suspended)
        # A suspended TinyUSB begins no transfer.
        return 1 if self.bit == 15 else int(usb.buffered > 0 and not is_suspended)
