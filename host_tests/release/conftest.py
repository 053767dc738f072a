import socket
from types import SimpleNamespace

import pytest


@pytest.fixture
def silent_servers():
    """A `broker` and an `ntp` server on loopback that never answer, with their addresses."""
    with socket.socket() as broker, socket.socket(type=socket.SOCK_DGRAM) as ntp:
        for server in (broker, ntp):
            server.bind(("127.0.0.1", 0))
        broker.listen()
        yield SimpleNamespace(
            broker=broker,
            ntp=ntp,
            broker_address=f"127.0.0.1:{broker.getsockname()[1]}",
            ntp_address=f"127.0.0.1:{ntp.getsockname()[1]}",
        )
