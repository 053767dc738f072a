"""Puts a board's parts together from its settings. It does not stay in RAM while they measure.

A `Run` and `Fittings` are made first. That may raise ValueError, and takes no hardware and little
RAM, so the parts that they are to replace can go on meanwhile.
"""

from collections import namedtuple

from gridfreq import chip, engine
from gridfreq.prepared import prepared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

# A sampler that has not started, and all that its meter is made from. `rate_hz` is calibrated.
Run = namedtuple("Run", ("sampler", "rate_hz", "clock_ppm", "engine", "meter_options"))

# For each service, the settings that turn it on, and how the names of all its settings begin.
_SERVICES = {
    "net": (("wifi_ssid", "mqtt"), ("wifi", "mqtt")),
    "clock": (("pps_pin", "gps_uart", "ntp"), ("pps", "gps", "ntp")),
}


def run_for(settings: "Settings", options: "Settings", sampler: "Any" = None) -> Run:
    """`options` are from `settings.meter_options`."""
    try:
        sampler = sampler or engine.module("samplers." + settings["sampler"]).Sampler(settings)
    except (ImportError, AttributeError) as error:
        raise ValueError("sampler %s does not run on this board: %s" % (settings["sampler"], error))
    rate_hz = sampler.rate_hz + sampler.rate_hz * settings["clock_ppm"] * 1e-6
    options = dict(options, bits=sampler.bits, skew_s=sampler.skew_s)
    return Run(sampler, rate_hz, settings["clock_ppm"], settings["engine"], options)


def rehearse(settings: "Settings", options: "Settings", sampler: "Any" = None) -> None:
    """Raise what making the meter would, and leave its plan in the open cache."""
    run = run_for(settings, options, sampler)
    prepared("meter.plan", dict(run.meter_options, rate_hz=run.rate_hz))


def checked_change(old: "Settings", words: "list[str]", sampler: "Any" = None) -> "Settings":
    """What a `set` command asks for, once its meter is planned. `sampler` is any that runs."""
    asked = prepared("board.change", {"old": old, "words": words, "chip": chip.NAME}, False)
    if asked["restarts"]:
        rehearse(asked["settings"], asked["options"], sampler if asked["keeps_sampler"] else None)
    return asked


class Fittings:
    """All but the run: the trip pin, the watchdog and the services. A service that the board has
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
                self.add(name, board)

    def add(self, name: str, board: "Any") -> None:
        try:
            self.services[name] = engine.module(name).Service(board, self.settings)
        except ImportError as error:
            keys = " or ".join(_SERVICES[name][0])
            raise ValueError("%s cannot be used on this board: %s" % (keys, error))

    def fit(self, board: "Any") -> None:
        """Give them to the board, before it starts or while it measures."""
        old, new = list(board.services.values()), list(self.services.values())
        board.tell([each for each in old if each not in new], "stop")
        if board.trip_pin and board.settings["trip_pin"] != self.settings["trip_pin"]:
            board.trip_pin.value(0)
        board.settings, board.services = self.settings, self.services
        board.trip_pin, board.watchdog_class = self.trip_pin, self.watchdog_class
        added = [each for each in new if each not in old]
        board.tell(added, "start")
        if board.is_running:
            board.drive_trip_pin()
            board.tell(added, "begin")


def _from_machine(name: str, key: str) -> "Any":
    try:
        return getattr(__import__("machine"), name)
    except (ImportError, AttributeError):
        raise ValueError("%s needs machine.%s, which this board lacks" % (key, name))
