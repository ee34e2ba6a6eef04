"""The Hull-White model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from engine.market.curves import Curve
from engine.market.options import RateOptions
from engine.models import gaussian, levy, state_grid
from engine.models.drivers import Driver, factor_paths
from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck, decay_integral
from engine.models.rate_model import REACH, Exponent, log_forward, normal_grid
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested
from engine.runtime.sampling import Sampling


@dataclass(frozen=True)
class HullWhite(Digested):
    """dr = (θ(t) − a r)dt + σ dW, with θ(t) such that the model reprices `curve`.

    The state is x = r − E[r], so dx = −a x dt + σ dW; y is its integral. σ is constant, or takes
    one value in each of the periods into which `breaks` cut time.
    """

    factors: ClassVar[int] = 1
    table_nodes: ClassVar[int] = 0
    days_between_knots: ClassVar[int] = levy.KNOT
    grid: ClassVar[FloatArray] = state_grid.FINE_LINE
    longest_step: ClassVar[float] = math.inf

    curve: Curve
    a: float
    sigma: float | tuple[float, ...]
    breaks: tuple[float, ...] = ()

    @cached_property
    def process(self) -> OrnsteinUhlenbeck:
        """The process that the state x = r − E[r] follows."""
        return OrnsteinUhlenbeck(self.a, self.sigma, self.breaks)

    def bond_exponent(self, t: Floats, maturity: Floats) -> Exponent:
        """P(t, T) = P(0, T)/P(0, t) · exp(−B x − B² Var x/2 − B Cov(x, y)), B = B(T − t)."""
        b = decay_integral(self.a, maturity - t)
        convexity = b * (b * (self.process.variance(t) / 2) + self.process.covariance(t))
        return log_forward(self.curve, t, maturity) - convexity, (b,)

    def bond_price(self, t: Floats, maturity: Floats, x: Floats) -> FloatArray:
        level, (b,) = self.bond_exponent(t, maturity)
        prices = np.asarray(-b * x)  # The one array that may be large.
        prices += level
        return np.exp(prices, out=prices)

    def state_deviation(self, t: Floats) -> FloatArray:
        return np.sqrt(self.process.variance(t))

    def reach(self, t: Floats) -> FloatArray:
        return REACH * self.state_deviation(t)

    def option_prices(self, options: RateOptions) -> FloatArray:
        """Today's value of each option, by Jamshidian's (1989) decomposition."""
        t, start = options.expiry[:, None], options.start[:, None]
        b = decay_integral(self.a, options.pay - t) - decay_integral(self.a, start - t)
        return gaussian.option_prices(self.curve, options, (b * self.state_deviation(t))[None])

    def state_prices(self, t: float) -> tuple[FloatArray, FloatArray]:
        z, probabilities = normal_grid()
        states = z * self.state_deviation(t) - self.process.covariance(t)
        return states, probabilities * self.curve.discount(t)

    def roll_back(
        self, values: FloatArray, then: float, t: FloatArray, x: FloatArray, kinked: bool
    ) -> FloatArray:
        """Under the measure of the bond that matures at `then`, the state's move is normal."""
        spacing = state_grid.reach_at(self, then) * (self.grid[1] - self.grid[0])
        deviations = np.sqrt(self.process.variance(then, t)) / spacing
        tables = np.array([state_grid.smoothed(values, each) for each in deviations])
        means = x * np.exp(-self.a * (then - t))[:, None]
        means -= self.process.covariance(then, t)[:, None]
        expected = state_grid.read(self, tables, np.full(len(t), then), means)
        return expected * self.bond_price(t[:, None], then, x)

    def bank_growth(self, t: Floats, maturity: Floats, bond: FloatArray) -> tuple[Floats, Floats]:
        return 0.0, np.sqrt(self.process.integral_variance(maturity, t))

    def bond_volatility(self, t: FloatArray, maturity: float) -> tuple[FloatArray, Floats]:
        return self.process.volatility(t) * decay_integral(self.a, maturity - t), 0.0

    def shocked(self, curve: Curve, volatility_factor: float) -> "HullWhite":
        if isinstance(self.sigma, tuple):
            return replace(
                self, curve=curve, sigma=tuple(s * volatility_factor for s in self.sigma)
            )
        return replace(self, curve=curve, sigma=self.sigma * volatility_factor)

    def simulate(
        self, sampling: Sampling, last_day: int, driver: Driver | None = None
    ) -> gaussian.GaussianPaths:
        paths = factor_paths(self.process, sampling, last_day, driver)
        return gaussian.GaussianPaths(self.curve, self.process, paths)
