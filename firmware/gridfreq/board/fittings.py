"""What a board's settings call for beside its meter: a trip pin, a watchdog and services."""

import sys

from gridfreq import engine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

# For each service, the settings that turn it on, and how the names of all its settings begin.
_SERVICES = {
    "net": (("wifi_ssid", "mqtt"), ("wifi", "mqtt")),
    "clock": (("pps_pin", "gps_uart", "ntp"), ("pps", "gps", "ntp")),
}


class Fittings:
    """Making them may raise ValueError, and takes no hardware. A service that the board is running
    is kept unless its own settings have changed."""

    def __init__(self, board: "Any", settings: "Settings") -> None:
        self.settings = settings
        self.watchdog_class = _from_machine("WDT", "watchdog") if settings["watchdog"] else None
        self.trip_pin = None
        if settings["trip_pin"] is not None:
            pin_class = _from_machine("Pin", "trip_pin")
            try:
                self.trip_pin = pin_class(settings["trip_pin"])
            except ValueError:
                raise ValueError("trip_pin %d is not a pin of this board" % settings["trip_pin"])
        self.services = {}
        for name, (switches, beginnings) in _SERVICES.items():
            own = [key for key in settings if key.startswith(beginnings)]
            if name in board.services and all(settings[k] == board.settings[k] for k in own):
                self.services[name] = board.services[name]
            elif any(settings[key] is not None for key in switches):
                self.services[name] = make_service(name, board, settings)


def make_service(name: str, board: "Any", settings: "Settings") -> "Any":
    try:
        return engine.module(name).Service(board, settings)
    except ImportError as error:
        keys = " or ".join(_SERVICES[name][0])
        raise ValueError("%s cannot be used on this board: %s" % (keys, error))


def _from_machine(name: str, key: str) -> "Any":
    try:
        return getattr(__import__("machine"), name)
    except (ImportError, AttributeError):
        raise ValueError("%s needs machine.%s, which this board lacks" % (key, name))


def hold_room(settings: "Settings") -> None:
    """Keep RAM for an ESP32's radio, until the network begins or `give_room`."""
    if settings["wifi_ssid"] and sys.platform == "esp32":
        engine.module("net.room").hold()


def give_room() -> None:
    if "gridfreq.net.room" in sys.modules:
        engine.module("net.room").release(False)
