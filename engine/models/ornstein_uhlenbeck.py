"""dx = −a x dt + σ dW and its integral y = ∫x dt, which are jointly Gaussian."""

import math
from dataclasses import dataclass

import numpy as np

from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested

_SERIES = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in reversed(range(13))]


def decay_integral(a: float, t: Floats) -> FloatArray:
    """B(t) = (1 − e^(−at))/a, which tends to t as a → 0."""
    return np.asarray(-np.expm1(-a * t) / a if a > 1e-15 else t, float)


@dataclass(frozen=True)
class OrnsteinUhlenbeck(Digested):
    a: float
    sigma: float

    def variance(self, t: Floats) -> FloatArray:
        """Var x(t)."""
        return self.sigma**2 * decay_integral(2 * self.a, t)

    def covariance(self, t: Floats) -> FloatArray:
        """Cov(x(t), y(t))."""
        return self.sigma**2 * decay_integral(self.a, t) ** 2 / 2

    def integral_variance(self, t: Floats) -> FloatArray:
        """Var y(t) = σ² ∫B². A series takes over where the closed form cancels."""
        z = np.asarray(self.a * t)
        large = np.maximum(z, 0.2)
        closed = (large + 2 * np.expm1(-large) - np.expm1(-2 * large) / 2) / large**3
        return np.asarray(self.sigma**2 * t**3 * np.where(z < 0.2, np.polyval(_SERIES, z), closed))

    def transition(self, t: float) -> tuple[FloatArray, FloatArray]:
        """The matrix that carries (x, y) over a time t, and the covariance of what is added."""
        carry = np.array([[math.exp(-self.a * t), 0.0], [decay_integral(self.a, t), 1.0]])
        cross = self.covariance(t)
        return carry, np.array([[self.variance(t), cross], [cross, self.integral_variance(t)]])
