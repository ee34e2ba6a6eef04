"""Draws of PD, LGD and EAD from a vine, and of their product."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.models.copulas import Copula
from engine.models.vine.inverses import EDGE, h_inverse
from engine.models.vine.margins import Distribution
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested
from engine.runtime.sampling import BATCHES
from engine.runtime.streams import sobol_points
from engine.runtime.threads import parallel_map

PAIRS = ((0, 1), (0, 2), (1, 2))
"""PD, LGD and EAD are variables 0, 1 and 2. The pair without the root is conditional on it."""
INDEPENDENCE = Copula("independence")
_CHUNK = 8192
_ONE = np.float64(1).view(np.uint64)


@dataclass(frozen=True)
class Vine(Digested):
    """A copula for each of `PAIRS`, whose U is the pair's first variable."""

    root: int
    copulas: tuple[Copula, ...]

    def keeping(self, kept: tuple[bool, ...]) -> "Vine":
        """This vine with only the pairs marked in `kept`. The others are made independent."""
        pairs = zip(self.copulas, kept, strict=True)
        return replace(self, copulas=tuple(each if keep else INDEPENDENCE for each, keep in pairs))

    def _given(self, known: int, other: int) -> Copula:
        copula = self.copulas[PAIRS.index((min(known, other), max(known, other)))]
        return copula if known < other else copula.transposed()

    def uniforms(self, w: FloatArray) -> list[FloatArray]:
        """Dependent uniforms from independent ones, a row for each variable."""
        root, (first, second) = self.root, (each for each in range(3) if each != self.root)
        conditional = h_inverse(self._given(first, second), w[second], w[first])
        drawn = {
            root: w[root],
            first: h_inverse(self._given(root, first), w[first], w[root]),
            second: h_inverse(self._given(root, second), conditional, w[root]),
        }
        return [drawn[each] for each in range(3)]


@dataclass(frozen=True)
class LossModel(Digested):
    """A vine, with the marginal distributions of PD, LGD and EAD in that order."""

    vine: Vine
    margins: tuple[Distribution, ...]

    def components(self, uniforms: list[FloatArray]) -> list[FloatArray]:
        """PD, LGD and EAD. The first two are capped at 1."""
        pd, lgd, ead = (each.draw(u) for each, u in zip(self.margins, uniforms, strict=True))
        return [pd.clip(0, 1, out=pd), lgd.clip(0, 1, out=lgd), ead]

    def losses(self, w: FloatArray) -> FloatArray:
        """PD × LGD × EAD for each draw, from independent uniforms `w` shaped (3, draws)."""
        pd, lgd, ead = self.components(self.vine.uniforms(w))
        return pd * lgd * ead


def sobol_bits(count: int) -> NDArray[np.uint64]:
    """Sobol's first points in three dimensions, as fractions of 2⁵². Shaped (3, count)."""
    return sobol_points(3, count) >> np.uint64(12)


def random_bits(seed: int, count: int) -> NDArray[np.uint64]:
    """Random whole numbers of 52 bits, shaped (3, count): a row for each variable."""
    return np.random.default_rng(seed).integers(1 << 52, size=(3, count), dtype=np.uint64)


def fractions(bits: NDArray[np.uint64], shift: NDArray[np.uint64]) -> FloatArray:
    """Points under a digital shift, each in the middle of its cell of width 2⁻⁵²."""
    return (bits ^ (shift | _ONE)[:, None]).view(np.float64) - (1 - EDGE)


def draw_losses(model: LossModel, samples: int, seed: int) -> FloatArray:
    """At least `samples` draws of the loss, shaped (batches, draws in a batch).

    Every batch uses the same Sobol points, under a random shift of its own.
    """
    size = math.ceil(samples / BATCHES)
    points, shifts, losses = sobol_bits(size), random_bits(seed, BATCHES), np.empty((BATCHES, size))

    def fill(batch: int) -> None:
        for first in range(0, size, _CHUNK):
            chunk = slice(first, first + _CHUNK)
            losses[batch, chunk] = model.losses(fractions(points[:, chunk], shifts[:, batch]))

    model.losses(np.full((3, 1), 0.3))  # Builds the tables once, before the threads need them.
    parallel_map(fill, range(BATCHES))
    return losses
