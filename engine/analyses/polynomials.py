"""Smooth functions of the state as polynomials, which cost a path a few multiplications."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from engine.runtime.arrays import FloatArray
from engine.runtime.kernels import helper

REACH = 7.0
"""Polynomials are fitted to ± this many standard deviations; 3 draws in 10¹² fall outside."""
TOLERANCE = 1e-9
MOST_LOG_RANGE = 16.0
"""Past a function that grows e¹⁶-fold over its range, rounding would cost more than 10⁻⁷."""
_SIZES = (4, 8, 12, 16, 20, 24, 32, 40, 48)


@cache
def nodes(size: int) -> FloatArray:
    """Chebyshev points in (−1, 1)."""
    return np.asarray(chebyshev.chebpts1(size))


@cache
def _transforms(size: int) -> tuple[FloatArray, FloatArray]:
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(nodes(size), size - 1)).T.astype(float)
    to_powers = np.zeros((size, size))
    for degree in range(size):
        to_powers[degree, : degree + 1] = chebyshev.cheb2poly(np.eye(degree + 1)[degree])
    return to_chebyshev, to_powers


def fit(values: FloatArray) -> FloatArray:
    """Coefficients, lowest power first, from each row's values at the nodes."""
    to_chebyshev, to_powers = _transforms(values.shape[1])
    # In two steps, since the product of the matrices is ill-conditioned. einsum starts no threads.
    return np.asarray(np.einsum("ij,jk", np.einsum("ij,jk", values, to_chebyshev), to_powers))


def size_for(function: Callable[[FloatArray], FloatArray]) -> int:
    """The fewest nodes that fit each row of `function`, a positive function on [−1, 1]."""
    probes = np.array([0.0, -1.0, -0.55, 0.55, 1.0])
    with np.errstate(all="ignore"):
        exact = function(probes)
        allowed = TOLERANCE * np.maximum(exact, exact[:, :1])
        for size in _SIZES:
            fitted = np.polynomial.polynomial.polyval(probes, fit(function(nodes(size))).T)
            if np.all(np.abs(fitted - exact) <= allowed):
                return size
    return _SIZES[-1]


@helper
def evaluate(out: FloatArray, coefficients: FloatArray, x: FloatArray, scale: float) -> None:
    """The polynomial at x·scale, by Horner's rule: four coefficients a sweep over the paths."""
    top = coefficients.size - 4
    for k in range(top, -1, -4):
        c0, c1, c2, c3 = (
            coefficients[k],
            coefficients[k + 1],
            coefficients[k + 2],
            coefficients[k + 3],
        )
        if k == top:
            for j in range(out.size):
                u = x[j] * scale
                out[j] = ((c3 * u + c2) * u + c1) * u + c0
        else:
            for j in range(out.size):
                u = x[j] * scale
                out[j] = (((out[j] * u + c3) * u + c2) * u + c1) * u + c0
