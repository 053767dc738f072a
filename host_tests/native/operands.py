"""Float32 operands that find the corners of rounding, and a comparison by bits."""

import numpy as np

SPECIAL = np.array(
    [
        0,
        1,
        0x7FFFFF,
        0x800000,
        0x3F800000,
        0x3FFFFFFF,
        0x4F000000,
        0x7F7FFFFF,
        0x7F800000,
        0x7FC00000,
    ],
    dtype=np.uint32,
)


def operand_pairs(seed, count, *, ordinary=False):
    """With `ordinary`, no operand is NaN, and neither they nor any result are denormal or NaN."""
    rng = np.random.default_rng(seed)

    def draw(high):
        return rng.integers(0, high, count, dtype=np.uint32)

    def number(exponent):
        # Long runs of zeros or of ones make ties and carries.
        run = (1 << draw(24)) - 1
        fraction = draw(1 << 23)
        fraction = np.choose(
            draw(5), [fraction, fraction & ~run, fraction | run, run, fraction & run]
        )
        return draw(2) << 31 | exponent.astype(np.uint32) << 23 | fraction

    exponent = np.where(draw(2), draw(255), 110 + draw(50)).astype(int)
    near = np.clip(exponent + rng.integers(-27, 28, count) // (1 + 13 * draw(2)), 0, 254)
    x, y = number(exponent), number(np.where(draw(4), near, draw(255)))
    y = np.where(draw(8), y, x ^ draw(2) << 31 ^ draw(4))
    special = np.concatenate([SPECIAL, SPECIAL | 1 << 31])
    x[: len(special) ** 2], y[: len(special) ** 2] = (
        grid.ravel() for grid in np.meshgrid(special, special)
    )
    x, y = x.view("f"), y.view("f")
    if not ordinary:
        return x, y
    with np.errstate(all="ignore"):
        a, b = x.astype(float), y.astype(float)
        sizes = np.abs([a, b, a + b, a - b, a * b, a / b, a / 3, a / 3 + b])
    keep = ((sizes == 0) | (sizes > 1.2e-38)).all(axis=0) & np.isfinite(a + b)
    return x[keep], y[keep]


def assert_same_floats(actual, expected):
    """Bit for bit, except that chips spell NaN in different ways."""
    actual, expected = (np.asarray(values, dtype="f") for values in (actual, expected))
    actual, expected = (np.where(np.isnan(v), np.float32("nan"), v) for v in (actual, expected))
    np.testing.assert_array_equal(actual.view("I"), expected.view("I"))
