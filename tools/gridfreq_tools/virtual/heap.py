"""How much heap the virtual board gets: as tight as on the board that its settings name."""

import json
from contextlib import suppress
from pathlib import Path

from gridfreq.setup.settings import PATH

# Free at the REPL of MicroPython 1.28. A Pico 2 has 256 KB more SRAM than a Pico, and was not
# measured. An ESP32's heap can grow to about a Pico W's, which serves for any other board.
_PICO_W_BYTES = 200_912
_FREE_BYTES = {"pico": 241_776, "pico2": 241_776 + (256 << 10), "pico2_w": 200_912 + (256 << 10)}
# A board's heap also holds the kernels' machine code and the sampler. This one's does not.
_ELSEWHERE_BYTES = 40_000
# With 64-bit words, Python's objects are twice as large and arrays no larger. This is the mean.
_WORD_SCALE = 1.6
_STAND_IN_BYTES = 17_000  # The modules that stand in for the hardware


def heap_bytes(folder: Path) -> int:
    free_bytes = _PICO_W_BYTES
    with suppress(OSError, ValueError, LookupError, TypeError):
        free_bytes = _FREE_BYTES[json.loads((folder / PATH).read_bytes())["board"]]
    return _STAND_IN_BYTES + round(_WORD_SCALE * (free_bytes - _ELSEWHERE_BYTES))
