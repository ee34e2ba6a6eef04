"""The Vasicek model: Hull-White with a constant drift, and so with a curve of its own."""

from dataclasses import dataclass

import numpy as np

from engine.market.curves import Curve
from engine.models.hull_white import HullWhite
from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck, decay_integral
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested


@dataclass(frozen=True)
class VasicekCurve(Digested):
    """The discount curve implied by dr = k(θ − r)dt + σ dW, starting from r0."""

    k: float
    theta: float
    sigma: float
    r0: float

    def discount(self, t: Floats) -> FloatArray:
        """P(0, t) = exp(−E∫r + Var∫r / 2)."""
        mean = self.theta * t + (self.r0 - self.theta) * decay_integral(self.k, t)
        variance = OrnsteinUhlenbeck(self.k, self.sigma).integral_variance(t)
        return np.asarray(np.exp(variance / 2 - mean))


def vasicek(curve: Curve | None, k: float, theta: float, sigma: float, r0: float) -> HullWhite:
    """dr = k(θ − r)dt + σ dW from r₀. The market's curve plays no part."""
    return HullWhite(VasicekCurve(k, theta, sigma, r0), k, sigma)
