"""What the clock carries across a soft reset, through which the board's timer runs on."""

from array import array
from binascii import hexlify, unhexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def remember(service: "Any") -> "list[Any] | None":
    core = service.core
    if not isinstance(core.state, array):  # The portable engine's state starts again.
        return None
    state = hexlify(core.state).decode()
    return [service.sources, service.stored_ppm, state, core.now_us, core.now_ms]


def recall(service: "Any", memory: "list[Any] | None") -> None:
    core = service.core
    if memory and memory[0] == service.sources and isinstance(core.state, array):
        _, service.stored_ppm, state, core.now_us, core.now_ms = memory
        core.state = array("i", unhexlify(state))
