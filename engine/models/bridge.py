"""Exact paths of Gaussian factors x and an integral y on any calendar day, by Lévy's construction.

Days that are multiples of 4096 step forward from one another. Any other day d is drawn given
the days d − h and d + h, where h is the largest power of two that divides d. Each day owns its
random streams, so a path does not depend on the trades, the grid or the margin period.

Every 128th day is a knot. Knots are simulated once, the weightiest from Sobol points, and kept;
days in between are filled in when asked for.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from engine.models.bridge_kernels import fill_days, lay_knots, take_days, whole_integrals
from engine.models.levy import (
    KNOT,
    SPAN,
    Process,
    bridge_weights,
    half_widths,
    levels_of,
    with_ancestors,
)
from engine.models.rate_model import BlockReader, StateReader
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, digest, lasting, room, stage
from engine.runtime.sampling import BATCHES, Block, Sampling
from engine.runtime.streams import (
    Normals,
    sobol_points,
)
from engine.runtime.threads import parallel_map

SOBOL_KNOTS = 48
SOBOL_SOURCES = 128
"""Sources beyond this number are pseudo-random throughout, so there may be any number of them."""
_MOST_TABLE_BYTES = 250 << 20
_PATIENCE = 2
_MANY_DAYS = 1_000
"""A netting set that needs so many days is large, and keeps them from one pass to the next."""
_FACTORS, _INTEGRAL = slice(0, -1), slice(-1, None)
"""The parts of a path: one or two factors, and then the integral."""


def _sobol_ranks(knot_days: IntArray) -> IntArray:
    """Each knot's place among the Sobol knots, or −1. Wide and early bridges come first."""
    candidates = np.arange(KNOT, 4 * SPAN + 1, KNOT)
    weight = half_widths(candidates) / (candidates + SPAN / 2)
    chosen = candidates[np.argsort(-weight, kind="stable")[:SOBOL_KNOTS]]
    ranks = {day: rank for rank, day in enumerate(chosen.tolist())}
    return np.array([ranks.get(day, -1) for day in knot_days.tolist()], np.int64)


@dataclass
class _Demand:
    """The days that have been drawn since every day was last tabulated, and that table."""

    days: int = 0
    table: Callable[[], object] = lambda: None


@dataclass(frozen=True)
class _Table:
    """One path of each antithetic pair, with a row for each day."""

    blocks: tuple[Normals, ...]

    def of(self, block: Block) -> Normals:
        return self.blocks[block.index]

    def take(self, days: IntArray, block: Block) -> Normals:
        """These days with the mirror images, shaped (parts, days, paths)."""
        out = np.empty((len(self.of(block)), len(days), 2 * block.pairs), np.float32)
        take_days(out, self.of(block), days, len(block.batches))
        return out


@dataclass(frozen=True)
class BridgedPaths(Digested):
    """Paths that are simulated on the knots, and filled in on any other day when asked.

    Between knots, a day's normals are a mix of sources, with these loadings. Each row of `streams`
    has a source's first stream for each part, and then its streams to a day.
    """

    origin: str
    process: Process
    sampling: Sampling
    knots: tuple[FloatArray, ...]
    keys: NDArray[np.uint64]
    loadings: Normals
    streams: IntArray

    @property
    def digest(self) -> str:
        return self.origin

    @cached_property
    def _demands(self) -> tuple[_Demand, _Demand]:
        """For the factors, and for the integral."""
        return _Demand(), _Demand()

    @property
    def all_days(self) -> IntArray:
        """Every day from today, which is day 0, to the last knot."""
        return np.arange(KNOT * (len(self.knots[0]) - 1) + 1)

    def filler(self, days: IntArray, wanted: slice, mirror: bool) -> Callable[[Block], Normals]:
        """A function that fills in one block's paths on these days, shaped (parts, days, paths).

        `wanted` picks the parts of the process. With `mirror`, the antithetic paths are included.
        """
        needed, parents = with_ancestors(days, KNOT)
        levels, (maps, index) = levels_of(needed), bridge_weights(self.process, needed)
        parts, weights = range(maps.shape[1])[wanted], maps.astype(np.float32)
        drawn = np.where(np.isin(needed, parents), maps.shape[1], parts.stop)
        rows = np.where(np.isin(needed, days), np.searchsorted(days, needed), -1)
        plan = np.column_stack([needed, levels, index, drawn, rows])
        plan = plan[np.lexsort((-levels, needed // KNOT))]

        def fill(block: Block) -> Normals:
            out = np.empty((len(parts), len(days), block.pairs * (1 + mirror)), np.float32)
            keys = self.keys[block.batches.start : block.batches.stop]
            random = keys, block.first_pair, self.loadings, self.streams
            fill_days(out, parts.start, self.knots[block.index], plan, weights, *random)
            return out

        return fill

    def _table(self, days: IntArray, integral: bool) -> _Table | None:
        """A book of many netting sets asks for most days many times. Once filling them in has cost
        a few times what a table of every day would, the table is made. Its values are the same.
        The integral has a table only if there is room for it beside that of the factors.
        """
        demand, (count, parts, _) = self._demands[integral], self.knots[0].shape
        tabulated = parts if integral else parts - 1
        if 2 * KNOT * count * tabulated * self.sampling.paths > min(_MOST_TABLE_BYTES, room()):
            return None
        if demand.table() is None:
            demand.days += len(with_ancestors(days, KNOT)[0])
            if demand.days < _PATIENCE * KNOT * count:
                return None
        table = every_day(self, integral)
        demand.days, demand.table = 0, weakref.ref(table)
        return table

    def factors(self, days: IntArray) -> StateReader:
        """x on strictly increasing days. Two factors come with a first axis of 2."""
        days, size = np.ascontiguousarray(days), 2 * len(days) * self.sampling.paths
        table: _Table | None
        if len(days) >= _MANY_DAYS and 2 * size <= room():
            table, days = _many_days(self, days), np.arange(len(days))
        else:
            table = self._table(days, integral=False)
        fill = partial(table.take, days) if table else self.filler(days, _FACTORS, mirror=True)

        def read(block: Block) -> Normals:
            out = fill(block)
            return out if len(out) > 1 else np.asarray(out[0])

        return read

    def integrals(self, days: IntArray) -> BlockReader:
        """A function that gives one block's y, in a new array shaped (days, paths).

        Days must increase strictly.
        """
        days = np.ascontiguousarray(days)
        since_knot: Callable[[Block], Normals]
        if table := self._table(days, integral=True):
            since_knot, rows = table.of, days
        else:
            since_knot, rows = self.filler(days, _INTEGRAL, mirror=False), np.arange(len(days))

        def read(block: Block) -> FloatArray:
            out, knots = np.empty((len(days), 2 * block.pairs)), self.knots[block.index]
            whole_integrals(out, knots, days, since_knot(block)[0], rows, len(block.batches))
            return out

        return read


@stage
def every_day(paths: BridgedPaths, integral: bool) -> _Table:
    """The factors, or else the integral since the knot before, on every day up to the last knot."""
    fill = paths.filler(paths.all_days, _INTEGRAL if integral else _FACTORS, False)
    return _Table(tuple(parallel_map(fill, paths.sampling.blocks())))


@stage
def _many_days(paths: BridgedPaths, days: IntArray) -> _Table:
    fill = paths.filler(days, _FACTORS, mirror=False)
    return _Table(tuple(parallel_map(fill, paths.sampling.blocks())))


def source_streams(source: int, parts: int) -> IntArray:
    """A source's row of `BridgedPaths.streams`, for a process of so many parts."""
    return np.append((source << 40) + np.arange(parts), parts)


@lasting
def simulate_paths(
    process: Process, sampling: Sampling, knots: int, source: int = 0
) -> BridgedPaths:
    """Paths up to day `knots` × 128. Each source has streams and Sobol dimensions of its own."""
    days = with_ancestors(KNOT * np.arange(1, knots + 1), SPAN)[0]
    days = days[days > 0]
    days = days[np.argsort(-levels_of(days), kind="stable")]
    levels, ranks, (maps, index) = (
        levels_of(days),
        _sobol_ranks(days),
        bridge_weights(process, days),
    )
    weights, parts = maps[index], maps.shape[1]
    skipped, streams = 3 * SOBOL_KNOTS * source, source_streams(source, parts)
    if source > SOBOL_SOURCES:
        skipped, ranks = 0, np.full_like(ranks, -1)
    sobol = sobol_points(parts * SOBOL_KNOTS, sampling.pairs_per_batch, skipped)
    blocks = sampling.blocks()
    keys = np.array([sampling.key(batch) for batch in range(BATCHES)])

    def lay(block: Block) -> FloatArray:
        count = len(block.batches)
        laid = np.zeros((count, days.max() // KNOT + 1, parts, block.pairs // count))
        for own, batch in zip(laid, block.batches, strict=True):
            random = sobol, keys[batch], block.first_pair, int(streams[0])
            lay_knots(own, days, levels, ranks, weights, *random)
        return np.concatenate(laid[:, : knots + 1], axis=-1)

    origin, blocks_laid = (
        digest((process, sampling, knots, source)),
        tuple(parallel_map(lay, blocks)),
    )
    return BridgedPaths(
        origin, process, sampling, blocks_laid, keys, np.ones(1, np.float32), streams[None]
    )


def paths_to(process: Process, sampling: Sampling, last_day: int) -> BridgedPaths:
    """The process's paths, with enough knots to reach beyond `last_day`."""
    return simulate_paths(process, sampling, last_day // KNOT + 1)
