"""Stops the board's program."""

from time import sleep_ms  # type: ignore[attr-defined]

from gridfreq.app.messages import encoded
from gridfreq.app.program import Program

_LONGEST_WAIT_MS = 300  # for a reader. A full queue takes less on a UART.


def sign_off(program: Program, reason: str) -> None:
    """Stop, send what is left if anyone is reading, and say why."""
    port = program.port
    if "capture" in program.readers:
        program.readers["capture"].finish()
    program.board.close()
    if not program.text:
        port.texts.append(encoded(port, "stopped", reason))
    for _ in range(_LONGEST_WAIT_MS):
        if port.flush():
            print("\r\ngridfreq stopped by " + reason)
            if program.board.watchdog:
                print("The watchdog cannot be stopped, and will restart the board.")
            return
        sleep_ms(1)
