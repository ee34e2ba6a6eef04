"""The Gaussian and Student copulas. θ is the correlation ρ, and τ = (2/π) asin ρ."""

import math

import numpy as np

from engine.models.copulas.bivariate import bivariate_normal_cdf, bivariate_student_cdf
from engine.models.copulas.family import Family, Probability
from engine.runtime.arrays import FloatArray


class _Elliptical(Family):
    def fault(self) -> str | None:
        return None if abs(self.theta) < 1 else "a correlation above −1 and below 1"

    @staticmethod
    def parameter_for(tau: float) -> float:
        return math.copysign(min(math.sin(math.pi / 2 * abs(tau)), math.nextafter(1, 0)), tau)

    def tau(self) -> float:
        return 2 / math.pi * math.asin(self.theta)

    @property
    def residual(self) -> float:
        """√(1 − ρ²)."""
        return math.sqrt((1 - self.theta) * (1 + self.theta))


def normal_score(u: Probability) -> FloatArray:
    """Φ⁻¹(u), taken from the nearer tail so that no digits are lost."""
    from scipy.special import ndtri

    return np.asarray(np.copysign(ndtri(np.minimum(u.p, u.q)), u.p - u.q))


def _student_score(u: Probability, nu: float) -> FloatArray:
    from scipy.special import stdtrit

    return np.asarray(np.copysign(stdtrit(nu, np.minimum(u.p, u.q)), u.p - u.q))


class Gaussian(_Elliptical):
    """h(v | u) = Φ((Φ⁻¹(v) − ρ Φ⁻¹(u)) / √(1 − ρ²))."""

    INDEPENDENT_AT = 0.0

    def cdf(self, u: Probability, v: Probability) -> FloatArray:
        return bivariate_normal_cdf(normal_score(u), normal_score(v), self.theta)

    def h(self, v: Probability, u: Probability, upper: bool) -> FloatArray:
        from scipy.special import ndtr

        scale = (-1 if upper else 1) / self.residual
        return np.asarray(ndtr(scale * normal_score(v) - scale * self.theta * normal_score(u)))

    def h_inverse(self, w: Probability, u: Probability, upper: bool) -> FloatArray:
        from scipy.special import ndtr

        y = self.residual * normal_score(w) + self.theta * normal_score(u)
        return np.asarray(ndtr(-y if upper else y))

    def log_density(self, u: Probability, v: Probability) -> FloatArray:
        y = normal_score(v)
        z = (y - self.theta * normal_score(u)) / self.residual
        return (y * y - z * z) / 2 - math.log(self.residual)


class Student(_Elliptical):
    """Student's copula, with correlation ρ and ν degrees of freedom.

    Given X = x, (Y − ρx) / √((ν + x²)(1 − ρ²)/(ν + 1)) has ν + 1 degrees of freedom.
    """

    def fault(self) -> str | None:
        return super().fault() or (None if self.nu >= 1 else "at least 1 degree of freedom")

    def tail_dependence(self) -> tuple[float, float]:
        from scipy.special import stdtr

        bound = math.sqrt((self.nu + 1) * (1 - self.theta) / (1 + self.theta))
        both = 2 * float(stdtr(self.nu + 1, -bound))
        return both, both

    def _spread(self, x: FloatArray) -> FloatArray:
        return self.residual * np.sqrt((self.nu + x * x) / (self.nu + 1))

    def cdf(self, u: Probability, v: Probability) -> FloatArray:
        x, y = _student_score(u, self.nu), _student_score(v, self.nu)
        return bivariate_student_cdf(x, y, self.theta, self.nu)

    def h(self, v: Probability, u: Probability, upper: bool) -> FloatArray:
        from scipy.special import stdtr

        x = _student_score(u, self.nu)
        z = (_student_score(v, self.nu) - self.theta * x) / self._spread(x)
        return np.asarray(stdtr(self.nu + 1, -z if upper else z))

    def h_inverse(self, w: Probability, u: Probability, upper: bool) -> FloatArray:
        from scipy.special import stdtr

        x = _student_score(u, self.nu)
        y = self.theta * x + self._spread(x) * _student_score(w, self.nu + 1)
        return np.asarray(stdtr(self.nu, -y if upper else y))

    def log_density(self, u: Probability, v: Probability) -> FloatArray:
        x, y = _student_score(u, self.nu), _student_score(v, self.nu)
        spread = self._spread(x)
        conditional = _log_student((y - self.theta * x) / spread, self.nu + 1) - np.log(spread)
        return conditional - _log_student(y, self.nu)


def _log_student(x: FloatArray, nu: float) -> FloatArray:
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
    return constant - (nu + 1) / 2 * np.log1p(x * x / nu)
