"""Loads kernels: as native code where that works, or else as they stand."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# By MicroPython's number for each. armv7emdp (8) runs armv7emsp code.
_ARCHITECTURES = {
    2: "x64",
    4: "armv6m",
    7: "armv7emsp",
    8: "armv7emsp",
    10: "xtensawin",
    11: "rv32imc",
}

_FOLDERS = ("methods.", "meter.", "wire.", "sampling.", "clock.", "")  # Of `kernels`
_NO_ROOM = "no executable RAM is left for it: reset the board, and make the meter first"

# CPython cannot import a .mpy, so the host tools put a loader of their own here.
host_loader: "Callable[[str], Any] | None" = None


def architecture() -> "str | None":
    """Name the folder of native kernels that suits this interpreter."""
    return _ARCHITECTURES.get(getattr(sys.implementation, "_mpy", 0) >> 10 & 15)


def load(kernel: str, engine: str = "auto") -> "Any":
    """Import `kernel` on the "native" or "portable" engine; "auto" prefers native."""
    return load_noting(kernel, engine)[0]


def load_noting(kernel: str, engine: str) -> "tuple[Any, str]":
    """Give the kernel, and why it is portable, or "" if it is native."""
    if engine not in ("auto", "native", "portable"):
        raise ValueError("engine must be auto, native or portable, not %r" % (engine,))
    note = "the settings ask for it"
    if engine != "portable":
        try:
            return _load_native(kernel), ""
        except (ImportError, ValueError, MemoryError) as error:
            cause = _NO_ROOM if isinstance(error, MemoryError) else error
            note = "the native %s kernel does not load: %s" % (kernel, cause)
        if engine == "native":
            raise ValueError(note)
    return portable(kernel), note


def name_of(kernel_module: "Any") -> str:
    """Say which engine a module from `load` runs on."""
    return "portable" if kernel_module.__name__.startswith("gridfreq.kernels.") else "native"


def _load_native(kernel: str) -> "Any":
    if host_loader:
        return host_loader(kernel)
    folder = architecture()
    if not folder:
        raise ImportError("none is built for this interpreter")
    return module("native.%s.%s" % (folder, kernel))


def portable(kernel: str) -> "Any":
    for folder in _FOLDERS:
        try:
            return __import__("gridfreq.kernels." + folder + kernel, None, None, ("__name__",))
        except ImportError as error:
            if not str(error).endswith(folder + kernel + "'"):  # It is there, and is at fault.
                raise
    raise ImportError("there is no kernel called " + kernel)


def module(name: str) -> "Any":
    """Import one of gridfreq's own."""
    name = "gridfreq." + name
    return sys.modules.get(name) or __import__(name, None, None, ("__name__",))


def unload(names: "list[str]") -> None:
    """Let a board's collector have those of these modules that are gridfreq's, once unused."""
    for name in names if sys.implementation.name == "micropython" else ():
        if name.startswith("gridfreq.") and name in sys.modules:
            del sys.modules[name]
            package, child = name.rsplit(".", 1)
            try:
                delattr(sys.modules[package], child)
            except (KeyError, AttributeError):  # Its package has gone first.
                pass
