"""Fits the RP2's ADC to the settings. Only start-up needs this, so it does not stay loaded."""

import sys

from machine import ADC, Pin
from micropython import const

VISITOR = True
_CLOCK_HZ = const(48_000_000)
_CONVERSION_CLOCKS = const(96)


def fit(settings: dict) -> "tuple[int, int, bytes, int, float]":
    """Give the ADC's base address, DMA request number, channels, divider register and rate."""
    base, request = (
        (0x400A0000, 48) if "RP2350" in sys.implementation._machine else (0x4004C000, 36)
    )
    divider, rate_hz = _timing(settings["rate_hz"], settings["phases"])
    return base, request, _channels(settings["pins"], settings["phases"]), divider, rate_hz


def _channels(pins: "list[int]", phases: int) -> bytes:
    """Make the pins analogue inputs, and give their channel numbers."""
    pins = list(pins[:phases])
    if len(pins) < phases or pins != sorted(set(pins)):
        raise ValueError("pins must be one a phase and must rise, as the ADC takes them in turn")
    for pin in pins:
        if not (26 <= pin <= 29 or 40 <= pin <= 47):
            raise ValueError("GPIO %d has no ADC: use 26, 27 and 28" % pin)
        ADC(Pin(pin))
    return bytes([pin - (26 if pin < 40 else 40) for pin in pins])


def _timing(rate_hz: float, phases: int) -> "tuple[int, float]":
    """The divider register for the nearest rate, and that rate."""
    per_s = round(rate_hz * phases)
    period = (_CLOCK_HZ * 256 + per_s // 2) // per_s  # in 256ths of a clock
    if not _CONVERSION_CLOCKS << 8 < period <= 1 << 24:
        raise ValueError("rate_hz times phases must be from 733 to 499999, not %d" % per_s)
    return period - 256, _CLOCK_HZ * 256.0 / (period * phases)
