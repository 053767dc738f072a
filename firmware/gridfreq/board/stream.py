"""Gives a board's reports and events to a user's `for` or `async for`.

The meter never waits for the user's code: each turn first catches up with the sampler, and the
records wait in backlogs.
"""

from micropython import const

from gridfreq.board.backlog import Backlog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.records import Event, Report

_WAITING_REPORTS = const(24)  # More than a sampler's ring holds.
_WAITING_EVENTS = const(32)
_MOST_BLOCKS_A_TURN = const(96)  # A meter too slow for its sampler would never catch up.
_TASK_SLEEP_S = 0.01


class Stream:
    def __init__(self, board: "Any") -> None:
        self._board = board
        self.reports = Backlog(board.meter.report.copy(), _WAITING_REPORTS)
        self.events = Backlog(board.meter.event.copy(), _WAITING_EVENTS)
        self.on_report, self.on_event = self.reports.put, self.events.put
        self._task: "Any" = None
        self._failure: "Exception | None" = None

    def __iter__(self) -> "Stream":
        return self

    def __next__(self) -> "Report | Event":
        while True:
            self._catch_up()
            record = self._take()
            if record:
                return record
            if self._board.is_closed:
                raise StopIteration
            if not self._board.hurried:
                self._board.sleep()

    def __aiter__(self) -> "Stream":
        import asyncio

        self._sleep = asyncio.sleep
        if not self._task or self._task.done():
            self._news = asyncio.Event()
            self._task = asyncio.create_task(self._measure())
        return self

    async def __anext__(self) -> "Report | Event":
        await self._sleep(0)  # Other tasks get a turn even while records wait.
        while True:
            record = self._take()
            if record:
                return record
            if self._failure:
                raise self._failure
            if self._board.is_closed:
                raise StopAsyncIteration
            self._news.clear()
            await self._news.wait()

    async def _measure(self) -> None:
        """A task of its own, so that trips do not wait for whatever the user's loop awaits."""
        try:
            while not self._board.is_closed:
                self._catch_up()
                if self.reports.waiting or self.events.waiting:
                    self._news.set()
                await self._sleep(0 if self._board.hurried else _TASK_SLEEP_S)
        except Exception as error:
            self._failure = error
        finally:
            self._news.set()

    def _catch_up(self) -> None:
        board, blocks = self._board, _MOST_BLOCKS_A_TURN
        if board.is_closed:
            return
        try:
            while blocks and board.measure():
                blocks -= 1
            board.poll()
        except BaseException as cause:
            board.close()
            if not isinstance(cause, EOFError):  # Only a played signal has an end.
                raise

    def _take(self) -> "Report | Event | None":
        backlog = self.events if self.events.waiting else self.reports
        return backlog.take() if backlog.waiting else None
