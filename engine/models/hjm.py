"""A two-factor Heath-Jarrow-Morton model whose volatilities decay exponentially."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.market.options import RateOptions
from engine.models import bridge, gaussian, levy, state_grid
from engine.models.drivers import Driver, FactorPaths, factor_paths
from engine.models.ornstein_uhlenbeck import (
    OrnsteinUhlenbeck,
    decay_integral,
    decayed_integral,
    matrices,
)
from engine.models.rate_model import (
    REACH,
    BlockReader,
    Exponent,
    StateReader,
    log_forward,
    normal_grid,
)
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import Digested
from engine.runtime.sampling import Block, Sampling

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TYPICAL_TENOR = 10.0


def _product_integral(a: float, b: float, t: Floats) -> FloatArray:
    """∫B_a(u) B_b(u) du up to t."""
    u = np.multiply.outer(t, (_POINTS + 1) / 2)
    summed = t * ((decay_integral(a, u) * decay_integral(b, u)) @ _WEIGHTS) / 2
    plain = decayed_integral(0, a, t) + decayed_integral(0, b, t)
    closed = (plain - decay_integral(a, t) * decay_integral(b, t)) / max(a + b, 1e-100)
    return np.where((a + b) * t < 1, summed, closed)


@dataclass(frozen=True)
class TwoFactors(Digested):
    """dxᵢ = −aᵢ xᵢ dt + σᵢ dWᵢ with dW₁dW₂ = ρ dt, and y = ∫(x₁ + x₂)dt."""

    a: tuple[float, float]
    sigma: tuple[float, float]
    rho: float
    breaks: tuple[float, ...] = ()

    def _rate(self, i: int, j: int) -> float:
        return self.sigma[i] * self.sigma[j] * (1.0 if i == j else self.rho)

    def variance(self, i: int, j: int, t: Floats) -> FloatArray:
        """Cov(xᵢ(t), xⱼ(t))."""
        return self._rate(i, j) * decay_integral(self.a[i] + self.a[j], t)

    def covariance(self, i: int, t: Floats) -> FloatArray:
        """Cov(xᵢ(t), y(t))."""
        each = [self._rate(i, j) * decayed_integral(self.a[i], self.a[j], t) for j in (0, 1)]
        return each[0] + each[1]

    def transition(self, since: FloatArray, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """How (x₁, x₂, y) moves from `since` to t, as two arrays of 3 × 3 matrices.

        The first carries the earlier values forward. The second is the covariance that is added.
        """
        (a1, a2), step = self.a, t - since
        carry = matrices(
            (np.exp(-a1 * step), 0.0, 0.0),
            (0.0, np.exp(-a2 * step), 0.0),
            (decay_integral(a1, step), decay_integral(a2, step), 1.0),
        )
        cross = [self.covariance(i, step) for i in (0, 1)]
        of_y = sum(
            self._rate(i, j) * _product_integral(self.a[i], self.a[j], step)
            for i in (0, 1)
            for j in (0, 1)
        )
        of_x = ([self.variance(i, 0, step), self.variance(i, 1, step), cross[i]] for i in (0, 1))
        return carry, matrices(*of_x, (*cross, of_y))

    def axes(self, t: Floats) -> FloatArray:
        """M such that x(t) = M z for standard normal z, its own two axes first.

        z₁ alone moves a ten-year bond, which leaves prices little to do with z₂.
        """
        b1, b2 = (decay_integral(a, _TYPICAL_TENOR) for a in self.a)
        v11, v12, v22 = self.variance(0, 0, t), self.variance(0, 1, t), self.variance(1, 1, t)
        pull = v11 * b1 + v12 * b2, v12 * b1 + v22 * b2
        spread = b1 * pull[0] + b2 * pull[1]
        spread = np.sqrt(np.where(spread > 1e-14 * (v11 + v22), spread, np.inf))
        area = np.sqrt(np.maximum(v11 * v22 - v12**2, 0.0))
        return np.asarray(np.array([[pull[0], -b2 * area], [pull[1], b1 * area]]) / spread)


@dataclass(frozen=True)
class Hjm(Digested):
    """df(t, T) = α dt + Σ σₖ exp(−aₖ(T − t)) dWₖ with dW₁dW₂ = ρ dt, and α from no arbitrage.

    It is Markov in two Ornstein-Uhlenbeck factors x, with r = E[r] + x₁ + x₂. The state is x in
    the standard normal coordinates of `TwoFactors.axes`.
    """

    factors: ClassVar[int] = 2
    table_nodes: ClassVar[int] = 0
    days_between_knots: ClassVar[int] = levy.KNOT
    grid: ClassVar[FloatArray] = state_grid.PLANE
    longest_step: ClassVar[float] = math.inf

    curve: Curve
    a1: float
    sigma1: float
    a2: float
    sigma2: float
    rho: float

    @cached_property
    def process(self) -> TwoFactors:
        """The two Ornstein-Uhlenbeck factors and their integral."""
        return TwoFactors((self.a1, self.a2), (self.sigma1, self.sigma2), self.rho)

    def bond_exponent(self, t: Floats, maturity: Floats) -> Exponent:
        """P(t, T) = P(0, T)/P(0, t) · exp(−B·x − Var(B·x)/2 − Cov(B·x, y))."""
        b1, b2 = (decay_integral(a, maturity - t) for a in self.process.a)
        axes = self.process.axes(t)
        first, second = (b1 * axes[0, k] + b2 * axes[1, k] for k in (0, 1))
        with_y = b1 * self.process.covariance(0, t) + b2 * self.process.covariance(1, t)
        convexity = (first**2 + second**2) / 2 + with_y
        return log_forward(self.curve, t, maturity) - convexity, (first, second)

    def bond_price(self, t: Floats, maturity: Floats, x: Floats) -> FloatArray:
        (level, (first, second)), z = self.bond_exponent(t, maturity), np.asarray(x)
        return np.asarray(np.exp(level - first * z[0] - second * z[1]))

    def state_deviation(self, t: Floats) -> FloatArray:
        return np.ones_like(t, float)

    def reach(self, t: Floats) -> FloatArray:
        return REACH * self.state_deviation(t)

    def option_prices(self, options: RateOptions) -> FloatArray:
        t, (a1, a2) = options.expiry[:, None], self.process.a
        lag, length = options.start[:, None] - t, options.pay - options.start[:, None]
        b1, b2 = (np.exp(-a * lag) * decay_integral(a, length) for a in (a1, a2))
        first, second = np.sqrt(decay_integral(2 * a1, t)), np.sqrt(decay_integral(2 * a2, t))
        rho = np.clip(self.rho * decay_integral(a1 + a2, t) / (first * second), -1, 1)
        b1, b2 = b1 * (self.sigma1 * first), b2 * (self.sigma2 * second)
        loadings = np.array([b1 + rho * b2, np.sqrt(1 - rho**2) * b2])
        return gaussian.option_prices(self.curve, options, loadings)

    def to_state(self, t: FloatArray) -> FloatArray:
        """The inverse of `TwoFactors.axes`, shaped (times, 2, 2)."""
        return np.linalg.pinv(np.moveaxis(self.process.axes(t), -1, 0), 1e-7).astype(float)

    def state_prices(self, t: float) -> tuple[FloatArray, FloatArray]:
        (z1, p1), (z2, p2) = normal_grid(281), normal_grid(15, 6.0)
        drift = self.to_state(np.array([t]))[0] @ [self.process.covariance(i, t) for i in (0, 1)]
        states = np.reshape(np.meshgrid(z1, z2), (2, -1)) - drift[:, None]
        return states, np.outer(p2, p1).ravel() * self.curve.discount(t)

    def roll_back(
        self, values: FloatArray, then: float, t: FloatArray, x: FloatArray, kinked: bool
    ) -> FloatArray:
        """Under the measure of the bond that matures at `then`, the state's move is normal."""
        carry, added = self.process.transition(t, np.full(len(t), then))
        to_state = self.to_state(np.array([then]))
        tables = state_grid.smoothed_plane(values, to_state @ added[:, :2, :2] @ to_state.mT)
        onward = to_state @ carry[:, :2, :2] @ np.moveaxis(self.process.axes(t), -1, 0)
        means = np.einsum("dij,jdp->idp", onward, x)
        means -= np.moveaxis(to_state @ added[:, :2, 2:], 1, 0)
        return state_grid.read(self, tables, t, means) * self.bond_price(t[:, None], then, x)

    def bank_growth(self, t: Floats, maturity: Floats, bond: FloatArray) -> tuple[Floats, Floats]:
        added = self.process.transition(np.asarray(t), np.asarray(maturity))[1]
        return 0.0, np.sqrt(np.maximum(added[..., 2, 2], 0.0))

    def bond_volatility(self, t: FloatArray, maturity: float) -> tuple[FloatArray, Floats]:
        first = self.sigma1 * decay_integral(self.a1, maturity - t)
        second = self.sigma2 * decay_integral(self.a2, maturity - t)
        return first + self.rho * second, math.sqrt(1 - self.rho**2) * second

    def shocked(self, curve: Curve, volatility_factor: float) -> "Hjm":
        sigma1, sigma2 = self.sigma1 * volatility_factor, self.sigma2 * volatility_factor
        return replace(self, curve=curve, sigma1=sigma1, sigma2=sigma2)

    def simulate(
        self, sampling: Sampling, last_day: int, driver: Driver | None = None
    ) -> "HjmPaths":
        paths: FactorPaths
        if driver is None:
            paths = bridge.paths_to(self.process, sampling, last_day)
        else:
            first, second = (
                OrnsteinUhlenbeck(self.a1, self.sigma1),
                OrnsteinUhlenbeck(self.a2, self.sigma2),
            )
            paths = _Pair(
                factor_paths(first, sampling, last_day, driver),
                factor_paths(second, sampling, last_day, driver.partner(self.rho)),
            )
        return HjmPaths(self.curve, self.process, paths, self)


@dataclass(frozen=True)
class _Pair:
    """Two factors that were simulated one by one."""

    first: FactorPaths
    second: FactorPaths

    def factors(self, days: IntArray) -> StateReader:
        first, second = self.first.factors(days), self.second.factors(days)
        return lambda block: np.stack([first(block), second(block)])

    def integrals(self, days: IntArray) -> BlockReader:
        first, second = self.first.integrals(days), self.second.integrals(days)
        return lambda block: first(block) + second(block)


@dataclass(frozen=True)
class HjmPaths(gaussian.GaussianPaths):
    """Paths whose states are the two factors in standard normal coordinates."""

    model: Hjm

    def states(self, days: IntArray) -> StateReader:
        factors, to_state = super().states(days), self.model.to_state(days / YEAR)

        def read(block: Block) -> NDArray[np.float32]:
            states = np.einsum("dij,jdp->idp", to_state, factors(block))
            return np.ascontiguousarray(states, np.float32)

        return read
