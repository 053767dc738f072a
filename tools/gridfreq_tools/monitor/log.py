"""A log file that is only ever appended to, and that survives being killed."""

import os
import re
import sys
import time
from pathlib import Path

from gridfreq_tools.errors import InputError
from gridfreq_tools.monitor import table
from gridfreq_tools.monitor.feed import Break, Entry

SYNC_S = 5.0  # The host losing power costs at most this much.
CHUNK_BYTES = 1 << 16


class Log:
    """Each row goes to the system in one write, so a killed process has nothing in hand."""

    def __init__(self, path: Path, form: str) -> None:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file: name one to log to, or pipe the output")
        self._path, self._form = path, form
        self._synced_s = time.monotonic()
        self._file = path.open("a+b", buffering=0)
        try:
            self._lock()
            self._check_start()
            self._resuming = self._drop_torn_line() > len(table.header(form))
        except BaseException:
            self._file.close()
            raise

    def add(self, entry: Entry) -> None:
        if self._resuming:
            self._resuming = False
            self.add(Entry(Break("the monitor was not running"), entry.host_s))
        if row := table.row_of(entry):
            header = "" if self._file.tell() else table.header(self._form)
            self._write((header + table.line(row, self._form)).encode())
        if time.monotonic() - self._synced_s > SYNC_S:
            os.fsync(self._file.fileno())
            self._synced_s = time.monotonic()

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise InputError(f"cannot write to {self._path}: {error.strerror}") from error

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another monitor is logging to {self._path}") from None

    def _check_start(self) -> None:
        self._file.seek(0)
        start = self._file.read(CHUNK_BYTES)
        newer = re.match(rb'(?:\{"version":|version,utc,.*\n)(\d+),', start)
        if newer and int(newer[1]) > table.VERSION:
            raise InputError(
                f"{self._path} is a version {int(newer[1])} log, and this gridfreq writes version "
                f"{table.VERSION}: upgrade gridfreq, or log to a new file"
            )
        ours = (table.header(self._form) or f'{{"version":{table.VERSION},"utc":').encode()
        if start[: len(ours)] != ours[: len(start)]:
            raise InputError(
                f"{self._path} is not a {self._form} log of this monitor, and was left as it is: "
                "log to a new file"
            )

    def _drop_torn_line(self) -> int:
        """Cut off a last line that has no end, lest half a number be read as a whole one."""
        size = end = self._file.seek(0, os.SEEK_END)
        while end:
            start = self._file.seek(max(end - CHUNK_BYTES, 0))
            whole = self._file.read(end - start).rfind(b"\n") + 1
            end = start + whole
            if whole:
                break
        if end < size:
            self._file.truncate(end)
            print(f"{self._path}: dropped an unfinished last line", file=sys.stderr)
        return self._file.seek(end)
