"""Exact paths of an Ornstein-Uhlenbeck pair (x, y) on any calendar day, by Lévy's construction.

Days that are multiples of 4096 step forward from one another. Any other day d is drawn given
the days d − h and d + h, where h is the largest power of two that divides d. Each day owns its
random streams, so a path does not depend on the trades, the grid or the margin period.

Every 128th day is a knot. Knots are simulated once, the weightiest from Sobol points, and kept;
days in between are filled in when asked for.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.market.dates import YEAR
from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
from engine.models.rate_model import BlockReader
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.kernels import helper, kernel
from engine.runtime.sampling import Block, Sampling
from engine.runtime.streams import Normals, normals, random_words, sobol_points, sobol_words
from engine.runtime.threads import parallel_map

TOP_LEVEL = 12
SPAN = 1 << TOP_LEVEL
KNOT = 128
SOBOL_KNOTS = 48
X, Y = 0, 1


def _half_widths(days: IntArray) -> IntArray:
    return np.where(days % SPAN == 0, SPAN, days & -days)


def _levels(days: IntArray) -> IntArray:
    return np.log2(_half_widths(days)).astype(np.int64)


def _with_ancestors(days: IntArray, below: int) -> tuple[IntArray, IntArray]:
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


def _weights(process: OrnsteinUhlenbeck) -> FloatArray:
    """For each level, (x, y) as a linear map of the left pair, the right pair and two normals."""
    unit = OrnsteinUhlenbeck(process.a, 1.0)
    weights = np.empty((TOP_LEVEL + 1, 2, 6))
    for level in range(TOP_LEVEL + 1):
        carry, noise = unit.transition((1 << level) / YEAR)
        right = np.zeros_like(noise)
        if level < TOP_LEVEL:
            right = np.linalg.solve(carry @ noise @ carry.T + noise, carry @ noise).T.astype(float)
        surprise = np.linalg.cholesky(noise - right @ carry @ noise)
        weights[level] = np.hstack([carry - right @ carry @ carry, right, process.sigma * surprise])
    return weights


def _sobol_ranks(knot_days: IntArray) -> IntArray:
    """Each knot's place among the Sobol knots, or −1. Wide and early bridges come first."""
    candidates = np.arange(KNOT, 4 * SPAN + 1, KNOT)
    weight = _half_widths(candidates) / (candidates + SPAN / 2)
    chosen = candidates[np.argsort(-weight, kind="stable")[:SOBOL_KNOTS]]
    ranks = {day: rank for rank, day in enumerate(chosen.tolist())}
    return np.array([ranks.get(day, -1) for day in knot_days.tolist()], np.int64)


@helper
def _combine(
    out: FloatArray, w: FloatArray, left: FloatArray, right: FloatArray, z: Normals
) -> None:
    w0, w1, w2, w3, w4, w5 = w[0], w[1], w[2], w[3], w[4], w[5]
    for j in range(out.size):
        known = w0 * left[X, j] + w1 * left[Y, j] + w2 * right[X, j] + w3 * right[Y, j]
        out[j] = known + w4 * z[X, j] + w5 * z[Y, j]


@kernel("f8[:,:,::1], i8[::1], i8[::1], i8[::1], f8[:,:,::1], u8[:,::1], u8, i8")
def _lay_knots(
    knots: FloatArray,
    days: IntArray,
    levels: IntArray,
    ranks: IntArray,
    weights: FloatArray,
    sobol: NDArray[np.uint64],
    key: np.uint64,
    first: int,
) -> None:
    words, z = np.empty(knots.shape[2], np.int32), np.empty((2, knots.shape[2]), np.float32)
    for i in range(days.size):
        for part in range(2):
            if ranks[i] < 0:
                random_words(words, key, 2 * days[i] + part, first)
            else:
                sobol_words(words, key, 2 * days[i] + part, first, sobol[2 * ranks[i] + part])
            normals(z[part], words)
        k, reach = days[i] // KNOT, (1 << levels[i]) // KNOT
        right = k + reach if levels[i] < TOP_LEVEL else 0
        for part in range(2):
            _combine(knots[k, part], weights[levels[i], part], knots[k - reach], knots[right], z)


@kernel("f8[:,::1], i8, f8[:,:,::1], i8[:,::1], f8[:,:,::1], u8, i8")
def _fill_days(
    out: FloatArray,
    wanted: int,
    knots: FloatArray,
    plan: IntArray,
    weights: FloatArray,
    key: np.uint64,
    first: int,
) -> None:
    """Each line of the plan is (day, level, parts to draw, row of `out` or −1)."""
    pairs = knots.shape[2]
    words, z = np.empty(pairs, np.int32), np.zeros((2, pairs), np.float32)
    between = np.empty((KNOT, 2, pairs))
    for i in range(plan.shape[0]):
        day, level, parts, row = plan[i, 0], plan[i, 1], plan[i, 2], plan[i, 3]
        k, offset, half = day // KNOT, day % KNOT, 1 << level
        here = between[offset] if offset else knots[k]
        if offset:
            left = between[offset - half] if offset > half else knots[k]
            right = between[offset + half] if offset + half < KNOT else knots[k + 1]
            for part in range(parts):
                random_words(words, key, 2 * day + part, first)
                normals(z[part], words)
                _combine(here[part], weights[level, part], left, right, z)
        if row >= 0:
            source, plain, mirrored = here[wanted], out[row, :pairs], out[row, pairs:]
            for j in range(pairs):
                plain[j] = source[j]
                mirrored[j] = -source[j]


@dataclass(frozen=True)
class BridgedPaths:
    weights: FloatArray
    knots: tuple[FloatArray, ...]
    keys: tuple[np.uint64, ...]

    def reader(self, days: IntArray, part: int) -> BlockReader:
        """Reads x or y on strictly increasing days."""
        needed, parents = _with_ancestors(days, KNOT)
        levels = _levels(needed)
        parts = np.where(np.isin(needed, parents) | (part == Y), 2, 1)
        rows = np.where(np.isin(needed, days), np.searchsorted(days, needed), -1)
        plan = np.column_stack([needed, levels, parts, rows])[np.lexsort((-levels, needed // KNOT))]

        def read(block: Block) -> FloatArray:
            out = np.empty((len(days), 2 * block.pairs))
            knots, key = self.knots[block.index], self.keys[block.index]
            _fill_days(out, part, knots, plan, self.weights, key, block.first_pair)
            return out

        return read


@stage
def simulate_paths(process: OrnsteinUhlenbeck, sampling: Sampling, knots: int) -> BridgedPaths:
    """Paths up to day `knots` × 128."""
    days = _with_ancestors(KNOT * np.arange(1, knots + 1), SPAN)[0]
    days = days[days > 0]
    days = days[np.argsort(-_levels(days), kind="stable")]
    levels, ranks, weights = _levels(days), _sobol_ranks(days), _weights(process)
    sobol = sobol_points(2 * SOBOL_KNOTS, sampling.pairs_per_batch)
    blocks = sampling.blocks()
    keys = tuple(sampling.key(block.batch) for block in blocks)

    def lay(block: Block) -> FloatArray:
        laid = np.zeros((days.max() // KNOT + 1, 2, block.pairs))
        _lay_knots(laid, days, levels, ranks, weights, sobol, keys[block.index], block.first_pair)
        return laid[: knots + 1].copy()

    return BridgedPaths(weights, tuple(parallel_map(lay, blocks)), keys)
