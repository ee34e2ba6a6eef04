"""dr = k(θ − r) dt + σ√r dW, the process of Cox, Ingersoll and Ross."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models.ornstein_uhlenbeck import decay_integral
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested

# Beyond this many degrees of freedom a chi-square's skewness is below 1e-7: it is normal.
_NORMAL_LIMIT = 1e15


@dataclass(frozen=True)
class SquareRootProcess(Digested):
    """k, θ and σ may each be zero, and Feller's condition 2kθ ≥ σ² need not hold."""

    k: float
    theta: float
    sigma: float

    def bond_terms(self, tau: Floats) -> tuple[FloatArray, FloatArray]:
        """(ln A, B) such that E[exp(−∫r)] over a time τ is exp(ln A − B r).

        The usual form raises a number near 1 to the power 2kθ/σ². This one never divides by σ.
        """
        gamma = math.hypot(self.k, math.sqrt(2) * self.sigma)
        decay = decay_integral(gamma, tau)
        if gamma == 0:
            return np.zeros_like(decay), decay
        x = self.sigma**2 / (gamma + self.k) * decay
        stretch = np.divide(-np.log1p(-x), x, out=np.ones_like(decay), where=x != 0)
        log_a = 2 * self.k * self.theta / (gamma + self.k) * (decay * stretch - tau)
        return np.asarray(log_a), np.asarray(decay / (1 - x))

    def bond_price(self, tau: Floats, r: Floats) -> FloatArray:
        """The price of 1 paid in τ years, when the rate is now r."""
        log_a, b = self.bond_terms(tau)
        return np.asarray(np.exp(log_a - b * r))

    def mean(self, t: Floats, r0: Floats) -> FloatArray:
        """E[r(t)], for a rate that starts at r0."""
        return np.asarray(r0 - (self.theta - r0) * np.expm1(-self.k * t))

    def variance(self, t: Floats, r0: Floats) -> FloatArray:
        """Var r(t), for a rate that starts at r0."""
        decay = decay_integral(self.k, t)
        level = r0 * np.exp(-self.k * t) + self.k * self.theta * decay / 2
        return np.asarray(self.sigma**2 * decay * level)

    def forward_moments(self, tau: Floats, r: Floats) -> tuple[FloatArray, FloatArray]:
        """The mean and variance of r after a time τ, under the forward measure of that time."""
        gamma = math.hypot(self.k, math.sqrt(2) * self.sigma)
        b = self.bond_terms(tau)[1]
        slope = np.exp(-gamma * tau) * (1 + (gamma - self.k) * b / 2) ** 2  # dB/dτ
        pulled, kept = self.k * self.theta * b, slope * r
        return np.asarray(pulled + kept), np.asarray(self.sigma**2 * b * (pulled / 2 + kept))

    def step(self, generator: np.random.Generator, r: FloatArray, dt: Floats) -> FloatArray:
        """An exact draw of r after a time dt ≥ 0, which may differ by path.

        The law is a scaled non-central chi-square with 4kθ/σ² degrees of freedom.
        """
        mean = self.mean(dt, r)
        scale = self.sigma**2 * decay_integral(self.k, dt) / 4
        normal = mean >= _NORMAL_LIMIT * scale
        if normal.all():
            return self._normal_step(generator, r, dt)
        scale = np.where(normal, 1.0, scale)
        freedom = 4 * self.k * self.theta / self.sigma**2
        centrality = r * np.exp(-self.k * dt) / scale
        if freedom > 0:
            drawn = scale * generator.noncentral_chisquare(freedom, centrality)
        else:  # Zero absorbs.
            drawn = 2 * scale * generator.standard_gamma(generator.poisson(centrality / 2))
        if normal.any():
            drawn = np.where(normal, self._normal_step(generator, r, dt), drawn)
        return np.asarray(drawn)

    def _normal_step(self, generator: np.random.Generator, r: FloatArray, dt: Floats) -> FloatArray:
        return np.asarray(generator.normal(self.mean(dt, r), np.sqrt(self.variance(dt, r))))


def matched_rates(mean: FloatArray, variance: FloatArray, scores: FloatArray) -> FloatArray:
    """Rates of this mean and variance, at standard normal scores along a new last axis.

    It is Andersen's quadratic-exponential scheme: a squared normal, or where the rate is too near
    zero for that, a mass at zero and an exponential tail.
    """
    from scipy.special import ndtr

    ratio = variance / np.maximum(mean**2, 1e-100)
    centre = mean * np.sqrt(np.maximum(1 - ratio / 2, 0.0))
    rates = (np.sqrt(centre)[..., None] + np.sqrt(mean - centre)[..., None] * scores) ** 2
    if (low := ratio > 1.5).any():
        positive = 2 / (ratio[low, None] + 1)
        rates[low] = mean[low, None] / positive * np.log(np.maximum(positive / ndtr(-scores), 1.0))
    return np.asarray(rates)
