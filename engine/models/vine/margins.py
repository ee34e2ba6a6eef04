"""The distributions that PD, LGD and EAD can have, and their maximum-likelihood fits."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import ClassVar, Self

import numpy as np

from engine.models.copulas import bivariate_normal_cdf
from engine.models.vine.tabulated import Tabulated
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested

_MOST_LOG_MEAN = 50.0


class Distribution(Digested, ABC):
    """The distribution of a variable that is never negative. Subclasses are frozen dataclasses."""

    NAME: ClassVar[str]

    @abstractmethod
    def quantile(self, p: FloatArray) -> FloatArray:
        """The value below which the variable lies with each probability p."""

    @abstractmethod
    def cdf(self, x: FloatArray) -> FloatArray:
        """P(X ≤ x)."""

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""

    def draw(self, p: FloatArray) -> FloatArray:
        """The `quantile` of each p in a long contiguous vector, as a new array."""
        return self.quantile(p)

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters, under the names that a scenario gives them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}  # type: ignore[arg-type]

    def with_mean(self, mean: float) -> "Distribution":
        """A distribution of the same shape that has this mean."""
        return Fixed(mean)


class Continuous(Distribution):
    """A family that can be fitted. Its quantile is slow, so draws read it from a table."""

    BELOW_ONE: ClassVar[bool] = False

    @abstractmethod
    def upper_quantile(self, q: FloatArray) -> FloatArray:
        """The quantile at 1 − q."""

    @abstractmethod
    def log_density(self, x: FloatArray) -> FloatArray:
        """The logarithm of the density at each x."""

    @classmethod
    @abstractmethod
    def fit(cls, x: FloatArray) -> Self:
        """The maximum-likelihood fit to a sample that `obstacle` accepts."""

    @classmethod
    def obstacle(cls, x: FloatArray) -> str | None:
        """Why these values have no fit, if they have none."""
        if x.min() <= 0:
            return "has a value of 0"
        if cls.BELOW_ONE and x.max() >= 1:
            return "has a value of 100%"
        return "hardly varies" if x.std() < 1e-3 * x.mean() else None

    def draw(self, p: FloatArray) -> FloatArray:
        """The quantile at each p, read from a table for speed."""
        return quantile_table(self)(p)


@lru_cache(maxsize=32)
def quantile_table(distribution: Continuous) -> Tabulated:
    """The distribution's quantile function as a table, which is built once and kept."""
    return Tabulated(distribution.quantile, distribution.upper_quantile)


@dataclass(frozen=True)
class Fixed(Distribution):
    """A variable that always equals `mean`."""

    mean: float
    NAME = "fixed"

    def quantile(self, p: FloatArray) -> FloatArray:
        return np.full(p.shape, float(self.mean))

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.asarray(x >= self.mean, float)

    def moments(self) -> tuple[float, float]:
        return self.mean, 0.0


@dataclass(frozen=True, eq=False)
class Discrete(Distribution):
    """Rising `values`, each with a positive probability."""

    values: FloatArray
    probabilities: FloatArray
    NAME = "exposure"

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.values[np.searchsorted(np.cumsum(self.probabilities[:-1]), p)]

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.append(0, np.cumsum(self.probabilities))[np.searchsorted(self.values, x, "right")]

    def moments(self) -> tuple[float, float]:
        mean = float(self.probabilities @ self.values)
        return mean, math.sqrt(self.probabilities @ (self.values - mean) ** 2)

    @property
    def parameters(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class Exponential(Continuous):
    """The exponential distribution with this mean."""

    mean: float
    NAME = "exponential"

    def quantile(self, p: FloatArray) -> FloatArray:
        return -self.mean * np.log1p(-p)

    def upper_quantile(self, q: FloatArray) -> FloatArray:
        return -self.mean * np.log(q)

    def cdf(self, x: FloatArray) -> FloatArray:
        return -np.expm1(-x / self.mean)

    def log_density(self, x: FloatArray) -> FloatArray:
        return -x / self.mean - math.log(self.mean)

    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean

    def with_mean(self, mean: float) -> Self:
        return replace(self, mean=mean)

    @classmethod
    def obstacle(cls, x: FloatArray) -> str | None:
        return None if x.any() else "is always 0"

    @classmethod
    def fit(cls, x: FloatArray) -> Self:
        return cls(float(x.mean()))


@dataclass(frozen=True)
class TruncatedExponential(Continuous):
    """A density proportional to e^(−λx) between 0 and 1, with λ such that it has this mean.

    For a small mean it is the exponential. It is uniform at a mean of 1/2, and rises above that.
    """

    mean: float
    NAME, BELOW_ONE = "truncated-exponential", True

    @cached_property
    def _rate(self) -> float:
        """|λ|. Above a mean of 1/2, X is 1 less the variable with this rate."""
        from scipy.optimize import brentq

        mean = min(self.mean, 1 - self.mean)
        if mean > 0.499:
            return max(6 - 12 * mean, 1e-9)
        if mean < 0.02:
            return 1 / mean
        return float(brentq(lambda rate: 1 / rate - 1 / math.expm1(rate) - mean, 0.01, 51))

    def _falling_quantile(self, p: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.minimum(-np.log1p(p * math.expm1(-self._rate)) / self._rate, 1.0)

    def _falling_upper_quantile(self, q: FloatArray) -> FloatArray:
        if self._rate < 1:
            return self._falling_quantile(1 - q)
        return np.asarray(-np.log(q + (1 - q) * math.exp(-self._rate)) / self._rate)

    def quantile(self, p: FloatArray) -> FloatArray:
        return 1 - self._falling_upper_quantile(p) if self.mean > 0.5 else self._falling_quantile(p)

    def upper_quantile(self, q: FloatArray) -> FloatArray:
        return 1 - self._falling_quantile(q) if self.mean > 0.5 else self._falling_upper_quantile(q)

    def _folded(self, x: FloatArray) -> FloatArray:
        return np.clip(1 - x if self.mean > 0.5 else x, 0, 1)

    def cdf(self, x: FloatArray) -> FloatArray:
        share = np.expm1(-self._rate * self._folded(x)) / math.expm1(-self._rate)
        return np.asarray(1 - share if self.mean > 0.5 else share)

    def log_density(self, x: FloatArray) -> FloatArray:
        return -self._rate * self._folded(x) - math.log(-math.expm1(-self._rate) / self._rate)

    def moments(self) -> tuple[float, float]:
        rate = max(self._rate, 1e-3)  # Below that, the two terms cancel.
        return self.mean, math.sqrt(1 / rate**2 - math.exp(-rate) / math.expm1(-rate) ** 2)

    def with_mean(self, mean: float) -> Self:
        return replace(self, mean=mean)

    @classmethod
    def obstacle(cls, x: FloatArray) -> str | None:
        return None if 0 < x.mean() < 1 else f"is always {x[0]:.0%}"

    @classmethod
    def fit(cls, x: FloatArray) -> Self:
        return cls(float(x.mean()))


@dataclass(frozen=True)
class Lognormal(Continuous):
    """ln X is normal, with mean μ and standard deviation σ."""

    mu: float
    sigma: float
    NAME = "lognormal"

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Self:
        """The lognormal distribution whose X, not ln X, has this mean and standard deviation."""
        return cls(0, math.sqrt(math.log1p((std / mean) ** 2))).with_mean(mean)

    def quantile(self, p: FloatArray) -> FloatArray:
        from scipy.special import ndtri

        return np.asarray(np.exp(self.mu + self.sigma * ndtri(p)))

    def upper_quantile(self, q: FloatArray) -> FloatArray:
        return replace(self, sigma=-self.sigma).quantile(q)

    def cdf(self, x: FloatArray) -> FloatArray:
        from scipy.special import ndtr

        return np.asarray(ndtr((np.log(x) - self.mu) / self.sigma))

    def log_density(self, x: FloatArray) -> FloatArray:
        z = (np.log(x) - self.mu) / self.sigma
        return np.asarray(-z * z / 2 - np.log(x * self.sigma * math.sqrt(2 * math.pi)))

    def moments(self) -> tuple[float, float]:
        mean = math.exp(self.mu + self.sigma**2 / 2)
        return mean, mean * math.sqrt(math.expm1(self.sigma**2))

    def with_mean(self, mean: float) -> Self:
        return replace(self, mu=math.log(mean) - self.sigma**2 / 2)

    @classmethod
    def fit(cls, x: FloatArray) -> Self:
        return cls(float(np.log(x).mean()), float(np.log(x).std()))


@dataclass(frozen=True)
class Gamma(Continuous):
    """The gamma distribution with this mean and standard deviation."""

    mean: float
    std: float
    NAME = "gamma"

    @property
    def _shape(self) -> float:
        return (self.mean / self.std) ** 2

    @property
    def _scale(self) -> float:
        return self.mean / self._shape

    def quantile(self, p: FloatArray) -> FloatArray:
        from scipy.special import gammaincinv

        return np.asarray(self._scale * gammaincinv(self._shape, p))

    def upper_quantile(self, q: FloatArray) -> FloatArray:
        from scipy.special import gammainccinv

        return np.asarray(self._scale * gammainccinv(self._shape, q))

    def cdf(self, x: FloatArray) -> FloatArray:
        from scipy.special import gammainc

        return np.asarray(gammainc(self._shape, x / self._scale))

    def log_density(self, x: FloatArray) -> FloatArray:
        z = x / self._scale
        return np.asarray(self._shape * np.log(z) - z - np.log(x) - math.lgamma(self._shape))

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std

    def with_mean(self, mean: float) -> Self:
        return replace(self, mean=mean, std=self.std * mean / self.mean)

    @classmethod
    def fit(cls, x: FloatArray) -> Self:
        from scipy.optimize import brentq
        from scipy.special import digamma

        mean = float(x.mean())
        gap = -float(np.log(x / mean).mean())  # ln k − ψ(k), which is between 1/2k and 1/k.
        shape = brentq(lambda k: math.log(k) - digamma(k) - gap, 0.4 / gap, 1.1 / gap)
        return cls(mean, mean / math.sqrt(shape))


@dataclass(frozen=True)
class Beta(Continuous):
    """The beta distribution, whose density is proportional to x^(a − 1) (1 − x)^(b − 1)."""

    a: float
    b: float
    NAME, BELOW_ONE = "beta", True

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Self:
        """The beta distribution with this mean and standard deviation."""
        total = mean * (1 - mean) / std**2 - 1
        return cls(mean * total, (1 - mean) * total)

    def quantile(self, p: FloatArray) -> FloatArray:
        from scipy.special import betaincinv

        return np.asarray(betaincinv(self.a, self.b, p))

    def upper_quantile(self, q: FloatArray) -> FloatArray:
        from scipy.special import betainccinv

        return np.asarray(betainccinv(self.a, self.b, q))

    def cdf(self, x: FloatArray) -> FloatArray:
        from scipy.special import betainc

        return np.asarray(betainc(self.a, self.b, np.minimum(x, 1)))

    def log_density(self, x: FloatArray) -> FloatArray:
        from scipy.special import betaln

        powers = (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x)
        return np.asarray(powers - betaln(self.a, self.b))

    def moments(self) -> tuple[float, float]:
        mean = self.a / (self.a + self.b)
        return mean, math.sqrt(mean * (1 - mean) / (self.a + self.b + 1))

    def with_mean(self, mean: float) -> Self:
        """The beta distribution with this mean and the same a + b."""
        return replace(self, a=mean * (self.a + self.b), b=(1 - mean) * (self.a + self.b))

    @classmethod
    def fit(cls, x: FloatArray) -> Self:
        """Newton's method from the moments' estimate. The log-likelihood is concave in a and b."""
        from scipy.special import digamma, polygamma

        start = cls.from_moments(float(x.mean()), float(x.std()))
        shapes, logs = np.array([start.a, start.b]), np.array([np.log(x), np.log1p(-x)]).mean(1)
        for _ in range(200):
            curvature = np.diag(polygamma(1, shapes)) - polygamma(1, shapes.sum())
            step = np.linalg.solve(curvature, logs - digamma(shapes) + digamma(shapes.sum()))
            shapes = shapes + step / max(1, 2 * (-step / shapes).max())
            if (np.abs(step) < 1e-10 * shapes).all():
                break
        return cls(*map(float, shapes))


@dataclass(frozen=True)
class Vasicek(Continuous):
    """The default rate of a large pool with asset correlation ρ: Φ⁻¹(X) is normal."""

    mean: float
    rho: float
    NAME, BELOW_ONE = "vasicek", True

    @property
    def _probit(self) -> tuple[float, float]:
        """The mean and the standard deviation of Φ⁻¹(X)."""
        from scipy.special import ndtri

        return ndtri(self.mean) / math.sqrt(1 - self.rho), math.sqrt(self.rho / (1 - self.rho))

    def quantile(self, p: FloatArray) -> FloatArray:
        from scipy.special import ndtr, ndtri

        return np.asarray(ndtr(self._probit[0] + self._probit[1] * ndtri(p)))

    def upper_quantile(self, q: FloatArray) -> FloatArray:
        from scipy.special import ndtr, ndtri

        return np.asarray(ndtr(self._probit[0] - self._probit[1] * ndtri(q)))

    def cdf(self, x: FloatArray) -> FloatArray:
        from scipy.special import ndtr, ndtri

        return np.asarray(ndtr((ndtri(np.minimum(x, 1)) - self._probit[0]) / self._probit[1]))

    def log_density(self, x: FloatArray) -> FloatArray:
        from scipy.special import ndtri

        (centre, spread), y = self._probit, ndtri(x)
        return np.asarray((y * y - ((y - centre) / spread) ** 2) / 2 - math.log(spread))

    def moments(self) -> tuple[float, float]:
        from scipy.special import ndtri

        both = float(bivariate_normal_cdf(ndtri(self.mean), ndtri(self.mean), self.rho))
        return self.mean, math.sqrt(max(both - self.mean**2, 0))

    def with_mean(self, mean: float) -> Self:
        return replace(self, mean=mean)

    @classmethod
    def fit(cls, x: FloatArray) -> Self:
        from scipy.special import ndtr, ndtri

        centre, variance = float(ndtri(x).mean()), float(ndtri(x).var())
        return cls(float(ndtr(centre / math.sqrt(1 + variance))), variance / (1 + variance))


FITTED: dict[str, type[Continuous]] = {
    kind.NAME: kind for kind in (Exponential, TruncatedExponential, Beta, Lognormal, Gamma, Vasicek)
}


def stated(name: str, given: dict[str, float]) -> Distribution:
    """The named distribution, from its own parameters.

    The beta and the lognormal may be given by `mean` and `std` instead.
    """
    if name == "fixed":
        return Fixed(**given)
    kind = FITTED[name]
    if "std" in given and issubclass(kind, Beta | Lognormal):
        return kind.from_moments(**given)
    return kind(**given)


def share_above_one(distribution: Distribution) -> float:
    """P(X > 1)."""
    return max(1 - float(distribution.cdf(np.ones(1))[0]), 0.0)


def capped_moments(distribution: Distribution) -> tuple[float, float]:
    """The mean and the standard deviation of min(X, 1), from E[Xⁿ] = ∫ n xⁿ⁻¹ P(X > x) dx."""
    if share_above_one(distribution) < 1e-15:
        return distribution.moments()
    from scipy.integrate import quad

    marks = distribution.quantile(np.array([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6]))

    def moment(n: int) -> float:
        def weighted(x: float) -> float:
            return n * x ** (n - 1) * (1 - float(distribution.cdf(np.array(x))))

        return float(quad(weighted, 0, 1, points=marks[marks < 1], full_output=True)[0])

    mean = moment(1)
    return mean, math.sqrt(max(moment(2) - mean**2, 0))


def centred(distribution: Distribution, mean: float) -> Distribution | None:
    """The same shape, moved so that min(X, 1) has this mean. None if it is too widely spread."""
    if not 1e-12 < mean < 1 - 1e-9:
        return Fixed(mean)
    moved = distribution.with_mean(mean)
    if capped_moments(moved)[0] > mean * (1 - 1e-9):
        return moved
    from scipy.optimize import brentq

    def gap(log_mean: float) -> float:
        return capped_moments(distribution.with_mean(math.exp(log_mean)))[0] - mean

    if gap(_MOST_LOG_MEAN) < 0:
        return None
    return distribution.with_mean(math.exp(brentq(gap, math.log(mean), _MOST_LOG_MEAN, xtol=1e-10)))
