"""Asks one NTP server the time, as seldom as RFC 5905 and RFC 4330 require, and never waits."""

import socket
from random import getrandbits

from gridfreq.clock.core import TICKS_MASK, Core
from gridfreq.kernels.clock.words import (
    NO_ADDRESS,
    NO_NETWORK,
    NO_REPLY,
    NONE,
    REFUSED,
    SERVER_UNSYNCHRONISED,
)
from gridfreq.kernels.subset import const
from gridfreq.net.address import host_and_port
from gridfreq.net.lookup import Lookup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PORT = const(123)
_PACKET_BYTES = const(48)
_VERSION_4_CLIENT = const(0x23)
_TRANSMIT_AT = const(40)

_FIRST_POLL_S = const(17)  # The least allowed is 16, and the count of seconds is up to 1 out.
_FIRST_POLLS = const(8)
_POLL_S = const(32)
_LONGEST_POLL_S = const(1024)
_LONGEST_ORDERED_POLL_S = const(1 << 17)
_REPLY_US = const(400_000)  # A later one would tell nothing.
_MISSES_BORNE = const(3)
_MISSES_AT_AN_ADDRESS = const(6)


class Ntp:
    def __init__(self, core: Core, board: "Any", settings: "dict[str, Any]") -> None:
        if not settings["wifi_ssid"]:
            raise ValueError("ntp needs wifi_ssid")
        self._core, self._board = core, board
        self._host, self._port = host_and_port(settings["ntp"], _PORT, "ntp")
        self._request, self._reply = bytearray(_PACKET_BYTES), bytearray(_PACKET_BYTES)
        self._request[0] = _VERSION_4_CLIENT
        self._lookup: "Lookup | None" = None
        self._socket: "Any" = None
        self._sent_us = -1  # while no reply is awaited
        self._asked_s, self._wait_s, self._poll_s = 0, 0, _POLL_S
        self._quick_polls, self._misses = _FIRST_POLLS, 0
        self.problem = NONE

    def poll(self) -> bool:
        """Say whether a reply is awaited. Its stamp is as late as the call that finds it."""
        try:
            if self._sent_us >= 0:
                self._listen()
            elif self._core.now_s - self._asked_s >= self._wait_s and self.problem != REFUSED:
                self._approach()
        except OSError:
            self._miss(NO_REPLY if self._socket else NO_ADDRESS)
        return self._sent_us >= 0

    def stop(self) -> None:
        if self._lookup:
            self._lookup.close()
        if self._socket:
            self._socket.close()
        self._lookup = self._socket = None

    def _approach(self) -> None:
        net = self._board.services["net"]
        if not net.online:
            self.problem = NO_NETWORK
            self.stop()
        elif self._socket:
            self._ask()
        else:
            self._lookup = self._lookup or Lookup(net.wifi, self._host, self._port)
            address = self._lookup.poll()
            if address:
                self._lookup, self._socket = None, open_socket(address)

    def _ask(self) -> None:
        # The reply must echo these, which a forger cannot guess.
        for i in range(_TRANSMIT_AT, _PACKET_BYTES):
            self._request[i] = getrandbits(8)
        self._sent_us = self._core.ticks_us()
        self._socket.write(self._request)

    def _listen(self) -> None:
        core = self._core
        kernel, length = core.kernel, self._socket.readinto(self._reply)
        now_us, verdict = core.ticks_us(), kernel.STRAY
        if length == _PACKET_BYTES:
            core.advance()
            verdict = kernel.take_reply(
                core.state, self._request, self._reply, self._sent_us, now_us, self._poll_s
            )
        if verdict == kernel.SOUND:
            self.problem, self._misses = NONE, 0
            self._rest()
        elif verdict == kernel.SLOW_DOWN:
            self._poll_s = min(2 * max(self._poll_s, self._wait_s), _LONGEST_ORDERED_POLL_S)
            self._quick_polls = 0
            self._rest()
        elif verdict == kernel.GO_AWAY:
            self.problem, self._sent_us = REFUSED, -1
            self.stop()
        elif verdict == kernel.UNSYNCHRONISED:
            self._miss(SERVER_UNSYNCHRONISED)
        elif (now_us - self._sent_us) & TICKS_MASK > _REPLY_US:
            self._miss(NO_REPLY)

    def _miss(self, problem: int) -> None:
        self._misses += 1
        # Wi-Fi loses a datagram now and then.
        if problem != NO_REPLY or self._misses >= _MISSES_BORNE or not self._wait_s:
            self.problem = problem
        if problem == NO_ADDRESS or self._misses % _MISSES_AT_AN_ADDRESS == 0:
            self.stop()
        self._rest()

    def _rest(self) -> None:
        """End an exchange, and set the time of the next."""
        self._core.advance()
        self._sent_us, self._asked_s = -1, self._core.now_s
        if self._misses >= _MISSES_BORNE:
            self._wait_s = max(min(2 * self._wait_s, _LONGEST_POLL_S), self._poll_s)
        else:
            self._wait_s = _FIRST_POLL_S if self._quick_polls else self._poll_s
        self._quick_polls = max(self._quick_polls - 1, 0)


def open_socket(address: "Any") -> "Any":
    """Connected, so that it hears nobody else."""
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.setblocking(False)
        udp.connect(address)
    except OSError:
        udp.close()
        raise
    return udp
