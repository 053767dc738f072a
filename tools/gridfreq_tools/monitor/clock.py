"""Turns a board's sample-clock time into the host's time."""

from collections import deque

WINDOW_S = 2.0
LONGEST_STEP_S = 0.25
LONGEST_BACKLOG_S = 30.0


class BoardClock:
    """A frame can arrive late but never early, so the promptest recent one gives the offset.

    Looking back only `WINDOW_S` keeps drift from adding up. A stall of the host counts as one short
    step, so that the frames which queued up meanwhile are dated by those before them.
    """

    def __init__(self) -> None:
        # (offset, time spent listening, board time) of frames that may yet become the promptest
        self._candidates: deque[tuple[float, float, float]] = deque()
        self._listened_s = self._arrived_s = 0.0

    def observe(self, issued_s: float, arrived_s: float) -> None:
        self._listened_s += min(arrived_s - self._arrived_s, LONGEST_STEP_S)
        self._arrived_s = arrived_s
        candidates, offset_s = self._candidates, arrived_s - issued_s
        while candidates and candidates[-1][0] >= offset_s:
            candidates.pop()
        candidates.append((offset_s, self._listened_s, issued_s))
        while (
            candidates[0][1] < self._listened_s - WINDOW_S
            or candidates[0][2] < issued_s - LONGEST_BACKLOG_S
        ):
            candidates.popleft()

    def host_s(self, board_s: float) -> float:
        return board_s + self._candidates[0][0]
