"""The chip that this runs on, and what must be done before the rest of a board's code."""

import gc
import sys

from gridfreq import engine

MACHINE = getattr(sys.implementation, "_machine", "")  # Such as "Raspberry Pi Pico with RP2040"
NAME = MACHINE.split(" ")[-1].replace("-", "")

# An allocation searches the heap from the bottom, for over 1 ms on a C3, and no readings are taken
# meanwhile. So 8 KB there are held while the program loads, until the sampler starts.
low_room: "list[bytearray]" = []

# The meter's kernel goes first. Set-up would leave a Pico W no free block of its size, and an
# ESP32's heap grows into the only executable RAM that holds it.
if sys.platform in ("rp2", "esp32"):
    try:
        engine.load("meter", "native")
    except ValueError:
        pass  # The meter tries again, and names the cause.
if sys.platform == "esp32":
    gc.collect()
    low_room.append(bytearray(8192))


def hold_room(settings: dict) -> None:
    """Keep RAM for an ESP32's radio, until the network begins or `give_room`."""
    if settings["wifi_ssid"] and sys.platform == "esp32":
        engine.module("net.room").hold()


def give_room() -> None:
    if "gridfreq.net.room" in sys.modules:
        engine.module("net.room").release(False)
