"""Power-grid frequency measurement for MicroPython and CPython.

`Meter` turns ADC counts into checked reports and events. `Estimator` runs one published method
as its paper gives it, on per-unit samples.
"""

__version__ = "1.0.0"
__all__ = ("Estimator", "Meter")

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.estimator import Estimator
    from gridfreq.meter import Meter


def __getattr__(name: str) -> object:
    # Imported on first use, because a board holds in RAM every module it has imported.
    # MicroPython also comes here for `from gridfreq import submodule`.
    try:
        module = __import__("gridfreq." + name.lower(), None, None, ("__name__",))
    except ImportError as error:
        raise AttributeError("gridfreq has no %s: %s" % (name, error))
    return getattr(module, name) if name in __all__ else module
