"""Real MicroPython for a Pico and a Pico W, in the emulator. Tests skip without the images."""

import json
import os
from pathlib import Path

import pytest

from gridfreq_tools import link
from gridfreq_tools.emulator import IMAGE_VARIABLE
from gridfreq_tools.flash import boards, settings
from gridfreq_tools.resources import MAIN_PY

IMAGE_VARIABLES = {"pico": IMAGE_VARIABLE, "pico_w": "GRIDFREQ_PICO_W_UF2"}
PATIENCE_S = 120

_NET = Path(__file__).with_name("net")
NETWORK = {f"lib/{name}": (_NET / name).read_bytes() for name in ("radio.py", "inner_broker.py")}
WITH_NETWORK = NETWORK | {"boot.py": b"import inner_broker"}
MQTT = {"wifi_ssid": "home", "wifi_password": "wifi-secret", "mqtt": "mqtt://me:secret@localhost"}


def image_of(board):
    path = os.environ.get(IMAGE_VARIABLES[board])
    if not path:
        pytest.skip(f"{IMAGE_VARIABLES[board]} is not set")
    return Path(path)


def settings_file(board, **changes):
    chosen = settings.choose(boards.load(board), {}, changes, had_native=True)
    return {"gridfreq.json": json.dumps(chosen).encode()}


def console_on(board, files=None, **changes):
    """The raw REPL of a board that has the library, these files and these settings."""
    image = image_of(board)
    from gridfreq_tools.emulator.console import Console
    from gridfreq_tools.emulator.pico import Pico

    console = Console(Pico(image))
    console.load_library(settings_file(board, **changes) | (files or {}))
    return console


def running(board, files=None, **changes):
    """The emulated chip, and a connection to the meter that it has booted into."""
    pico = console_on(board, {"main.py": MAIN_PY.read_bytes(), **(files or {})}, **changes).pico
    pico.write(b"\x02\x04")  # Out of the raw REPL, a soft reset runs main.py.
    return pico, link.Connection(_Usb(pico), PATIENCE_S)


class _Usb:
    """A serial port whose chip runs while it is being read."""

    port, in_waiting = "the emulator", 0

    def __init__(self, pico):
        self.write, self._run = pico.write, pico.run

    def read(self, _size):
        return self._run()
