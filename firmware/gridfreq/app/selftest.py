"""Tests a board whose meter is not running, from its REPL."""

import json

from gridfreq.app import start
from gridfreq.app.examination import examine


def main(**changes: object) -> None:
    """Print the result as a line of JSON. `changes` are as for `Board`."""
    program = start(_Nowhere(), **changes)
    try:
        print(json.dumps(examine(program)))
    finally:
        program.board.close()


class _Nowhere:
    def write(self, _data: bytearray, _start: int, length: int) -> int:
        return length
