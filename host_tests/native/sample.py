"""A kernel that uses the whole subset, in the ways where Python and C differ."""

from gridfreq.kernels.subset import Bytes, Counts, Floats, Ints, const, sqrt

__all__ = (
    "LARGE",
    "LOWEST",
    "copy",
    "floats",
    "get",
    "integers",
    "loops",
    "nothing",
    "operate",
    "order",
    "put",
    "ends",
)

LARGE = const(1 << 30)
LOWEST = const(-2 * LARGE)
THIRD = const(1 / 3)


def nothing() -> None:
    pass


def operate(operation: int, a: int, b: int) -> int:
    if operation == 0:
        return a // b
    if operation == 1:
        return a % b
    if operation == 2:
        return a << b
    if operation == 3:
        return a >> b
    return a * b + 1 if a + 1 > a else -1


def integers(a: int, b: int, out: Ints) -> None:
    out[0], out[1], out[2] = a + b, a - b, a * b
    out[3], out[4], out[5], out[6] = a // 8, a % 8, a // -7, a % -7
    out[7], out[8], out[9] = a // 1000, a % 1000, -a
    out[10] = a & b | ~a ^ b >> 3
    out[11] = int(a & 4 == 4) + 2 * int(-5 < a <= b) + 4 * int(not a or (b > 0 and a != b))
    out[12], out[13], out[14] = abs(a), min(a, b), max(a, b)
    out[15] = (a & 0x7FFF) // ((b & 0xFF) + 1) + 1000 * ((a & 0x7FFF) % ((b & 0xFF) + 1))


def floats(a: Floats, b: Floats, whole: Ints, out: Floats, flags: Ints) -> None:
    for i in range(len(a)):
        x, y = a[i], b[i]
        out[10 * i], out[10 * i + 1], out[10 * i + 2], out[10 * i + 3] = x + y, x - y, x * y, x / y
        out[10 * i + 4], out[10 * i + 5] = sqrt(x), float(whole[i])
        out[10 * i + 6], out[10 * i + 7] = min(x, y), max(x, y)
        out[10 * i + 8] = x * THIRD + y
        out[10 * i + 9] = -2.5 if x > y else 0.75
        flags[2 * i] = int(x)
        order_bits = int(x < y) | int(x <= y) << 1 | int(x > y) << 2 | int(x >= y) << 3
        flags[2 * i + 1] = order_bits | int(x == y) << 4 | int(x != y) << 5 | int(not x < y) << 6


def get(values: Ints, index: int) -> int:
    return values[index]


def put(counts: Counts, data: Bytes, index: int, value: int) -> None:
    counts[index] = value
    data[index] = value


def ends(values: Ints) -> int:
    return 100 * values[-3] + _second(values)


def _second(values: Ints) -> int:
    return values[1]


def copy(source: Floats, target: Floats) -> None:
    _move(source, target)


def _move(source: Floats, target: Floats) -> None:
    target[3] = source[1]


def loops(start: int, stop: int) -> int:
    total, i = 0, 99
    for i in range(start, stop):
        stop -= 1
        i += 100
        total += i
    for j in range(stop, start, -3):
        if j % 2:
            continue
        if j < -12:
            break
        total = 2 * total + j
    while start < 5:
        start, total = start + 2, total + start
    return 1000 * total + i


def _bump(values: Ints) -> int:
    values[0] += 1
    return values[0]


def order(values: Ints, values_len: int) -> int:
    double = values[0] > 1 and _bump(values) > 3
    values[1], values[2] = values[2], values[1]
    default, values[default] = 3, _bump(values)
    values[4] = _bump(values) if double else values_len
    sample_bump = _bump(values)
    return sample_bump + 10 * _bump(values)
