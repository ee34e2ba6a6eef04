"""Lévy's construction: which days each day is bridged from, and with what weights."""

from typing import Protocol

import numpy as np

from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage

TOP_LEVEL = 12
SPAN = 1 << TOP_LEVEL
KNOT = 128


class Process(Protocol):
    """A Gaussian process, as much of it as the bridge needs to know."""

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which its law changes."""

    def transition(self, since: FloatArray, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The matrices that carry the parts forward, and the covariances of what is added."""


def half_widths(days: IntArray) -> IntArray:
    """How many days away each day's parents lie: the largest power of 2 that divides it.

    It is at most `SPAN`.
    """
    return np.where(days % SPAN == 0, SPAN, days & -days)


def levels_of(days: IntArray) -> IntArray:
    """Each day's level in the construction, which is log₂ of its half-width."""
    return np.log2(half_widths(days)).astype(np.int64)


def with_ancestors(days: IntArray, below: int) -> tuple[IntArray, IntArray]:
    """The days and all they are bridged from, down to multiples of `below`; and just the latter."""
    parents = np.zeros(int(days.max(initial=0)) + SPAN + 1, bool)
    needed = parents.copy()
    needed[days] = True
    half = 1
    while half < below:
        level = half + 2 * half * np.flatnonzero(needed[half :: 2 * half])
        parents[level - half] = parents[level + half] = True
        needed |= parents
        half *= 2
    return np.flatnonzero(needed), np.flatnonzero(parents)


def cholesky(matrices: FloatArray, scales: FloatArray) -> FloatArray:
    """Lower factors of covariances that may be singular: a pivot lost in rounding counts as 0."""
    left, factors = matrices.copy(), np.zeros_like(matrices)
    for k in range(matrices.shape[-1]):
        pivot = left[:, k, k, None]
        root = np.sqrt(np.where(pivot > 1e-7 * scales[:, k, None], pivot, np.inf))
        factors[:, k:, k] = left[:, k:, k] / root
        left -= factors[:, :, k, None] * factors[:, None, :, k]
    return factors


def inverse(covariances: FloatArray) -> FloatArray:
    """Where they are singular, or their parts differ greatly in size, too."""
    variances = np.diagonal(covariances, 0, 1, 2)
    size = np.sqrt(np.where(variances > 1e-100, variances, np.inf))
    scale = size[:, :, None] * size[:, None, :]
    return np.asarray(np.linalg.pinv(covariances / scale, 1e-9, hermitian=True) / scale)


def bridge_weights(process: Process, days: IntArray) -> tuple[FloatArray, IntArray]:
    """A day's parts as a linear map of the left parts, the right parts and a normal for each.

    Gives the distinct maps, and the index of each day's.
    """
    if not process.breaks:
        return _maps(process, 1 << np.arange(TOP_LEVEL + 1)), levels_of(days)
    distinct, index = np.unique(days, return_inverse=True)
    return _maps(process, distinct), index


@stage
def _maps(process: Process, distinct: IntArray) -> FloatArray:
    t, half = distinct / YEAR, half_widths(distinct) / YEAR
    carry, noise = process.transition(t - half, t)
    onward, later = process.transition(t, t + half)
    right = noise @ onward.mT @ inverse(onward @ noise @ onward.mT + later)
    right[distinct % SPAN == 0] = 0.0
    surprise = cholesky(noise - right @ onward @ noise, np.diagonal(noise, 0, 1, 2))
    return np.concatenate([carry - right @ onward @ carry, right, surprise], axis=2)
