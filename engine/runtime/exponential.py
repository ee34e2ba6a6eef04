"""The exponential function for kernels, in double precision. The library's does not vectorise."""

import math

import numpy as np

from engine.runtime.kernels import helper

MOST_EXPONENT = 700.0
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52
_EXP = tuple(1 / math.factorial(n) for n in range(12, 0, -1))


@helper
def _exp_parts(x: float) -> tuple[float, float]:
    """2ⁿ and eʳ − 1, where x = n ln 2 + r."""
    x = -MOST_EXPONENT if x < -MOST_EXPONENT else x
    shifted = x * (1 / math.log(2)) + _ROUNDER  # Leaves n in the lowest bits.
    n = shifted - _ROUNDER
    r, c = x - n * _LN2_HIGH - n * _LN2_LOW, _EXP
    series = ((((c[0] * r + c[1]) * r + c[2]) * r + c[3]) * r + c[4]) * r + c[5]
    series = (((((series * r + c[6]) * r + c[7]) * r + c[8]) * r + c[9]) * r + c[10]) * r + c[11]
    return np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64), series * r


@helper
def exp(x: float) -> float:
    """eˣ, for x up to `MOST_EXPONENT`."""
    power, rest = _exp_parts(x)
    return power * rest + power


@helper
def expm1(x: float) -> float:
    """eˣ − 1, accurate near 0."""
    power, rest = _exp_parts(x)
    return power * rest + (power - 1)
