"""The parts that a board's settings call for. They last for a run: one life of the meter."""

import sys

from gridfreq.meter import Meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

_METER_KEYS = ("nominal_hz", "method", "profile", "hold", "nominal_v", "protection")
_TURNED_ON_BY = {"net": ("wifi_ssid", "mqtt"), "clock": ("pps_pin", "gps_uart", "ntp")}
_KEYS_BEGIN = {"net": ("wifi", "mqtt"), "clock": ("pps", "gps", "ntp")}


class Run:
    """Making one may raise ValueError, and does not disturb the run that is under way."""

    def __init__(self, board: "Any", settings: "Settings", sampler: "Any" = None) -> None:
        hold_room(settings)
        self.settings = settings
        self.sampler = sampler = sampler or _open_sampler(settings)
        self.rate_hz = sampler.rate_hz + sampler.rate_hz * settings["clock_ppm"] * 1e-6
        self.meter_options = _meter_options(settings, sampler)
        try:
            self.meter = Meter(
                self.rate_hz,
                on_event=board.on_event,
                engine=settings["engine"],
                **self.meter_options,
            )
        except TypeError as error:
            raise ValueError("params or protection holds the wrong kind of value: %s" % error)
        self.watchdog_class = _from_machine("WDT", "watchdog") if settings["watchdog"] else None
        self.trip_pin = None
        if settings["trip_pin"] is not None:
            pin_class = _from_machine("Pin", "trip_pin")
            try:
                self.trip_pin = pin_class(settings["trip_pin"])
            except ValueError:
                raise ValueError("trip_pin %d is not a pin of this board" % settings["trip_pin"])
        self.services = {}
        for name, keys in _TURNED_ON_BY.items():
            if any(settings[key] is not None for key in keys):
                own = [key for key in settings if key.startswith(_KEYS_BEGIN[name])]
                is_same = all(settings[key] == board.settings[key] for key in own)
                running = is_same and board.services.get(name)
                self.services[name] = running or make_service(name, board, settings)


def hold_room(settings: "Settings") -> None:
    """Keep RAM for the radio, until a run begins or is given up."""
    if settings["wifi_ssid"]:
        _module("net.room").hold()


def give_up() -> None:
    """Undo what was done for a run that will not begin."""
    if "gridfreq.net.room" in sys.modules:
        _module("net.room").release(False)


def make_service(name: str, board: "Any", settings: "Settings") -> "Any":
    try:
        return _module(name).Service(board, settings)
    except ImportError as error:
        keys = " or ".join(_TURNED_ON_BY[name])
        raise ValueError("%s cannot be used on this board: %s" % (keys, error))


def _open_sampler(settings: "Settings") -> "Any":
    try:
        return _module("samplers." + settings["sampler"]).Sampler(settings)
    except (ImportError, AttributeError) as error:
        raise ValueError("sampler %s does not run on this board: %s" % (settings["sampler"], error))


def _meter_options(settings: "Settings", sampler: "Any") -> "Settings":
    """The keywords of the board's `Meter`, but for its engine and callbacks."""
    options = {key: settings[key] for key in _METER_KEYS}
    options.update(phases=sampler.phases, bits=sampler.bits, skew_s=sampler.skew_s)
    options["volts_per_count"] = settings["volts_per_count"][: sampler.phases]
    for name, value in settings["params"].items():
        if name in options or name in ("rate_hz", "engine", "on_report", "on_event"):
            raise ValueError("params.%s is not a parameter of a method" % name)
        options[name] = value
    return options


def _module(name: str) -> "Any":
    name = "gridfreq." + name
    return sys.modules.get(name) or __import__(name, None, None, ("__name__",))


def _from_machine(name: str, key: str) -> "Any":
    try:
        return getattr(__import__("machine"), name)
    except (ImportError, AttributeError):
        raise ValueError("%s needs machine.%s, which this board lacks" % (key, name))
