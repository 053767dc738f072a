"""Saves a board's raw samples."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import BinaryIO

from gridfreq_tools import link
from gridfreq_tools.monitor.stopping import uninterrupted
from gridfreq_tools.monitor.table import utc
from gridfreq_tools.progress import progress
from gridfreq_tools.recordings.capture import CaptureWriter


@dataclass
class Tally:
    """In samples a phase. The board's own meter saw those that were lost on the link."""

    saved: int = 0
    lost_on_board: int = 0
    lost_on_link: int = 0
    cut_short: str = ""


@contextmanager
def sending_samples(board: link.Connection) -> Iterator[link.Description]:
    """Begin a run with raw samples, and afterwards put the board back as it was."""
    was_text = board.settings()["output"] == "text"
    try:
        yield board.capture()
    finally:
        with uninterrupted(), suppress(link.LinkError):
            board.command("set output=text" if was_text else "capture off")


def save(board: link.Connection, file: BinaryIO, duration_s: float) -> Tally:
    """Write the run that has just begun, until its time is up, it ends, or Ctrl-C."""
    run, tally = board.description, Tally()
    wanted = max(round(duration_s * run.rate_hz), 1)
    info = {"utc": utc(time.monotonic()), "board": run.board, "firmware": run.version}
    writer = CaptureWriter(file, run.rate_hz, run.meter_options, info)
    try:
        with progress("capturing", wanted) as advance:
            for samples, frames_lost in _blocks(board):
                lost = samples.lost_samples
                if lost:
                    writer.skip(lost)
                    tally.lost_on_link += lost if frames_lost else 0
                    tally.lost_on_board += 0 if frames_lost else lost
                counts = samples.counts[: max(wanted - samples.first_sample, 0)]
                writer.feed(counts)
                tally.saved += len(counts)
                advance(lost + len(counts))
                if samples.first_sample + len(counts) >= wanted:
                    break
    except link.LinkError as error:
        tally.cut_short = str(error)
    except KeyboardInterrupt:
        pass
    return tally


def _blocks(board: link.Connection) -> Iterator[tuple[link.Samples, bool]]:
    """Each block, and whether frames went missing before it."""
    frames_lost = False
    for message in this_run(board):
        frames_lost |= isinstance(message, link.Gap)
        if isinstance(message, link.Samples):
            yield message, frames_lost
            frames_lost = False


def this_run(board: link.Connection) -> Iterator[link.Message]:
    """The messages of the present run. Its end is a `LinkError`."""
    run = board.description
    for message in board:
        if board.description != run:
            raise link.LinkError(f"the board on {board.port} restarted: check its power")
        if isinstance(message, link.Stopped):
            raise link.LinkError(f"the meter on {board.port} stopped: {message.reason}")
        yield message
