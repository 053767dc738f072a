"""A sampler and its meter. A run is one life of that meter."""

from gridfreq import engine
from gridfreq.meter import Meter
from gridfreq.prepared import prepared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]


class Run:
    """Making one takes neither the ADC nor the RAM of a meter, so another may be under way."""

    meter: Meter

    def __init__(self, settings: "Settings", options: "Settings", sampler: "Any" = None) -> None:
        """`options` are from `settings.meter_options`."""
        self.sampler = sampler = sampler or _sampler_for(settings)
        self.clock_ppm, self.engine = settings["clock_ppm"], settings["engine"]
        self.rate_hz = sampler.rate_hz + sampler.rate_hz * self.clock_ppm * 1e-6
        self.meter_options = dict(options, bits=sampler.bits, skew_s=sampler.skew_s)

    def check(self) -> None:
        """Raise what making the meter would. An open cache keeps the plan for `open`."""
        prepared("meter.plan", dict(self.meter_options, rate_hz=self.rate_hz))

    def open(self, on_event: "Any") -> Meter:
        """Give its meter, which has seen nothing. A second time, no set-up is needed."""
        if hasattr(self, "meter"):
            self.meter.reset()
        else:
            options = dict(self.meter_options, on_event=on_event, engine=self.engine)
            self.meter = Meter(self.rate_hz, **options)
        return self.meter


def _sampler_for(settings: "Settings") -> "Any":
    try:
        return engine.module("samplers." + settings["sampler"]).Sampler(settings)
    except (ImportError, AttributeError) as error:
        raise ValueError("sampler %s does not run on this board: %s" % (settings["sampler"], error))
