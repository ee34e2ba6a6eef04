"""Smooth functions of the state, in a form that costs a path a few multiplications.

States are scaled to [−1, 1]. Most models' bond prices are exponentials, which polynomials fit. A
lognormal model's are S-shaped, and are read from a table.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested
from engine.runtime.interpolation import interpolate
from engine.runtime.kernels import helper, kernel

TOLERANCE = 1e-9
MOST_LOG_RANGE = 16.0
"""Past a function that grows e¹⁶-fold over its range, rounding would cost more than 10⁻⁷."""
SHORT = 6
"""The terms that the bond of one coupon period usually needs."""
LONG = 16
"""The terms that one sweep over the paths can hold in the processor's registers."""
_SIZES = (SHORT, 8, 12, 16, 20, 24, 32, 40, 48)
_SECOND_SIZES = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 20, 24, 32)
TABLE = 0


@cache
def _nodes(size: int) -> FloatArray:
    return np.asarray(chebyshev.chebpts1(size))


@cache
def _transforms(size: int) -> tuple[FloatArray, FloatArray]:
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(_nodes(size), size - 1)).T.astype(float, "C")
    to_powers = np.zeros((size, size))
    for degree in range(size):
        to_powers[degree, : degree + 1] = chebyshev.cheb2poly(np.eye(degree + 1)[degree])
    return to_chebyshev, to_powers


@kernel("f8[:,::1], f8[:,::1], f8[:,::1]")
def _transform(rows: FloatArray, first: FloatArray, second: FloatArray) -> None:
    """rows @ first @ second, in place. The product of the two matrices would be ill-conditioned."""
    size = rows.shape[1]
    between = np.empty(size)
    for i in range(rows.shape[0]):
        for k in range(size):
            total = 0.0
            for j in range(size):
                total += rows[i, j] * first[j, k]
            between[k] = total
        for k in range(size):
            total = 0.0
            for j in range(k, size, 2):  # The rest of `second` is 0.
                total += between[j] * second[j, k]
            rows[i, k] = total


def _powers(values: FloatArray) -> FloatArray:
    """Along the last axis: coefficients, lowest power first, from values at Chebyshev nodes."""
    rows, size = np.array(values, float, order="C"), values.shape[-1]
    _transform(rows.reshape(-1, size), *_transforms(size))
    return rows


def _size(function: Callable[[FloatArray], FloatArray], sizes: tuple[int, ...]) -> int:
    """The fewest nodes that fit each row of `function`, a positive function on [−1, 1]."""
    probes = np.array([0.0, -1.0, -0.55, 0.55, 1.0])
    with np.errstate(all="ignore"):
        exact = function(probes)
        allowed = TOLERANCE * np.maximum(exact, exact[:, :1])
        for size in sizes:
            fitted = np.polynomial.polynomial.polyval(probes, _powers(function(_nodes(size))).T)
            if np.all(np.abs(fitted - exact) <= allowed):
                return size
    return sizes[-1]


@dataclass(frozen=True, eq=False)
class Basis(Digested):
    """The form in which functions of the state are held: polynomials, or a table.

    `nodes` are the states at which a function is taken, shaped to broadcast against a column.

    `terms` is the number of powers of the first factor, or TABLE.
    """

    nodes: FloatArray
    terms: int

    @classmethod
    def fitting(cls, model: RateModel, function: Callable[[FloatArray], FloatArray]) -> "Basis":
        """One that serves every row of `function`, a positive function of the state."""
        if model.table_nodes:
            return cls(np.linspace(-1, 1, model.table_nodes), TABLE)
        if model.factors == 1:
            return cls(_nodes(size := _size(function, _SIZES)), size)
        first = _size(lambda u: function(np.array([[u], [np.zeros_like(u)]])), _SIZES)
        second = _size(lambda u: function(np.array([[np.zeros_like(u)], [u]])), _SECOND_SIZES)
        return cls(np.reshape(np.meshgrid(_nodes(first), _nodes(second)), (2, 1, -1)), first)

    @property
    def size(self) -> int:
        """The number of nodes, which is also the number of coefficients of a function."""
        return int(self.nodes.shape[-1])

    def fit(self, values: FloatArray) -> FloatArray:
        """Each row's coefficients, from its values at the nodes."""
        if self.terms != TABLE:
            values = _powers(values.reshape(-1, self.size // self.terms, self.terms))
            values = _powers(values.mT).mT if self.size > self.terms else values
        return np.ascontiguousarray(values).reshape(-1, self.size)

    def constants(self, values: FloatArray) -> FloatArray:
        """The coefficients of functions that do not depend on the state."""
        return np.outer(values, np.arange(self.size) < (1 if self.terms != TABLE else self.size))


@dataclass(frozen=True)
class Functions:
    """Functions of the state, a row of coefficients each."""

    basis: Basis
    coefficients: FloatArray

    def with_constants(self, values: FloatArray) -> "Functions":
        """These functions, followed by a constant function for each of the values."""
        return replace(
            self, coefficients=np.vstack([self.coefficients, self.basis.constants(values)])
        )


@helper
def short(c: FloatArray) -> tuple[float, ...]:
    """The first six coefficients as a tuple, which the compiler keeps in registers."""
    return c[0], c[1], c[2], c[3], c[4], c[5]


@helper
def quintic(c: tuple[float, ...], u: float) -> float:
    """c[0] + c[1] u + … + c[5] u⁵, by Horner's rule."""
    return ((((c[5] * u + c[4]) * u + c[3]) * u + c[2]) * u + c[1]) * u + c[0]


@helper
def long(c: FloatArray) -> tuple[float, ...]:
    """The first sixteen coefficients, as in `short`."""
    return short(c) + short(c[6:]) + (c[12], c[13], c[14], c[15])


@helper
def sixteen_more(top: float, c: tuple[float, ...], u: float) -> float:
    """c[0] + c[1] u + … + c[15] u¹⁵ + top u¹⁶. Even and odd powers are summed side by side."""
    v = u * u
    even = (((top * v + c[14]) * v + c[12]) * v + c[10]) * v + c[8]
    even = (((even * v + c[6]) * v + c[4]) * v + c[2]) * v + c[0]
    odd = ((c[15] * v + c[13]) * v + c[11]) * v + c[9]
    odd = (((odd * v + c[7]) * v + c[5]) * v + c[3]) * v + c[1]
    return even + odd * u


@helper
def _horner(out: FloatArray, coefficients: FloatArray, x: FloatArray, scale: float) -> None:
    """The polynomial at x·scale: four coefficients a sweep over the paths."""
    if coefficients.size == SHORT:
        c = short(coefficients)
        for j in range(out.size):
            out[j] = quintic(c, x[j] * scale)
        return
    top = coefficients.size - 4
    for k in range(top, -1, -4):
        c0, c1 = coefficients[k], coefficients[k + 1]
        c2, c3 = coefficients[k + 2], coefficients[k + 3]
        if k == top:
            for j in range(out.size):
                u = x[j] * scale
                out[j] = ((c3 * u + c2) * u + c1) * u + c0
        else:
            for j in range(out.size):
                u = x[j] * scale
                out[j] = (((out[j] * u + c3) * u + c2) * u + c1) * u + c0


@helper
def evaluate(
    out: FloatArray,
    spare: FloatArray,
    coefficients: FloatArray,
    terms: int,
    x: FloatArray,
    second: FloatArray,
    scale: float,
) -> None:
    """The function at each path's state (x, second) × scale."""
    if terms == TABLE:
        half = (coefficients.size - 1) / 2
        for j in range(out.size):
            out[j] = interpolate(coefficients, (x[j] * scale + 1) * half)
        return
    top = coefficients.size - terms
    for k in range(top, -1, -terms):
        _horner(out if k == top else spare, coefficients[k : k + terms], x, scale)
        for j in range(0 if k == top else out.size):
            out[j] = out[j] * second[j] * scale + spare[j]
