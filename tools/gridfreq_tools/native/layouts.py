"""Writes the firmware's layouts.txt, as MicroPython keeps no annotations to lay a state out by."""

from collections.abc import Iterable

from gridfreq_tools.native import structs
from gridfreq_tools.native.model import BuildError, item_type
from gridfreq_tools.native.translate import Kernel, kernel_names
from gridfreq_tools.resources import PACKAGE_DIR

PATH = PACKAGE_DIR / "layouts.txt"


def table(kernels: Iterable[Kernel]) -> list[bytes]:
    """The lines that `gridfreq.states.layouts_of` reads."""
    entries: dict[str, str] = {}
    places: dict[str, str] = {}
    depths: dict[str, int] = {}
    for kernel in kernels:
        for name, struct in kernel.structs.items():  # Each comes after those that it holds.
            held = (item_type(kind) or kind for kind in struct.fields.values())
            depths[name] = 1 + max(depths.get(kind, 0) for kind in held)
            numbers = (
                f"{structs.tag(struct, kernel.structs)} {structs.size(struct, kernel.structs)}"
            )
            entry = f"{name} {numbers} {structs.layout(struct)}"
            other = places.setdefault(name, struct.place)
            if entries.setdefault(name, entry) != entry:
                raise BuildError(f"{struct.place}: the state at {other} is also called {name}")
    return [entries[name].encode() for name in sorted(entries, key=lambda n: (-depths[n], n))]


def source() -> str:
    lines = [b"# The fields of every kernel's states. Written by `make native`."]
    return b"\n".join([*lines, *table(map(Kernel, kernel_names())), b""]).decode()


def write() -> None:
    PATH.write_text(source(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write()
