"""Keeps a quantity's earlier values."""

from gridfreq.kernels.subset import Floats, State


class Earlier(State):
    """A quantity one tick ago, and two."""

    one: float
    two: float


def remember(earlier: Earlier, newest: float) -> None:
    earlier.two = earlier.one
    earlier.one = newest


def push(history: Floats, newest: float) -> None:
    """Make every item one place older."""
    for age in range(len(history)):
        history[age], newest = newest, history[age]


def median(values: Floats) -> float:
    """Of an even number, the higher of the middle two."""
    middle, best = len(values) // 2, -1e30
    for candidate in values:
        lower = 0
        for other in values:
            lower += int(other < candidate)
        if lower == middle:
            return candidate
        if lower < middle:  # It may be the median, if others are equal to it.
            best = max(best, candidate)
    return best


def summed(history: Floats, age: float, count: int) -> float:
    """The sum of `count` values from an age on, which need not be whole: they are interpolated."""
    whole = min(max(int(age), 0), len(history) - count - 1)
    total = (age - float(whole)) * (history[whole + count] - history[whole])
    for value in history[whole : whole + count]:
        total += value
    return total
