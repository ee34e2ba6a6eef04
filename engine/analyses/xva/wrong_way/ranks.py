"""A copula between the time of default and the rank of exposure.

On each date, paths are ranked from the highest exposure down and put in bins: one path wide in the
tails, and about 2% of the paths at the centre. The copula gives each bin's share of the defaults
in a step, so that the step's default probability is kept exactly. A new copula or credit curve
only reweights the bins.
"""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from engine.analyses.xva.wrong_way.default_exposure import DefaultExposure
from engine.market.credit import CreditCurve
from engine.models.copulas import Copula
from engine.pricing.date_blocks import DateBlock, block_stage
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES
from engine.runtime.threads import parallel_map

_BINS = 140
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_FIRST_STEP_CUTS = np.array([0.0, 0.01, 0.1, 0.4, 1.0])
"""The first step is cut finer, since the earliest defaults go with the most extreme paths."""


@cache
def _edges(paths: int) -> IntArray:
    normal = NormalDist()
    scores = np.linspace(-1, 1, _BINS + 1) * -normal.inv_cdf(0.4 / paths)
    return np.unique([round(paths * normal.cdf(score)) for score in scores])


@block_stage
def rank_bins(driver: DefaultExposure, block: DateBlock) -> NDArray[np.uint8]:
    """Each path's bin on a block's dates. Paths with no exposure are ranked by the net amount."""
    owed = driver.exposure_or_net(block)
    sizes = np.diff(_edges(owed.shape[1]))
    by_rank, bins = np.repeat(np.arange(len(sizes)), sizes)[::-1], np.empty(owed.shape, np.uint8)

    def one_date(row: int) -> None:
        bins[row, np.argsort(owed[row])] = by_rank

    parallel_map(one_date, range(len(owed)))
    return bins


@dataclass(frozen=True)
class _Binned:
    """Shaped (dates, bins, batches), as shares of a batch's paths."""

    counts: FloatArray
    sums: FloatArray
    means: FloatArray


@stage
def _binned(default_exposure: DefaultExposure, driver: DefaultExposure) -> _Binned:
    paths = default_exposure.simulated.sampling.paths
    size, bins = paths // BATCHES, len(_edges(paths)) - 1
    batches = np.arange(paths) // size
    counts, sums = np.empty((2, default_exposure.steps + 1, bins, BATCHES))
    with default_exposure.blocks() as blocks:
        for block in blocks:
            losses, ranked = default_exposure.discounted(block), rank_bins(driver, block)
            for row, on_date in enumerate(losses):
                cells = ranked[row].astype(np.intp) * BATCHES + batches
                for out, weights in ((counts, None), (sums, on_date)):
                    totals = np.bincount(cells, weights, bins * BATCHES)
                    out[block.first + row] = totals.reshape(bins, BATCHES) / size
    return _Binned(counts, sums, sums.sum(axis=2) / counts.sum(axis=2))


def _shares(copula: Copula, edges: FloatArray, defaulted: FloatArray) -> FloatArray:
    """P(bin | default between each two of these cumulative probabilities)."""
    levels = defaulted[:-1, None] + np.outer(np.diff(defaulted), (_POINTS + 1) / 2)
    below = copula.transposed().h(edges, np.clip(levels, 1e-15, 1 - 1e-15)[..., None])
    return np.asarray(np.diff(np.einsum("spe,p->se", below, _WEIGHTS / 2)))


@dataclass(frozen=True)
class RankTilts:
    """How much likelier each bin is, given default in each step or survival to its middle."""

    driver: DefaultExposure
    default: FloatArray
    survival: FloatArray

    @classmethod
    def of(cls, driver: DefaultExposure, copula: Copula, credit: CreditCurve) -> "RankTilts":
        """The tilts that a copula gives, between this credit curve and the ranks of `driver`."""
        paths, times = driver.simulated.sampling.paths, driver.simulated.times[: driver.steps + 1]
        edges, defaulted = _edges(paths) / paths, -np.expm1(-credit.cumulative_hazard(times))
        cuts = len(_FIRST_STEP_CUTS) - 1
        shares = _shares(copula, edges, np.append(defaulted[1] * _FIRST_STEP_CUTS, defaulted[2:]))
        shares = np.vstack([np.diff(_FIRST_STEP_CUTS) @ shares[:cuts], shares[cuts:]])
        gone, widths = np.diff(defaulted)[:, None] * shares, np.diff(edges)
        alive = np.maximum(widths - np.cumsum(gone, axis=0) + gone / 2, 1e-12 * widths)
        return cls(driver, shares / widths, alive / alive.sum(axis=1, keepdims=True) / widths)

    def expected(
        self, default_exposure: DefaultExposure, ends: tuple[int, ...], given_default: bool
    ) -> FloatArray:
        """Discounted exposure given default, or else given survival, shaped (steps, batches).

        It is the mean over `ends`, in which 0 is a step's start and 1 is its end.
        """
        return np.asarray(
            np.mean([self._at(default_exposure, end, given_default) for end in ends], axis=0)
        )

    def _at(self, default_exposure: DefaultExposure, end: int, given_default: bool) -> FloatArray:
        """Discounted exposure at each step's start (`end` 0) or end (1), shaped (steps, batches).

        The ranks are shared by the batches. So a batch's figure is the whole sample's plus the
        influence of its own paths, which makes the spread between batches a true standard error.
        """
        binned, rows = (
            _binned(default_exposure, self.driver),
            slice(end, default_exposure.steps + end),
        )
        tilts = (self.default if given_default else self.survival)[: default_exposure.steps]
        means = binned.means[rows]
        rises = (tilts[:, 1:] + tilts[:, :-1]) / 2 * np.diff(means)
        moved = np.cumulative_sum(rises, axis=1, include_initial=True) - tilts * means
        influence = np.einsum("sb,sbk->sk", moved, binned.counts[rows])
        plain = np.einsum("sb,sbk->sk", tilts, binned.sums[rows])
        return np.asarray(plain + influence - influence.mean(axis=1, keepdims=True))

    def on_paths(self, steps: slice, bins: NDArray[np.uint8]) -> FloatArray:
        """Each path's weight given default in these steps, from its `rank_bins` on one end of each.
        It is shaped (steps, paths).
        """
        return np.take_along_axis(self.default[steps], bins.astype(np.intp), axis=1)
