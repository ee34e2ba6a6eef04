"""Inverse h-functions for millions of draws: the same values as `Copula.h_inverse`, sooner.

The library's log does not vectorise, so the kernels carry their own, in double precision.
"""

import math
from functools import lru_cache, partial

import numpy as np

from engine.models.copulas import Copula
from engine.models.vine.tabulated import Tabulated
from engine.runtime.arrays import FloatArray
from engine.runtime.exponential import MOST_EXPONENT, exp, expm1
from engine.runtime.kernels import helper, kernel

EDGE = 2.0**-53
"""Uniforms stay this far from 0 and 1, where quantiles are infinite."""

_ATANH = tuple(2 / n for n in range(19, 0, -2))


@helper
def _log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # Leaves a mantissa between √½ and √2.
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    t, c = s * s, _ATANH
    series = (((c[0] * t + c[1]) * t + c[2]) * t + c[3]) * t + c[4]
    series = ((((series * t + c[5]) * t + c[6]) * t + c[7]) * t + c[8]) * t + c[9]
    return np.int32(exponent) * math.log(2) + s * series


@helper
def _log1p(x: float) -> float:
    total = 1 + x
    return _log(total) + (x - (total - 1)) / total


@kernel("f8[::1], f8[::1], f8[::1], f8")
def _gumbel(v: FloatArray, w: FloatArray, u: FloatArray, theta: float) -> None:
    """Solves x (eʳ − 1) + k r = z, for x = −ln u, z = −ln w and k = θ − 1.

    x eʳ/k is Lambert's W of a known number. A guess within 2% leaves two steps of Halley's method.
    Short loops keep more draws in flight than one long one.
    """
    k = theta - 1
    x, z = np.empty(v.size), np.empty(v.size)
    for j in range(v.size):
        x[j], z[j] = -_log(u[j]), -_log(w[j])
    for j in range(v.size):
        y = (x[j] + z[j]) / k + _log(x[j] / k)
        v[j] = (y if y > 0 else 0.0) + _log1p(exp(-abs(y)))
    for j in range(v.size):
        r, most = _log(v[j] * (1 - _log(1 + v[j]) / (2 + v[j])) * k / x[j]), z[j] / (x[j] + k)
        v[j] = most if r > most or most < 0.01 else r
    for _ in range(2):
        for j in range(v.size):
            grown = x[j] * expm1(v[j])
            gap, slope = grown + k * v[j] - z[j], grown + x[j] + k
            v[j] -= gap * slope / (slope * slope - 0.5 * gap * (grown + x[j]))
    for j in range(v.size):
        v[j] += _log(-expm1(-theta * v[j])) / theta
    for j in range(v.size):
        v[j] = exp(-x[j] * exp(v[j]))


@kernel("f8[::1], f8[::1], f8[::1], f8")
def _frank(v: FloatArray, w: FloatArray, u: FloatArray, theta: float) -> None:
    """For 0 < θ < 700."""
    least, span = math.exp(-theta), -math.expm1(-theta)
    for j in range(v.size):
        v[j] = w[j] * span / ((1 - w[j]) * exp(-theta * u[j]) + w[j] * least)
    for j in range(v.size):
        v[j] = _log1p(v[j]) / theta


@lru_cache(maxsize=16)
def _student_quantile(nu: float) -> Tabulated:
    from scipy.special import stdtrit

    exact = partial(stdtrit, nu)
    return Tabulated(exact, lambda q: -exact(q), floor=1.0)


def _student(w: FloatArray, u: FloatArray, rho: float, nu: float) -> FloatArray:
    from scipy.special import stdtr

    x = _student_quantile(nu)(u)
    spread = np.sqrt((nu + x * x) * ((1 - rho) * (1 + rho) / (nu + 1)))
    return np.asarray(stdtr(nu, rho * x + spread * _student_quantile(nu + 1)(w)))


def h_inverse(copula: Copula, w: FloatArray, u: FloatArray) -> FloatArray:
    """For contiguous vectors of one length, at least `EDGE` from 0 and 1, as the result is."""
    theta, (flip_u, flip_v) = copula.parameter, copula.flips
    if copula.is_independence:
        return w
    if copula.family == "gumbel":
        v = np.empty(w.size)
        _gumbel(v, 1 - w if flip_v else w, 1 - u if flip_u else u, theta)
        v = 1 - v if flip_v else v
    elif copula.family == "frank" and abs(theta) < MOST_EXPONENT:
        v = np.empty(w.size)
        _frank(v, w, 1 - u if theta < 0 else u, abs(theta))
    elif copula.family == "student":
        v = _student(w, u, theta, copula.degrees_of_freedom)
    else:
        v = copula.h_inverse(w, u)
    return v.clip(EDGE, 1 - EDGE, out=v)
