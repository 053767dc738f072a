"""The complex voltage that the three-phase methods predict one sample ahead.

    v = alpha + j beta = sqrt(2/3) (va - vb/2 - vc/2) + j sqrt(1/2) (vb - vc)

state: 1-3 alpha, beta and |v|^2 of v(k+1); 4-6 the same of v(k)
"""

from gridfreq.kernels.subset import Floats, const

ALPHA = const(1)
BETA = const(2)
POWER = const(3)
LAST_ALPHA = const(4)
LAST_BETA = const(5)
LAST_POWER = const(6)

LOUDEST_POWER = const(1e12)


def take(state: Floats, samples: Floats, k: int) -> None:
    """Move on to sample `k`, taking NaN, infinity and absurd values as silence."""
    a, b, c = samples[3 * k], samples[3 * k + 1], samples[3 * k + 2]
    alpha = 0.816496580927726 * (a - 0.5 * (b + c))
    beta = 0.707106781186548 * (b - c)
    power = alpha * alpha + beta * beta
    if not power < LOUDEST_POWER:
        alpha, beta, power = 0.0, 0.0, 0.0
    state[LAST_POWER], state[POWER] = state[POWER], power
    state[LAST_BETA], state[BETA] = state[BETA], beta
    state[LAST_ALPHA], state[ALPHA] = state[ALPHA], alpha
