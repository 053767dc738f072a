"""A board's raw REPL, through mpremote, with every way of losing it turned into one error."""

import ast
import base64
import hashlib
import io
import itertools
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from struct import error as StructError
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from gridfreq_tools.errors import InputError
from gridfreq_tools.flash.files import folders
from gridfreq_tools.serial_ports import find, opened

PATIENCE_S = 20.0
_EMULATOR_SLOWNESS = 10
_GOING_AWAY_S = 0.3
_CHUNK_BYTES = 1536

# Paths are relative to the board's root, which is the working directory after every reset.
_HELPERS = """
import binascii, hashlib, os, sys
def hashes(path):
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return {}
    if is_folder:
        found = {path: None}
        for name in os.listdir(path):
            found.update(hashes(path + '/' + name))
        return found
    digest = hashlib.sha256()
    with open(path, 'rb') as file:
        while block := file.read(512):
            digest.update(block)
    return {path: binascii.hexlify(digest.digest()).decode()}
"""


class BoardLost(InputError):
    """The board reset, hung or was unplugged."""


class BoardFull(InputError):
    """The board's filesystem has no room."""


class BoardError(InputError):
    """Code on the board raised an exception."""

    def __init__(self, said: str) -> None:
        super().__init__(f"the board said {said}")
        self.said = said


class _Transport(SerialTransport):
    patience_s: float

    def read_until(self, count: int, ending: bytes, **options: Any) -> bytes:
        # mpremote times only silence, and a meter that has restarted is never silent.
        if self.serial.timeout != self.patience_s:
            self.serial.timeout = self.patience_s
        consumer = options.get("data_consumer")
        return super().read_until(count, ending, None, consumer, self.patience_s)


def say(message: str) -> None:
    print(message, file=sys.stderr)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def wait_until(condition: Callable[[], bool], timeout_s: float | None = None) -> bool:
    deadline_s = time.monotonic() + (timeout_s or PATIENCE_S)
    while not condition():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.2)
    return True


def await_port(port: str | None) -> None:
    """Give a USB port time to come back after a reset."""

    def opens() -> bool:
        with suppress(InputError), opened(port or find()):
            return True
        return False

    wait_until(opens)


class Repl:
    def __init__(self, port: str) -> None:
        self.port = port
        self._transport: Any = None
        self.patience_s = PATIENCE_S * (_EMULATOR_SLOWNESS if port.startswith("socket:") else 1)

    def open(self, patience: float = 1) -> None:
        """Stop whatever runs on the board, waiting for it if it is still booting."""
        if wait_until(self._try_to_enter, patience * self.patience_s):
            return
        self.close()
        with opened(self.port):  # It explains a missing, busy or forbidden port.
            raise InputError(
                f"no MicroPython answers on {self.port}: check the port, or install it with --image"
            )

    def close(self) -> None:
        if self._transport:
            with suppress(OSError):
                self._transport.close()
            with suppress(OSError):
                self._transport.serial.close()
            self._transport = None

    def leave(self, call: str = "reset") -> None:
        """End with `machine.reset()` or another call that does not return."""
        if self._transport:
            with suppress(BoardLost), self._plain_errors():
                self._transport.exec_raw_no_follow(f"import machine; machine.{call}()")
        self.close()  # At once: a USB port that is held open comes back under another name.
        time.sleep(_GOING_AWAY_S)

    def reset(self) -> None:
        """A hard reset: nothing less stops a watchdog or frees an ESP32's native code."""
        self.leave()
        self.open()

    def run(self, code: str, patience: float = 1) -> str:
        output = bytearray()

        def watch(data: bytes) -> None:
            output.extend(data.replace(b"\x04", b""))
            if output.endswith(b"\n>>> "):  # Behind a UART, the port outlasts a reset.
                raise TransportError("it reset")

        with self._plain_errors():
            self._transport.patience_s = patience * self.patience_s
            _, error = self._transport.exec_raw(code, data_consumer=watch)
            if error:
                raise TransportExecError(output, error.decode(errors="replace"))
        return output.decode(errors="replace")

    def value(self, expression: str) -> Any:
        # A list is printed piece by piece, where the heap may have no room for a whole `repr`.
        return ast.literal_eval(self.run(f"print([{expression}])").strip())[0]

    def exists(self, path: str) -> bool:
        with self._plain_errors():
            return bool(self._transport.fs_exists(path))

    def unused_backup(self, path: str) -> str:
        names = (f"{path}.bak{number if number > 1 else ''}" for number in itertools.count(1))
        return next(name for name in names if not self.exists(name))

    def make_folders(self, paths: Iterable[str]) -> None:
        """Make the folders that these files will need."""
        for folder in folders(paths):
            if not self.exists(folder):
                self.run(f"os.mkdir({folder!r})")

    def hashes(self, path: str) -> dict[str, str | None]:
        """The SHA-256 of each file at or under `path`, and None for each folder."""
        return self.value(f"hashes({path!r})")

    def read(self, path: str) -> bytes | None:
        if not self.exists(path):
            return None
        with self._plain_errors():
            return bytes(self._transport.fs_readfile(path, _CHUNK_BYTES))

    def write(self, path: str, data: bytes, advance: Callable[[int], object] = int) -> None:
        """`advance` hears of the bytes in each piece."""
        # Base64 is half as long as the bytes literals that mpremote's own copy sends.
        self.run(f"file = open({path!r}, 'wb')")
        for start in range(0, len(data), _CHUNK_BYTES):
            chunk = data[start : start + _CHUNK_BYTES]
            self.run(f"file.write(binascii.a2b_base64({base64.b64encode(chunk)!r}))")
            advance(len(chunk))
        self.run("file.close()")
        if self.hashes(path) != {path: digest(data)}:
            raise InputError(f"{path} reads back wrong: try another cable, or erase the board")

    def replace(self, path: str, data: bytes) -> None:
        """Write so that a power cut leaves the old file or the new, never a part."""
        part = path + ".part"
        try:
            self.write(part, data)
        except BoardFull:
            with suppress(BoardError):
                self.run(f"os.remove({part!r})")
            raise
        self.run(f"os.rename({part!r}, {path!r})")

    def _try_to_enter(self) -> bool:
        self.close()
        with suppress(BoardLost), self._plain_errors():
            self._enter()
            return True
        return False

    def _enter(self) -> None:
        self._transport = _Transport(self.port)
        self._transport.serial.write_timeout = self.patience_s
        # Ctrl-C is lost on a board that is still booting, so try briefly and often.
        self._transport.patience_s = self.patience_s / 10
        self._transport.enter_raw_repl()
        self._transport.patience_s = self.patience_s
        self._transport.exec(_HELPERS)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it could not parse.
                yield
        except TransportExecError as error:
            said = error.error_output.splitlines()[-1]
            if re.match(r"OSError: (28|.*ENOSPC)", said):
                raise BoardFull("the board is full: delete some of its files") from error
            raise BoardError(said) from error
        except (TransportError, OSError, StructError) as error:
            raise BoardLost(f"lost the board on {self.port} ({error}): run this again") from error
