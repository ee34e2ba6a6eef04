"""Correlation matrices."""

import numpy as np

from engine.runtime.arrays import FloatArray

_ROUNDING = 1e-9


def is_possible(matrix: FloatArray) -> bool:
    """Whether a symmetric matrix is positive semi-definite, up to rounding."""
    return bool(np.linalg.eigvalsh(matrix)[0] > -_ROUNDING)


def nearest(matrix: FloatArray) -> FloatArray:
    """The nearest possible matrix, by Higham's (2002) alternating projections."""
    unit, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(2000):
        values, vectors = np.linalg.eigh(unit - correction)
        possible = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction += possible - unit
        unit = possible.copy()
        np.fill_diagonal(unit, 1.0)
        if np.abs(unit - possible).max() < _ROUNDING / 10:
            break
    scale = np.sqrt(np.diag(possible))
    return np.asarray(possible / np.outer(scale, scale))
