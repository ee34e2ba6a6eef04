"""A quantile function as piecewise polynomials, found from the bits of the probability.

Each halving of min(p, 1 − p) has 16 cells, so cells shrink towards the tails as fast as the
function steepens. A cell that misses the tolerance is left to the exact function, as are the tails.
"""

from collections.abc import Callable

import numpy as np

from engine.runtime.arrays import FloatArray
from engine.runtime.kernels import kernel

Quantile = Callable[[FloatArray], FloatArray]

TOLERANCE = 1e-11
_OCTAVES, _CELL_BITS, _TERMS = 16, 4, 7
_CELLS = _OCTAVES << _CELL_BITS
_SHIFT = 52 - _CELL_BITS
_FIRST = (1022 - _OCTAVES) << _CELL_BITS


@kernel("f8[::1], f8[::1], f8[:,:,::1]")
def _evaluate(out: FloatArray, p: FloatArray, table: FloatArray) -> None:
    for j in range(out.size):
        bits = np.float64(min(p[j], 1 - p[j])).view(np.int64)
        cell = min(np.uint64((bits >> _SHIFT) - _FIRST), np.uint64(_CELLS))
        t = (bits & ((1 << _SHIFT) - 1)) * 2.0 ** (1 - _SHIFT) - 1
        side, value = np.uint64(p[j] > 0.5), 0.0
        for term in range(_TERMS):
            value = value * t + table[side, cell, term]
        out[j] = value


class Tabulated:
    """A quantile function that is read from a table.

    `lower(p)` is the quantile at p and `upper(q)` that at 1 − q.

    The tolerance is relative to the larger of the value and `floor`.
    """

    def __init__(self, lower: Quantile, upper: Quantile, floor: float = 1e-300) -> None:
        self._lower, self._upper = lower, upper
        edges = ((_FIRST + np.arange(_CELLS + 1)) << _SHIFT).view(np.float64)
        nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
        points = edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2
        self._table = np.full((2, _CELLS + 1, _TERMS), np.nan)
        for side, exact in zip(self._table, (lower, upper), strict=True):
            terms = np.linalg.solve(np.vander(nodes), exact(points).T).T
            # Interpolation on Chebyshev's nodes errs most at a cell's ends.
            at_edges = exact(edges)
            ends = np.column_stack([at_edges[:-1], at_edges[1:]])
            error = np.abs(terms @ np.vander([-1.0, 1.0], _TERMS).T - ends)
            good = (error <= TOLERANCE * np.maximum(np.abs(ends), floor)).all(axis=1)
            side[:-1][good] = terms[good]

    def __call__(self, p: FloatArray) -> FloatArray:
        """For a contiguous vector."""
        out = np.empty(p.size)
        _evaluate(out, p, self._table)
        if (missed := np.flatnonzero(np.isnan(out))).size:
            low, high = missed[p[missed] <= 0.5], missed[p[missed] > 0.5]
            out[low], out[high] = self._lower(p[low]), self._upper(1 - p[high])
        return out
