"""Random streams addressed by (key, stream, position): any draw can be had without the others."""

import math
from functools import lru_cache

import numpy as np
import QuantLib as ql
from numpy.typing import NDArray

from engine.runtime.arrays import FloatArray
from engine.runtime.kernels import helper

_STEP = np.uint64(0x9E3779B97F4A7C15)
_CELL = 2.0**-52
_TAIL = 0.02425

# P. J. Acklam's rational approximation of the normal quantile; relative error below 1.2e-9.
# fmt: off
_CENTRE_TOP = (-3.969683028665376e01, 2.209460984245205e02, -2.759285104469687e02,
               1.383577518672690e02, -3.066479806614716e01, 2.506628277459239)
_CENTRE_BOTTOM = (-5.447609879822406e01, 1.615858368580409e02, -1.556989798598866e02,
                  6.680131188771972e01, -1.328068155288572e01, 1.0)
_TAIL_TOP = (-7.784894002430293e-03, -3.223964580411365e-01, -2.400758277161838,
             -2.549732539343734, 4.374664141464968, 2.938163982698783)
_TAIL_BOTTOM = (0.0, 7.784695709041462e-03, 3.224671290700398e-01,
                2.445134137142996, 3.754408661907416, 1.0)
# fmt: on


@lru_cache(maxsize=4)
def sobol_points(dimensions: int, count: int) -> NDArray[np.uint64]:
    """The first Sobol points as 64-bit fractions, shaped (dimensions, count)."""
    sequence = ql.SobolRsg(dimensions, 1, ql.SobolRsg.JoeKuoD7)
    points = [(0,) * dimensions] + [sequence.nextInt32Sequence() for _ in range(count - 1)]
    return np.ascontiguousarray(np.array(points, np.uint64).T << np.uint64(32))


@helper
def _bits(key: np.uint64, position: int) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014), jumped to a position."""
    z = key + np.uint64(position + 1) * _STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@helper
def _fraction(bits: np.uint64) -> float:
    return float((np.int64(bits >> np.uint64(12)) + 0.5) * _CELL)


@helper
def random_uniforms(out: FloatArray, key: np.uint64, stream: int, first: int) -> None:
    """Independent uniforms, from position `first` of a stream."""
    start = _bits(key, stream)
    for j in range(out.size):
        out[j] = _fraction(_bits(start, first + j))


@helper
def sobol_uniforms(
    out: FloatArray, key: np.uint64, stream: int, first: int, points: NDArray[np.uint64]
) -> None:
    """One Sobol dimension under a random digital shift, each point jittered within its stratum."""
    start = _bits(key, stream)
    shift = _bits(start, points.size)
    resolution = np.uint64(math.ceil(math.log2(points.size)))
    for j in range(out.size):
        jitter = _bits(start, first + j) >> resolution
        out[j] = _fraction(points[first + j] ^ shift ^ jitter)


@helper
def _quintic(c: tuple[float, ...], x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@helper
def normal_quantiles(out: FloatArray, u: FloatArray) -> None:
    """Φ⁻¹(u). The centre vectorises; the 5% in the tails are then redone one by one."""
    for j in range(u.size):
        q = u[j] - 0.5
        out[j] = q * _quintic(_CENTRE_TOP, q * q) / _quintic(_CENTRE_BOTTOM, q * q)
    for j in range(u.size):
        if abs(u[j] - 0.5) > 0.5 - _TAIL:
            q = math.sqrt(-2.0 * math.log(min(u[j], 1.0 - u[j])))
            out[j] = math.copysign(_quintic(_TAIL_TOP, q) / _quintic(_TAIL_BOTTOM, q), u[j] - 0.5)
