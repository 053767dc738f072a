"""The virtual board as its user sees it: a serial port and a folder of flash."""

import os
import select
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfreq.setup import settings as settings_file
from gridfreq.setup.changes import changed
from gridfreq_tools import micropython, resources
from gridfreq_tools.errors import InputError, writing
from gridfreq_tools.flash import files
from gridfreq_tools.flash.settings import try_meter
from gridfreq_tools.virtual.lateness import LOOK_EVERY_S
from gridfreq_tools.virtual.peripherals import Pins, Wiring
from gridfreq_tools.virtual.sources import Live, Sine, Source

if TYPE_CHECKING:
    from gridfreq_tools.virtual.chip import Chip

_NOT_FOR_CPYTHON = shutil.ignore_patterns("native", "__pycache__")


class VirtualBoard:
    """A context manager. The board is switched on when its `port` is first opened.

    `folder` is its flash, which then persists. A `blank` board has only MicroPython. Unless
    `realtime`, it runs as fast as it is read and drops nothing. `pins` holds its outputs' levels,
    and `on_pin(pin, level)` hears of each change. A `program` runs in place of main.py, and
    `exit_status` is None until it has ended.
    """

    def __init__(
        self,
        source: Source | None = None,
        *,
        settings: dict[str, Any] | None = None,
        folder: Path | None = None,
        blank: bool = False,
        realtime: bool = True,
        program: Path | None = None,
        on_pin: Callable[[int | str, int], None] | None = None,
    ) -> None:
        if os.name != "posix":
            raise InputError("the virtual board needs a pseudo-terminal: on Windows, use WSL")
        if program and not Path(program).is_file():
            raise InputError(f"there is no program {program}")
        self.source = source or Live(Sine())
        self.runtime = "MicroPython" if micropython.command() else "CPython"
        self.pins: Pins = {}
        self.exit_status: int | None = None
        self._settings, self._folder, self._blank = settings or {}, folder, blank
        self._program = Path(program) if program else None
        self._wiring = Wiring(self.source, realtime, self.pins, on_pin)
        self._closing, self._resetting = threading.Event(), threading.Event()
        self._is_switched_on = False
        self._failure: Exception | None = None

    def __enter__(self) -> "VirtualBoard":
        import tty

        if self.runtime == "CPython":
            print(
                "No MicroPython is built for this machine, so the virtual board runs the same"
                " firmware under CPython.",
                file=sys.stderr,
            )
        with ExitStack() as stack:
            self.folder = Path(self._folder or stack.enter_context(tempfile.TemporaryDirectory()))
            with writing(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
                if not self._blank:
                    self._store_settings()
                    self._install()
            self._wire, device = os.openpty()
            tty.setraw(device)
            self.port = os.ttyname(device)
            os.close(device)
            os.set_blocking(self._wire, False)
            thread = threading.Thread(target=self._run, daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._closing.set)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()
        if self._failure:
            raise self._failure

    def reset(self) -> None:
        """Press the reset button. The port stays open, as it does behind a UART bridge."""
        self._resetting.set()

    def switch_on(self) -> None:
        """Start now, with nobody on the port."""
        self._is_switched_on = True

    @property
    def is_powered(self) -> bool:
        """False once it has failed. Leaving the context then raises the cause."""
        return self._failure is None

    def _store_settings(self) -> None:
        path = self.folder / settings_file.PATH
        if path.exists() and not self._settings:
            return
        try:
            stored = settings_file.load(str(path)) if path.exists() else self.source.settings
            old = settings_file.checked({"board": "virtual", "sampler": "virtual", **stored})
            checked = changed(old, self._settings)
            try_meter(checked)
        except (ValueError, TypeError) as error:
            raise InputError(f"the virtual board refuses its settings: {error}") from error
        settings_file.save(checked, str(path))

    def _install(self) -> None:
        """Add what the flash lacks. A main.py of the user's own stays."""
        library = self.folder / "lib" / "gridfreq"
        if not library.exists():
            shutil.rmtree(self.folder / files.CACHE, ignore_errors=True)
            if self.runtime == "CPython":
                shutil.copytree(resources.PACKAGE_DIR, library, ignore=_NOT_FOR_CPYTHON)
            else:
                library.mkdir(parents=True)
                for path, data in files.library(micropython.mpy()).items():
                    (self.folder / path).write_bytes(data)
        if not (self.folder / "main.py").exists():
            shutil.copy(resources.MAIN_PY, self.folder)

    def _run(self) -> None:
        from gridfreq_tools.virtual.chip import Chip

        with ExitStack() as stack:
            stack.callback(os.close, self._wire)  # After a failure, this unplugs the reader.
            try:
                while not (self._is_switched_on or self._is_open()):
                    if self._closing.wait(LOOK_EVERY_S):
                        return
                chip = Chip(self.folder, self._wiring, self._program)
                stack.callback(chip.close)
                self._relay(chip)
            except Exception as error:
                self._failure = error

    def _relay(self, chip: "Chip") -> None:
        """Carry bytes both ways. Each waits for room, so a host that does not read is felt."""
        to_host = to_chip = b""
        while not self._closing.is_set():
            if self._resetting.is_set():
                self._resetting.clear()
                chip.reset()
            to_host += chip.attend()
            is_open, bus = self._is_open(), chip.peripherals.bus.fileno()
            if self._wiring.realtime and not is_open:
                to_host = b""
            self.exit_status = None if to_host else chip.exit_status
            readable, writable, _ = select.select(
                [bus] + [chip.console] * (not to_host) + [self._wire] * (is_open and not to_chip),
                [chip.console] * bool(to_chip) + [self._wire] * (is_open and bool(to_host)),
                [],
                LOOK_EVERY_S,
            )
            if bus in readable:
                chip.peripherals.serve_request()
            if chip.console in readable:
                to_host = chip.read()
            with suppress(OSError):  # The port may have closed just now.
                if self._wire in readable or not (is_open or to_chip):
                    to_chip = os.read(self._wire, 4096)
                if self._wire in writable:
                    to_host = to_host[os.write(self._wire, to_host) :]
            if chip.console in writable:
                to_chip = to_chip[chip.write(to_chip) :]

    def _is_open(self) -> bool:
        """Does anyone have the port open?"""
        poller = select.poll()
        poller.register(self._wire, select.POLLIN)
        events = dict(poller.poll(0)).get(self._wire, 0)
        return not events & select.POLLHUP
