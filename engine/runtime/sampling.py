"""How paths are divided: independent batches, cut into blocks of antithetic pairs.

Paths within a batch are not independent (they share Sobol points and mirror each other), so
every standard error comes from the spread between batches.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested

BATCHES = 25
BLOCK_PAIRS, MOST_BLOCKS_A_BATCH = 256, 10
"""Blocks grow wider in a very large run, which values only a few dates at once."""


@dataclass(frozen=True)
class Block:
    """The unit of work of a thread. It is part of one large batch, or several small ones.

    Its columns hold each batch's paths and then their mirror images. `pairs` counts them all.
    """

    index: int
    batches: range
    first_pair: int
    pairs: int
    columns: slice


def _even_parts(size: int, count: int) -> list[range]:
    return [range(*ends) for ends in pairwise(size * k // count for k in range(count + 1))]


@dataclass(frozen=True)
class Sampling(Digested):
    """The seed and the size of a simulation, which together fix its random numbers."""

    seed: int
    pairs_per_batch: int

    @classmethod
    def of(cls, seed: int, paths: int) -> "Sampling":
        """A sampling with at least `paths` paths, in equal batches of antithetic pairs."""
        return cls(seed, math.ceil(paths / (2 * BATCHES)))

    @property
    def paths(self) -> int:
        """The number of paths in all batches, counting both of each antithetic pair."""
        return 2 * BATCHES * self.pairs_per_batch

    def blocks(self) -> list[Block]:
        """The blocks of paths in the order of their columns. The list is shared."""
        return self._blocks

    @cached_property
    def _blocks(self) -> list[Block]:
        size, blocks = self.pairs_per_batch, list[Block]()
        groups = _even_parts(BATCHES, min(math.ceil(BATCHES * size / BLOCK_PAIRS), BATCHES))
        cuts = _even_parts(size, min(math.ceil(size / BLOCK_PAIRS), MOST_BLOCKS_A_BATCH))
        for batches, own in product(groups, cuts):
            first, pairs = batches.start * size + own.start, len(batches) * len(own)
            columns = slice(2 * first, 2 * (first + pairs))
            blocks.append(Block(len(blocks), batches, own.start, pairs, columns))
        return blocks

    def key(self, batch: int) -> np.uint64:
        """The key of a batch's random streams."""
        return np.uint64(np.random.SeedSequence([self.seed, batch]).generate_state(1, np.uint64)[0])


def standard_error(batch_means: FloatArray) -> FloatArray:
    """The standard error of the mean over the last axis, which runs over batches."""
    count = batch_means.shape[-1]
    gaps = batch_means - batch_means[..., :1]  # Exactly 0 if all agree.
    gaps -= gaps.sum(axis=-1, keepdims=True) / count
    return np.asarray(np.sqrt(np.vecdot(gaps, gaps) / (count * (count - 1))))


def batch_means(values: FloatArray) -> FloatArray:
    """The mean of each batch of paths, which run along the last axis."""
    size = values.shape[-1] // BATCHES
    return np.asarray(values.reshape(*values.shape[:-1], BATCHES, size).mean(axis=-1))
