"""Joins stdin, which QEMU makes a socket to the board, to a port on loopback."""

import select
import socket
import sys
from contextlib import suppress


def main(port: int) -> None:
    with (
        suppress(OSError),
        socket.socket(fileno=sys.stdin.fileno()) as board,
        socket.create_connection(("127.0.0.1", port)) as server,
    ):
        other = {board: server, server: board}
        while True:
            for source in select.select(list(other), [], [])[0]:
                if not (data := source.recv(4096)):
                    return
                other[source].sendall(data)


if __name__ == "__main__":
    main(int(sys.argv[1]))
