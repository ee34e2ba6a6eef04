"""A pair copula: a family, its parameter and a rotation, in pyvinecopulib's conventions."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.models.copulas.archimedean import Clayton, Frank, Gumbel, Joe
from engine.models.copulas.elliptical import Gaussian, Student
from engine.models.copulas.family import Comonotonic, Family, Independence, Probability
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested

FAMILIES: dict[str, type[Family]] = {
    "independence": Independence,
    "gaussian": Gaussian,
    "student": Student,
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
    "joe": Joe,
    "comonotonic": Comonotonic,
}
ROTATIONS = (0, 90, 180, 270)
_NEGLIGIBLE = 1e-30


def _family(name: str, rotation: int) -> type[Family]:
    if name not in FAMILIES:
        raise ValueError(f"{name!r} is not a copula family: choose from {', '.join(FAMILIES)}")
    if rotation not in ROTATIONS:
        raise ValueError(f"A rotation is 0, 90, 180 or 270 degrees, not {rotation}")
    return FAMILIES[name]


@dataclass(frozen=True)
class Copula(Digested):
    """The joint law of two uniforms, U and V. Every method broadcasts its arguments.

    The parameter is ρ for `gaussian` and `student`, and θ for the Archimedean families. Clayton,
    Gumbel, Joe and the comonotonic copula rotate: 90 replaces U by 1 − U, 270 replaces V by 1 − V,
    and 180 does both.
    """

    family: str
    parameter: float = 0.0
    rotation: int = 0
    degrees_of_freedom: float = 4.0

    def __post_init__(self) -> None:
        family = _family(self.family, self.rotation)
        # Equal copulas must have equal digests, whatever numeric types they were given.
        for name, kind in (("parameter", float), ("rotation", int), ("degrees_of_freedom", float)):
            object.__setattr__(self, name, kind(getattr(self, name)))
        finite = math.isfinite(self.parameter) and math.isfinite(self.degrees_of_freedom)
        fault = family(self.parameter, self.degrees_of_freedom).fault()
        if fault or not finite:
            raise ValueError(f"The {self.family} copula needs {fault or 'a finite parameter'}")
        if self.rotation and not family.ROTATES:
            raise ValueError(f"The {self.family} copula is symmetric, and takes no rotation")

    @classmethod
    def from_tau(
        cls, family: str, tau: float, rotation: int = 0, degrees_of_freedom: float = 4.0
    ) -> "Copula":
        """The member of a family with this Kendall's τ; τ = 0 is independence in every family.

        `rotation` chooses which tail of V is dependent, and the sign of τ turns U to suit: a
        negative τ makes 0 into 90 and 180 into 270. Symmetric families ignore the rotation,
        `comonotonic` reads only the sign of τ, and `independence` reads neither.
        """
        kind = _family(family, rotation)
        if not (abs(tau) < 1 or (abs(tau) == 1 and kind is Comonotonic)):
            raise ValueError(f"Kendall's τ must be above −1 and below 1, not {tau:g}")
        if tau == 0 and kind.INDEPENDENT_AT is None:
            return cls("independence")
        if not kind.ROTATES:
            return cls(family, kind.parameter_for(tau), 0, degrees_of_freedom)
        turned = (180 if rotation >= 180 else 0) + (90 if tau < 0 else 0)
        return cls(family, kind.parameter_for(abs(tau)), turned, degrees_of_freedom)

    @property
    def is_independence(self) -> bool:
        """Whether U and V are independent, by the family or by the value of its parameter."""
        at = FAMILIES[self.family].INDEPENDENT_AT
        return self.family == "independence" or (
            at is not None and abs(self.parameter - at) < _NEGLIGIBLE
        )

    @property
    def flips(self) -> tuple[bool, bool]:
        """Whether the rotation turns U, and V."""
        return self.rotation in (90, 180), self.rotation in (180, 270)

    @property
    def unrotated(self) -> Family:
        """The family with this copula's parameters, before any rotation."""
        family = Independence if self.is_independence else FAMILIES[self.family]
        return family(self.parameter, self.degrees_of_freedom)

    @property
    def tau(self) -> float:
        """Kendall's τ."""
        return self.unrotated.tau() * (-1 if self.rotation in (90, 270) else 1)

    @property
    def tail_dependence(self) -> tuple[float, float]:
        """The limits of P(V ≤ t | U ≤ t) as t → 0, and of P(V > t | U > t) as t → 1."""
        lower, upper = self.unrotated.tail_dependence()
        return {0: (lower, upper), 180: (upper, lower)}.get(self.rotation, (0.0, 0.0))

    def transposed(self) -> "Copula":
        """The copula of (V, U)."""
        return Copula(self.family, self.parameter, -self.rotation % 360, self.degrees_of_freedom)

    def _turned(self, u: ArrayLike, v: ArrayLike) -> tuple[Probability, Probability]:
        return Probability.of(u).flipped(self.flips[0]), Probability.of(v).flipped(self.flips[1])

    def cdf(self, u: ArrayLike, v: ArrayLike) -> FloatArray:
        """P(U ≤ u, V ≤ v)."""
        u, v = np.clip(np.asarray(u, float), 0, 1), np.clip(np.asarray(v, float), 0, 1)
        joint = self.unrotated.cdf(*self._turned(u, v))
        if self.flips[0]:
            joint = (1 - v if self.flips[1] else v) - joint
        if self.flips[1]:
            joint = u - joint
        lowest = np.maximum(np.minimum(u, v) - (1 - np.maximum(u, v)), 0)
        return np.asarray(np.clip(joint, lowest, np.minimum(u, v)))

    def h(self, v: ArrayLike, u: ArrayLike) -> FloatArray:
        """P(V ≤ v | U = u): exactly 0 at v = 0 and 1 at v = 1."""
        given, value = self._turned(u, v)
        return _pin_ends(self.unrotated.h(value, given, self.flips[1]), v)

    def h_inverse(self, w: ArrayLike, u: ArrayLike) -> FloatArray:
        """The v at which P(V ≤ v | U = u) = w."""
        given, level = self._turned(u, w)
        v = np.asarray(np.minimum(self.unrotated.h_inverse(level, given, self.flips[1]), 1))
        return v if self.family == "comonotonic" else _pin_ends(v, w)

    def log_density(self, u: ArrayLike, v: ArrayLike) -> FloatArray:
        """The logarithm of the copula's density at (u, v)."""
        return np.asarray(self.unrotated.log_density(*self._turned(u, v)))

    def density(self, u: ArrayLike, v: ArrayLike) -> FloatArray:
        """∂²C/∂u∂v. The comonotonic copula has none, and raises ValueError."""
        return np.asarray(np.exp(self.log_density(u, v)))


def _pin_ends(result: FloatArray, argument: ArrayLike) -> FloatArray:
    p = np.asarray(argument, dtype=float)
    ends = (p <= 0) | (p >= 1)
    return np.where(ends, np.clip(p, 0, 1), result) if ends.any() else np.asarray(result)
