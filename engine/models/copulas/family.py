"""What a copula family provides, and the two families that have no parameter."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from engine.runtime.arrays import FloatArray

TINY = 1e-100
"""Probabilities are kept this far from 0 and 1, so that every logarithm and quantile is finite."""


@dataclass(frozen=True)
class Probability:
    """p with q = 1 − p. Whichever is smaller is exact, so a rotation loses no digits."""

    p: FloatArray
    q: FloatArray

    @classmethod
    def of(cls, values: ArrayLike) -> "Probability":
        """These probabilities with their complements, both kept just above 0."""
        p = np.asarray(values, dtype=float)
        return cls(np.clip(p, TINY, 1), np.clip(1 - p, TINY, 1))

    def flipped(self, flip: bool = True) -> "Probability":
        """The probability 1 − p, or this one unchanged if `flip` is false."""
        return Probability(self.q, self.p) if flip else self

    @property
    def minus_log(self) -> FloatArray:
        """−ln p."""
        return np.where(self.p < 0.5, -np.log(self.p), -np.log1p(-np.minimum(self.q, 0.5)))


@dataclass(frozen=True)
class Family(ABC):
    """An unrotated, exchangeable copula with parameter θ. Only Student's reads ν.

    Where `upper` is set, a method returns one minus its result, without cancellation.
    """

    theta: float
    nu: float

    ROTATES: ClassVar[bool] = False
    INDEPENDENT_AT: ClassVar[float | None] = None

    def fault(self) -> str | None:
        """What is wrong with the parameters, if anything."""
        return None

    @staticmethod
    def parameter_for(tau: float) -> float:
        """The θ with this Kendall's τ, which is positive if the family rotates."""
        return 0.0

    @abstractmethod
    def tau(self) -> float:
        """Kendall's τ."""

    def tail_dependence(self) -> tuple[float, float]:
        """The limits of P(V ≤ t | U ≤ t) as t → 0, and of P(V > t | U > t) as t → 1."""
        return 0.0, 0.0

    @abstractmethod
    def cdf(self, u: Probability, v: Probability) -> FloatArray:
        """C(u, v) = P(U ≤ u, V ≤ v)."""

    @abstractmethod
    def h(self, v: Probability, u: Probability, upper: bool) -> FloatArray:
        """The conditional distribution h(v | u) = P(V ≤ v | U = u)."""

    @abstractmethod
    def h_inverse(self, w: Probability, u: Probability, upper: bool) -> FloatArray:
        """The v at which h(v | u) = w."""

    @abstractmethod
    def log_density(self, u: Probability, v: Probability) -> FloatArray:
        """The logarithm of the density ∂²C/∂u∂v."""


def _shaped_by(values: ArrayLike, other: FloatArray) -> FloatArray:
    """The values broadcast against an argument that they ignore, and NaN wherever that is."""
    return np.where(np.isnan(other), np.nan, values)


class Independence(Family):
    """C = uv."""

    def tau(self) -> float:
        return 0.0

    def cdf(self, u: Probability, v: Probability) -> FloatArray:
        return u.p * v.p

    def h(self, v: Probability, u: Probability, upper: bool) -> FloatArray:
        return _shaped_by(v.flipped(upper).p, u.p)

    def h_inverse(self, w: Probability, u: Probability, upper: bool) -> FloatArray:
        return self.h(w, u, upper)

    def log_density(self, u: Probability, v: Probability) -> FloatArray:
        return _shaped_by(0.0, u.p * v.p)


class Comonotonic(Family):
    """C = min(u, v): V = U. A quarter turn gives V = 1 − U."""

    ROTATES = True

    def tau(self) -> float:
        return 1.0

    def tail_dependence(self) -> tuple[float, float]:
        return 1.0, 1.0

    def cdf(self, u: Probability, v: Probability) -> FloatArray:
        return np.minimum(u.p, v.p)

    def h(self, v: Probability, u: Probability, upper: bool) -> FloatArray:
        return np.asarray(v.p <= u.p if upper else v.p >= u.p, dtype=float)

    def h_inverse(self, w: Probability, u: Probability, upper: bool) -> FloatArray:
        return _shaped_by(u.flipped(upper).p, w.p)

    def log_density(self, u: Probability, v: Probability) -> FloatArray:
        raise ValueError("The comonotonic copula has no density: all its mass lies on a line")
