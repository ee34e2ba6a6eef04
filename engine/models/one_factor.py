"""One-factor defaults: an obligor defaults if √ρ Y + √(1 − ρ) ε < c·S.

Y and ε are standard normal. S is 1 under the Gaussian copula, and √(χ²_ν / ν) under Student's.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.models.copulas.bivariate import bivariate_normal_cdf, bivariate_student_cdf
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested

MOST_RHO = 1 - 1e-9


def asset_correlation(pd: float, volatility: float) -> float:
    """The ρ at which Φ₂(c, c; ρ) − PD² = volatility². NaN if default is impossible or certain."""
    from scipy.optimize import brentq
    from scipy.special import ndtri

    if not 0 < pd < 1:
        return math.nan
    threshold, (nodes, weights) = ndtri(pd), np.polynomial.legendre.leggauss(64)

    def excess(rho: float) -> float:
        """Plackett's integral of the density over the correlation, which never subtracts PD²."""
        angle = math.asin(rho)
        heights = np.exp(-(threshold**2) / (1 + np.sin(angle * (nodes + 1) / 2)))
        return float(angle * (weights @ heights) / (4 * math.pi)) - volatility**2

    return 1.0 if excess(1.0) <= 0 else float(brentq(excess, 0.0, 1.0, xtol=1e-15))


def thresholds(pd: FloatArray, freedom: float | None) -> FloatArray:
    """The default threshold c for each PD: its normal quantile, or Student's with `freedom`."""
    from scipy.special import ndtri, stdtrit

    normal = ndtri(pd)
    if freedom is None:
        return np.asarray(normal)
    student = stdtrit(freedom, np.clip(pd, 1e-100, 1 - 1e-16))
    return np.asarray(np.where(np.isfinite(normal), student, normal))


def joint_default(pd: FloatArray, rho: FloatArray, freedom: float | None) -> FloatArray:
    """The matrix of probabilities that two distinct obligors both default.

    `pd` and `rho` hold each obligor's PD and asset correlation.
    """
    c, between = thresholds(pd, freedom), np.sqrt(np.outer(rho, rho))
    if freedom is None:
        joint = bivariate_normal_cdf(c[:, None], c, between)
    else:
        joint = bivariate_student_cdf(c[:, None], c, between, freedom)
    return np.asarray(np.clip((joint + joint.T) / 2, np.outer(pd, pd), np.minimum.outer(pd, pd)))


@dataclass(frozen=True, eq=False)
class Loans(Digested):
    """Each obligor's loss at default, PD and asset correlation. `freedom` is None if Gaussian."""

    losses: FloatArray
    pds: FloatArray
    rhos: FloatArray
    freedom: float | None = None

    def independent(self) -> "Loans":
        """The same loans with no asset correlation, under the Gaussian copula."""
        return Loans(self.losses, self.pds, np.zeros_like(self.rhos))

    @cached_property
    def _classes(self) -> tuple[FloatArray, IntArray]:
        pairs, index = np.unique(self.pds + 1j * self.rhos, return_inverse=True)
        return np.array([pairs.real, np.minimum(pairs.imag, MOST_RHO)]), index.astype(np.int64)

    @property
    def classes(self) -> IntArray:
        """Obligors of one class have the same PD and ρ. Classes are in order of PD."""
        return self._classes[1]

    @cached_property
    def slopes(self) -> FloatArray:
        """(a, b) by class, such that the conditional PD is Φ(a S − b Y)."""
        pds, rhos = self._classes[0]
        return np.asarray([thresholds(pds, self.freedom), np.sqrt(rhos)] / np.sqrt(1 - rhos))

    def conditional_pds(self, y: FloatArray, scale: FloatArray) -> FloatArray:
        """Each class's PD given the factors Y and S, shaped (states of the factors, classes)."""
        from scipy.special import ndtr

        a, b = self.slopes
        return np.asarray(ndtr(scale[:, None] * a - y[:, None] * b))

    def scale(self, z: FloatArray) -> FloatArray:
        """The value of S at its quantile Φ(z). It is 1 under the Gaussian copula."""
        from scipy.special import gammaincinv, ndtr

        if self.freedom is None:
            return np.ones_like(z)
        return np.asarray(np.sqrt(2 * gammaincinv(self.freedom / 2, ndtr(z)) / self.freedom))

    def granular_loss(self, level: float) -> FloatArray:
        """Each obligor's mean loss with Y at that quantile: Vasicek's formula, if Gaussian."""
        from scipy.special import ndtri

        pds = self.conditional_pds(np.array([-ndtri(level)]), np.ones(1))[0]
        return np.asarray(self.losses * pds[self.classes])

    def simulate(self, draws: int, seed: tuple[int, ...]) -> FloatArray:
        """The loss in each of so many independent years."""
        random = np.random.default_rng(seed)
        y, scale = random.standard_normal(draws), np.ones(draws)
        if self.freedom is not None:
            scale = np.sqrt(random.chisquare(self.freedom, draws) / self.freedom)
        losses, block = np.empty(draws), max(500_000 // len(self.losses), 1)
        for years in (slice(first, first + block) for first in range(0, draws, block)):
            pds = self.conditional_pds(y[years], scale[years])[:, self.classes]
            losses[years] = np.einsum("ij,j", random.random(pds.shape) < pds, self.losses)
        return losses
