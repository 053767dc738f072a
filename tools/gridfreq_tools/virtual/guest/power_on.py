"""Runs inside the virtual board: fits its hardware, mounts its flash and runs its scripts."""

import os
import sys

import host_bus
import long_calls
import virtual_machine
import virtual_network
import virtual_sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FAMILIES = ("virtual", "rp2", "esp32")


def boot(bus_fd: int, run_main: bool, program: "str | None", namespace: "dict[str, Any]") -> None:
    """`program` is a file of the host's, to run in place of main.py."""
    host_bus.connect(bus_fd)
    last = _compiled(program) if program else None
    for module in (host_bus, long_calls, virtual_machine, virtual_network, virtual_sampler):
        del sys.modules[module.__name__]
    del sys.modules[__name__]
    sys.modules["machine"] = virtual_machine
    for family in _FAMILIES:
        sys.modules["gridfreq.samplers." + family] = virtual_sampler
    if sys.implementation.name == "micropython":
        sys.modules["network"] = virtual_network
        long_calls.install()
        _mount_flash()
    else:
        sys.path[0] = "lib"
    host_bus.socket.write(b"booted")
    try:
        for script in ("boot.py", "main.py")[: 2 if run_main and not program else 1]:
            if script in os.listdir():
                exec(_compiled(script), namespace)
        if last:
            exec(last, namespace)
    except virtual_machine.SoftReset:
        print("MPY: soft reboot")
        host_bus.ask("soft-reset")  # No answer comes.


def _mount_flash() -> None:
    import vfs

    flash = vfs.VfsPosix(os.getcwd())
    vfs.umount("/")
    vfs.mount(flash, "/")
    sys.path[:] = ["", ".frozen", "/lib"]


def _compiled(path: str) -> "Any":
    with open(path) as file:
        return compile(file.read(), path, "exec")
