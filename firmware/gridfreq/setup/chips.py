"""What each chip has: the settings of a board with none stored, and the pins that it can spare."""

from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

Chip = namedtuple(
    "Chip",
    (
        "sampler",
        "pins",  # of the phases, by default
        "samples_per_cycle",
        "gpio",  # Those that it has, less those of its flash, its console and its USB.
        "adc",
        "shared_adc",  # Those that cannot be read while Wi-Fi is on.
        "input_only",
    ),
)


def _pins(*spans: "tuple[int, int]") -> "list[int]":
    return [pin for first, last in spans for pin in range(first, last + 1)]


CHIPS = {
    "RP2040": Chip("rp2", [26, 27, 28], 64, _pins((0, 29)), _pins((26, 29)), (), ()),
    "RP2350": Chip("rp2", [26, 27, 28], 64, _pins((0, 47)), _pins((26, 29), (40, 47)), (), ()),
    "ESP32": Chip(
        "esp32",
        [32, 33, 34],
        32,
        _pins((0, 0), (2, 2), (4, 5), (12, 23), (25, 27), (32, 39)),
        _pins((32, 39)),
        _pins((0, 0), (2, 2), (4, 4), (12, 15), (25, 27)),
        _pins((34, 39)),
    ),
    "ESP32S3": Chip(
        "esp32",
        [4, 5, 6],
        32,
        _pins((0, 18), (21, 21), (33, 42), (45, 48)),
        _pins((1, 10)),
        _pins((11, 18)),
        (),
    ),
    "ESP32C3": Chip("esp32", [0, 1, 3], 24, _pins((0, 13)), _pins((0, 4)), (), ()),
}
_CHIP_OF_BOARD = {"pico": "RP2040", "pico_w": "RP2040", "pico2": "RP2350", "pico2_w": "RP2350"}


def named_by(board: str) -> str:
    """The chip that a `board` setting implies."""
    return _CHIP_OF_BOARD.get(board, board.upper().replace("_", ""))


def defaults(name: str, machine: str) -> "dict[str, Any]":
    """The settings that `gridfreq flash` would write for 50 Hz, or none for an unknown chip."""
    if name not in CHIPS:
        return {}
    chip = CHIPS[name]
    is_rp2 = chip.sampler == "rp2"
    return {
        "board": "pico_w" if "Pico W" in machine else "pico2_w" if "Pico 2 W" in machine else "",
        "sampler": chip.sampler,
        "pins": chip.pins,
        "rate_hz": 50 * chip.samples_per_cycle,
        "blocks_per_cycle": 1 if is_rp2 else 2,
        "baud": 0 if is_rp2 else 115200,
        "volts_per_count": (3.3 if is_rp2 else 2.2) / 4095,
        "profile": "fast" if is_rp2 else "precise",  # An ESP32's ADC is noisy.
    }


def pin_faults(settings: "dict[str, Any]", name: str) -> "Iterator[str]":
    """Say of each pin that the chip lacks, or cannot use as it is asked to, why not."""
    chip = CHIPS[name]
    # A Pico 2 has the RP2350's smaller package, whose pins are an RP2040's.
    pins = CHIPS["RP2040"] if settings["board"].startswith("pico") and name == "RP2350" else chip
    for pin in settings["pins"][: settings["phases"]]:
        if pin not in pins.adc and pin not in pins.shared_adc:
            yield "pins must have an ADC, as %s do: GPIO %d has none" % (pins.adc, pin)
        elif pin in pins.shared_adc and settings["wifi_ssid"]:
            yield "pins must be among %s with Wi-Fi, which takes GPIO %d's ADC" % (pins.adc, pin)
    for key in ("trip_pin", "pps_pin", "gps_rx_pin"):
        if settings[key] is not None and settings[key] not in pins.gpio:
            yield "%s %d is not a free pin of the %s" % (key, settings[key], name)
    if settings["trip_pin"] in pins.input_only:
        yield "trip_pin %d is only an input on the %s" % (settings["trip_pin"], name)
    if settings["gps_uart"] is not None and settings["gps_rx_pin"] is not None:
        yield from _uart_faults(settings, name)


def _uart_faults(settings: "dict[str, Any]", name: str) -> "Iterator[str]":
    uart, rx_pin = settings["gps_uart"], settings["gps_rx_pin"]
    if CHIPS[name].sampler == "rp2":
        # An RP2350 can also receive on the pins two above these.
        can_receive = rx_pin & (3 if name == "RP2040" else 1) == 1
        if not can_receive or (rx_pin + 4) >> 3 & 1 != uart:
            yield "gps_rx_pin must be 1, 13 or 17 for gps_uart 0, and 5, 9 or 21 for 1"
        elif rx_pin - 1 in [settings["pps_pin"], settings["trip_pin"]] + settings["pins"]:
            yield "the UART also takes GPIO %d, below gps_rx_pin" % (rx_pin - 1)
    elif uart == 0:
        yield "gps_uart 0 is the console on this chip"
    elif (name, uart) == ("ESP32", 1):
        yield "gps_uart 1 would take a pin of this chip's flash: use 2"
    elif (name, uart) == ("ESP32C3", 2):
        yield "this chip has no gps_uart 2: use 1"
