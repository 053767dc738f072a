"""Real Pico MicroPython in the rp2040py emulator, with a three-phase signal on its ADC pins."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import boards, install
from gridfreq_tools.flash.image import read_uf2

IMAGE_VARIABLE = "GRIDFREQ_PICO_UF2"
FREQUENCY_HZ = 50.123


def image_path(image: Path | None = None) -> Path:
    """The MicroPython image to run, checked. Nothing is ever downloaded."""
    if not all(map(importlib.util.find_spec, ("rp2040py", "littlefs", "unicorn"))):
        raise InputError("the emulator is an extra: pip install 'gridfreq[emulator]'")
    path = image or Path(os.environ.get(IMAGE_VARIABLE, ""))
    if not path.is_file():
        if image:
            raise InputError(f"there is no image at {image}")
        raise InputError(f"set {IMAGE_VARIABLE} to the path of MicroPython's RPI_PICO .uf2 file")
    read_uf2(path, "RP2040")
    return path


class EmulatedBoard:
    """A context manager whose `port` mpremote and pyserial can open. It forgets all on exit.

    It runs in its own process, no faster than a real Pico. Unless `blank`, it has been flashed
    with the default meter. Without an `image`, it runs the one that the environment names.
    """

    def __init__(self, blank: bool = False, image: Path | None = None) -> None:
        self._blank, self._image = blank, image

    def __enter__(self) -> "EmulatedBoard":
        # Loading the library directly leaves flash only to verify it, in a fraction of the time.
        options = [str(image_path(self._image))] + ([] if self._blank else ["--library"])
        self._process = subprocess.Popen(
            [sys.executable, "-m", "gridfreq_tools.emulator.server", *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # The user's Ctrl-C is for the parent, which then closes stdin.
        )
        try:
            assert self._process.stdout
            self.port = self._process.stdout.readline().strip()
            if not self.port:
                raise InputError("the emulator did not start")
            if not self._blank:
                self._flash()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.communicate()

    def _flash(self) -> None:
        print("flashing the emulated Pico", file=sys.stderr)
        result = install.install(boards.load("pico"), self.port, {})
        if not result["passed"]:
            raise InputError(f"its self-test failed: {'; '.join(result['failures'])}")
