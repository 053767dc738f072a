"""A serial line between an emulator and one loopback client at a time, which outlasts them both."""

import select
import socket
from contextlib import suppress

_READ_BYTES = 65536


class UartLine:
    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        # A Unix socket pair holds too few of QEMU's one-byte writes, and QEMU drops the rest.
        self.board_end = socket.create_connection(self._listener.getsockname())
        self._board = self._accept()
        self._client: socket.socket | None = None

    def carry(self, timeout_s: float) -> None:
        """Pass on what is waiting. What the board says to no client is lost."""
        ready = select.select([self._board, self._client or self._listener], [], [], timeout_s)[0]
        if self._board in ready:
            data = self._board.recv(_READ_BYTES)
            if self._client:
                with suppress(OSError):
                    self._client.sendall(data)
        if self._listener in ready:
            self._client = self._accept()
            self._client.setblocking(False)  # One that does not read must not hold up the rest.
        elif self._client and self._client in ready:
            data = b""
            with suppress(OSError):
                data = self._client.recv(_READ_BYTES)
            self._board.sendall(data)
            if not data:
                self._client.close()
                self._client = None

    def close(self) -> None:
        for end in filter(None, (self._client, self._board, self.board_end, self._listener)):
            end.close()

    def _accept(self) -> socket.socket:
        end, _ = self._listener.accept()
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return end
