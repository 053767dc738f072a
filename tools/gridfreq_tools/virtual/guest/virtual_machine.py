"""Runs inside the virtual board, as its `machine` module."""

import host_bus

_levels: "dict[int | str, int]" = {}


class Pin:
    """The host sees each output. An input reads what was last driven, or else its pull."""

    IN, OUT = 0, 1
    PULL_UP, PULL_DOWN = 1, 2

    def __init__(
        self,
        name: "int | str",
        mode: int = IN,
        pull: "int | None" = None,
        value: "int | None" = None,
    ) -> None:
        self._name = name
        self._messages = [f"pin {name} {level}".encode() for level in (0, 1)]
        self.init(mode, pull, value)

    def init(self, mode: int = IN, pull: "int | None" = None, value: "int | None" = None) -> None:
        level = _levels.setdefault(self._name, int(pull == Pin.PULL_UP))
        if mode == Pin.OUT:
            self.value(level if value is None else value)

    def value(self, level: object = None) -> "int | None":
        if level is None:
            return _levels[self._name]
        _levels[self._name] = 1 if level else 0
        host_bus.socket.write(self._messages[_levels[self._name]])
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self.value())


class WDT:
    def __init__(self, timeout: int = 5000) -> None:
        self._message = f"watchdog {timeout}".encode()
        self.feed()

    def feed(self) -> None:
        host_bus.socket.write(self._message)


def unique_id() -> bytes:
    return b"virtual\x01"


def reset() -> None:
    host_bus.ask("reset")  # No answer comes.


class SoftReset(SystemExit):
    """At the REPL it ends the interpreter. In a script, `power_on` asks for a new one."""


def soft_reset() -> None:
    raise SoftReset
