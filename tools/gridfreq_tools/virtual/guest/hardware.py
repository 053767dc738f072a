"""Runs inside the virtual board: its ADC, its `machine` module, its flash and its boot.

The hardware is the host's `Peripherals`, at the other end of a datagram socket.
"""

import json
import os
import select
import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FAMILIES = ("virtual", "rp2", "esp32")
_IDLE_MS = 50
_ANSWER = -1

_bus: "Any" = None
# A datagram with the samples lost (or _ANSWER) and a length in bytes precedes one of that length.
_header = array("i", (0, 0))


class Sampler:
    """Asks the host for each block, so none is lost however late it asks."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        adc = _ask("describe {rate_hz} {nominal_hz} {phases}".format(**settings))
        if "error" in adc:
            raise ValueError(adc["error"])
        self.rate_hz, self.phases = adc["rate_hz"], settings["phases"]
        self.bits, self.skew_s = adc["bits"], adc["skew_s"]
        self.lost_samples = 0
        self._waits_for_reader = not adc["realtime"]
        block_samples = adc["block_samples"] // settings["blocks_per_cycle"]
        self._start = f"start {self.rate_hz} {block_samples} {self.phases}"
        self._block = array("H", bytearray(2 * block_samples * self.phases))
        self._asked = False
        self._arrived = _poller((_bus, select.POLLIN))
        self._writable = _poller((sys.stdout, select.POLLOUT))
        self._block_or_command = _poller((_bus, select.POLLIN), (sys.stdin, select.POLLIN))
        self._room_or_command = _poller((sys.stdout, select.POLLOUT), (sys.stdin, select.POLLIN))

    def start(self) -> None:
        _ask(self._start)
        self._asked = False

    def stop(self) -> None:
        pass

    def read(self) -> "array[int] | None":
        if not self._asked:
            if self._waits_for_reader and not _wait(self._writable, 0):
                return None
            _bus.write(b"next")
            self._asked = True
        if not _wait(self._arrived, 0):
            return None
        self._asked = False
        _bus.readinto(_header)
        self.lost_samples, length = _header[0], _header[1] // 2
        if not length:
            raise EOFError("the signal has ended")
        block = self._block if length == len(self._block) else self._block[:length]
        _bus.readinto(block)
        return block

    def idle(self) -> None:
        _wait(self._block_or_command if self._asked else self._room_or_command, _IDLE_MS)


class Pin:
    IN, OUT = 0, 1

    def __init__(self, number: int, mode: int = IN, value: int = 0) -> None:
        self._messages = [f"pin {number} {level}".encode() for level in (0, 1)]
        if mode == Pin.OUT:
            self.value(value)

    def init(self, _mode: int, value: int = 0) -> None:
        self.value(value)

    def value(self, level: int) -> None:
        _bus.write(self._messages[level])


class WDT:
    def __init__(self, timeout: int = 5000) -> None:
        self._message = f"watchdog {timeout}".encode()
        self.feed()

    def feed(self) -> None:
        _bus.write(self._message)


def reset() -> None:
    _ask("reset")  # No answer comes.


def soft_reset() -> None:
    raise SystemExit


def boot(bus_fd: int, terminal: str, run_main: bool, namespace: "dict[str, Any]") -> None:
    global _bus
    # Opening the terminal makes it the controlling one, so this process dies with the host's.
    open(terminal).close()
    _bus = open(bus_fd, "r+b", 0)  # noqa: SIM115
    this = sys.modules.pop(__name__)
    sys.modules["machine"] = this
    for family in _FAMILIES:
        sys.modules["gridfreq.samplers." + family] = this
    if sys.implementation.name == "micropython":
        import vfs

        flash = vfs.VfsPosix(os.getcwd())
        vfs.umount("/")
        vfs.mount(flash, "/")
        sys.path[:] = ["", ".frozen", "/lib"]
    else:
        sys.path[0] = "lib"
    _bus.write(b"booted")
    for script in ("boot.py", "main.py")[: 1 + run_main]:
        if script in os.listdir():
            with open(script) as file:
                code = compile(file.read(), script, "exec")
            exec(code, namespace)


def _ask(request: str) -> "Any":
    """Wait for the host's answer, passing over any block that was asked for earlier."""
    _bus.write(request.encode())
    while True:
        _bus.readinto(_header)
        body = _bus.read(_header[1]) if _header[1] else b""
        if _header[0] == _ANSWER:
            return json.loads(body)


def _poller(*watched: "tuple[Any, int]") -> "Any":
    poller = select.poll()
    for stream, event in watched:
        poller.register(stream, event)
    _wait(poller, 0)
    return poller


def _wait(poller: "Any", timeout_ms: int) -> bool:
    for _ in poller.ipoll(timeout_ms):
        return True
    return False
