"""The first states of the small kernels, as images."""

from gridfreq import states

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.buffers import Image


def framer() -> "Image":
    state = states.blank("Framer")
    state.crc_table = states.ints(16)
    return states.image(state)


def discipline() -> "Image":
    return states.image(states.blank("Discipline"))


def grid(phases: int, rate_hz: int, nominal_hz: int, low: int, high: int) -> "Image":
    state = states.blank("Grid", phases=phases)
    state.rate_hz, state.nominal_hz, state.low, state.high = rate_hz, nominal_hz, low, high
    return states.image(state)
