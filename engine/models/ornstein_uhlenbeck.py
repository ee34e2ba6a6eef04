"""dx = −a x dt + σ(t) dW and its integral y = ∫x dt, which are jointly Gaussian."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SERIES = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in reversed(range(13))]


def decay_integral(a: float, t: Floats) -> FloatArray:
    """B(t) = (1 − e^(−at))/a, which tends to t as a → 0."""
    return np.asarray(-np.expm1(-a * t) / a if abs(a) > 1e-15 else t, float)


def decayed_integral(a: float, b: float, t: Floats) -> FloatArray:
    """∫e^(−au) B_b(u) du up to t; by quadrature where the closed form cancels."""
    u = np.multiply.outer(t, (_POINTS + 1) / 2)
    summed = t * ((np.exp(-a * u) * decay_integral(b, u)) @ _WEIGHTS) / 2
    closed = (decay_integral(a, t) - np.exp(-a * t) * decay_integral(b, t)) / (a + b or 1.0)
    return np.where(abs(a + b) * t < 1, summed, closed)


def _squared_decay_integral(a: float, t: Floats) -> FloatArray:
    """∫B² up to t. A series takes over where the closed form cancels."""
    z = np.asarray(a * t)
    is_small = np.abs(z) < 0.2
    large = np.where(is_small, 0.2, z)
    closed = (large + 2 * np.expm1(-large) - np.expm1(-2 * large) / 2) / large**3
    return np.asarray(t**3 * np.where(is_small, np.polyval(_SERIES, z), closed))


def matrices(*rows: Sequence[Floats]) -> FloatArray:
    """An array of square matrices, on its last two axes, from rows of entries that broadcast."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(rows), len(rows))


@dataclass(frozen=True)
class OrnsteinUhlenbeck(Digested):
    """σ is one number, or one for each of the periods into which `breaks` cut time."""

    a: float
    sigma: float | tuple[float, ...]
    breaks: tuple[float, ...] = ()

    def _added(
        self, kernel: Callable[[Floats], FloatArray], since: Floats, t: Floats, power: int = 2
    ) -> FloatArray:
        """∫σ(u)^power k(t − u) du from `since` to t, where `kernel` is k's integral from 0."""
        if not isinstance(self.sigma, tuple):
            return self.sigma**power * kernel(t - since)
        since, t = np.asarray(since)[..., None], np.asarray(t)[..., None]
        ages = t - np.clip([-np.inf, *self.breaks, np.inf], since, t)
        return np.asarray(-np.diff(kernel(ages)) @ np.power(self.sigma, power))

    def volatility(self, t: FloatArray) -> FloatArray:
        """σ at each time t, in years."""
        return np.asarray(np.atleast_1d(self.sigma)[np.searchsorted(self.breaks, t)])

    def response(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The means of x(t) and y(t) if W drifts at a rate of 1."""
        of_x = self._added(lambda age: decay_integral(self.a, age), 0.0, t, 1)
        return of_x, self._added(lambda age: decayed_integral(0.0, self.a, age), 0.0, t, 1)

    def variance(self, t: Floats, since: Floats = 0.0) -> FloatArray:
        """Var x(t), given the path up to the time `since`."""
        return self._added(lambda age: decay_integral(2 * self.a, age), since, t)

    def covariance(self, t: Floats, since: Floats = 0.0) -> FloatArray:
        """Cov(x(t), y(t)), given the path up to the time `since`."""
        return self._added(lambda age: decay_integral(self.a, age) ** 2 / 2, since, t)

    def integral_variance(self, t: Floats, since: Floats = 0.0) -> FloatArray:
        """Var y(t), given the path up to the time `since`."""
        return self._added(lambda age: _squared_decay_integral(self.a, age), since, t)

    def transition(self, since: FloatArray, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The matrices that carry (x, y) from `since` to t, and the covariances that are added."""
        carry = matrices(
            (np.exp(self.a * (since - t)), 0.0), (decay_integral(self.a, t - since), 1.0)
        )
        cross = self.covariance(t, since)
        return carry, matrices(
            (self.variance(t, since), cross), (cross, self.integral_variance(t, since))
        )


BROWNIAN = OrnsteinUhlenbeck(0.0, 1.0)
