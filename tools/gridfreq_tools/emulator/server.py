"""Joins an emulated Pico's USB port to a loopback socket, until stdin closes."""

import select
import socket
import sys
import threading
import time
from pathlib import Path

from gridfreq_tools.emulator.console import Console
from gridfreq_tools.emulator.pico import Pico


def serve(pico: Pico, listener: socket.socket) -> None:
    client: socket.socket | None = None
    while True:
        began_s, chip_began_s = time.monotonic(), pico.time_s
        output = pico.run()
        spare_s = pico.time_s - chip_began_s - (time.monotonic() - began_s)  # Keep to real time.
        try:
            if client and output:
                client.sendall(output)
            if select.select([client or listener], [], [], max(spare_s, 0))[0]:
                client = _receive(client, pico) if client else _accept(listener)
        except OSError:
            client = None


def _accept(listener: socket.socket) -> socket.socket:
    client, _ = listener.accept()
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def _receive(client: socket.socket, pico: Pico) -> socket.socket | None:
    if data := client.recv(4096):
        pico.write(data)
        return client
    client.close()
    return None


def main(image: Path, with_library: bool) -> None:
    pico = Pico(image)
    if with_library:
        Console(pico).load_library()
    listener = socket.create_server(("127.0.0.1", 0))
    threading.Thread(target=serve, args=(pico, listener), daemon=True).start()
    print(f"socket://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    sys.stdin.read()


if __name__ == "__main__":
    main(Path(sys.argv[1]), with_library="--library" in sys.argv)
