"""Power-grid frequency measurement for MicroPython and CPython.

`Board` measures with a board's own ADC and settings. `Meter` turns ADC counts into checked reports
and events. `Estimator` runs one published method as its paper gives it, on per-unit samples.
"""

__version__ = "1.1.0"
__all__ = ("Estimator", "Event", "Meter", "Report")  # And Board, which only a board can import.

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.board import Board as Board
    from gridfreq.estimator import Estimator
    from gridfreq.meter import Meter
    from gridfreq.records import Event, Report

# It is called between imports from the pack and between the steps of set-up, and does nothing. A
# slow command on a running board puts a function here that keeps the meter going.
meanwhile = tuple

try:  # On a board, every other module lies in a pack.
    _pack = __file__.rpartition("/")[0] + "/packed.bin"
    open(_pack).close()
except OSError:
    _pack = ""
else:
    from gridfreq.packed import mount

    __path__ = mount(_pack)  # type: ignore[assignment]


def __getattr__(name: str) -> object:
    # Imported on first use, because a board holds in RAM every module it has imported.
    # MicroPython also comes here for `from gridfreq import submodule`.
    from gridfreq.buffers import TidyHeap

    child = "records" if name in ("Event", "Report") else name.lower()
    try:
        with TidyHeap():
            module = __import__("gridfreq." + child, None, None, ("__name__",))
    except ImportError as error:
        from gridfreq.missing import explained

        raise explained(name, error)
    return getattr(module, name) if name[:1].isupper() else module
