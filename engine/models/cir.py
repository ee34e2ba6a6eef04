"""The Cox-Ingersoll-Ross model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.market.options import RateOptions
from engine.models import levy, state_grid
from engine.models.drivers import Driver, FactorPaths, factor_paths
from engine.models.ornstein_uhlenbeck import BROWNIAN, OrnsteinUhlenbeck, decay_integral
from engine.models.rate_model import BlockReader, Exponent, StateReader
from engine.models.square_root import SquareRootProcess, matched_rates
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import Digested, lasting
from engine.runtime.sampling import Block, Sampling
from engine.runtime.threads import parallel_map

STEP_DAYS = 16
_STEP = STEP_DAYS / YEAR
_ROOT_REACH = 7.5
_LEAST_SIGMA = 1e-9
_NEARLY_NORMAL = 1e7
"""A chi-square with a mean above this is taken as normal: its skewness is below 0.001."""
_SCORES = np.linspace(-7, 7, 4097)


@dataclass(frozen=True)
class CirCurve(Digested):
    """The discount curve implied by a square-root short rate that starts from r0."""

    process: SquareRootProcess
    r0: float

    def discount(self, t: Floats) -> FloatArray:
        return self.process.bond_price(t, self.r0)


@dataclass(frozen=True)
class Cir(Digested):
    """dr = k(θ − r)dt + σ√r dW from r₀. The state is r less the middle of its range.

    `curve` is the model's own, unless a shock has added a known function of time to r.
    """

    factors: ClassVar[int] = 1
    table_nodes: ClassVar[int] = 0
    days_between_knots: ClassVar[int] = STEP_DAYS
    grid: ClassVar[FloatArray] = state_grid.SQUARES
    longest_step: ClassVar[float] = 0.13

    curve: Curve
    process: SquareRootProcess
    r0: float

    def adjustment(self, t: Floats) -> FloatArray:
        """The curve's discount factor to t, divided by the one that the process alone gives."""
        return self.curve.discount(t) / self.process.bond_price(t, self.r0)

    def _range(self, t: Floats) -> tuple[FloatArray, FloatArray]:
        """√r is nearly normal."""
        root = np.sqrt(self.process.mean(t, self.r0))
        spread = _ROOT_REACH * self.process.sigma / 2 * np.sqrt(decay_integral(self.process.k, t))
        return np.maximum(root - spread, 0.0) ** 2, (root + spread) ** 2

    def centre(self, t: Floats) -> FloatArray:
        """The short rate at a state of 0, which is the middle of its range at time t."""
        return np.asarray(np.add(*self._range(t)) / 2)

    def reach(self, t: Floats) -> FloatArray:
        return self._range(t)[1] - self.centre(t)

    def state_deviation(self, t: Floats) -> FloatArray:
        return np.sqrt(self.process.variance(t, self.r0))

    def bond_exponent(self, t: Floats, maturity: Floats) -> Exponent:
        """The process's own bond price, adjusted so that the model reprices the curve."""
        log_a, b = self.process.bond_terms(maturity - t)
        adjustment = np.log(self.adjustment(maturity)) - np.log(self.adjustment(t))
        return log_a - b * self.centre(t) + adjustment, (b,)

    def bond_price(self, t: Floats, maturity: Floats, x: Floats) -> FloatArray:
        level, (b,) = self.bond_exponent(t, maturity)
        return np.asarray(np.exp(level - b * x))

    def _probability_below(self, t: Floats, maturity: Floats, rate: Floats) -> FloatArray:
        """That r(t) ≤ rate, under the forward measure of `maturity`: a non-central chi-square."""
        from scipy.special import chndtr, ndtr

        k, variance = self.process.k, max(self.process.sigma, _LEAST_SIGMA) ** 2
        h = math.sqrt(k**2 + 2 * variance)
        rho = 2 * h / (variance * np.expm1(h * t))
        scale = 2 * (rho + (k + h) / variance + self.process.bond_terms(maturity - t)[1])
        freedom = max(4 * k * self.process.theta / variance, 1e-12)
        centrality = 4 * rho * (rho + 2 * h / variance) * self.r0 / scale
        x, mean = np.maximum(rate, 0.0) * scale, freedom + centrality
        normal = ndtr((x - mean) / np.sqrt(2 * freedom + 4 * centrality))
        if np.max(mean) > _NEARLY_NORMAL:
            return np.asarray(normal)
        exact = chndtr(x, freedom, centrality)
        return np.asarray(np.where(np.isnan(exact), normal, exact))

    def option_prices(self, options: RateOptions) -> FloatArray:
        """Jamshidian's decomposition, with the bond options of Cox, Ingersoll and Ross (1985)."""
        t, due = options.expiry[:, None], np.column_stack([options.start, options.pay])
        flows = np.column_stack([np.ones(len(due)), -options.coupons])
        log_a, b = self.process.bond_terms(due - t)
        values, b = flows * np.exp(log_a) * self.adjustment(due), b - b[:, :1]
        rate = np.zeros_like(t)
        for _ in range(50):  # Newton's method, for the rate at which the swap is worth nothing.
            terms = values * np.exp(-b * rate)
            change = terms.sum(axis=1, keepdims=True) / np.vecdot(terms, b)[:, None]
            before, rate = rate, np.clip(rate + change, 0.0, 10.0)
            if np.abs(rate - before).max() < 1e-12:
                break
        below = self._probability_below(t, due, rate)
        exercised = np.where(options.side[:, None] > 0, 1 - below, -below)
        return np.asarray(np.maximum(np.vecdot(flows * self.curve.discount(due), exercised), 0.0))

    def state_prices(self, t: float) -> tuple[FloatArray, FloatArray]:
        low, high = self._range(t)
        edges = np.linspace(np.sqrt(low), np.sqrt(high), 2002) ** 2
        below = np.maximum.accumulate(self._probability_below(t, t, edges[1:-1]))
        prices = np.diff(below, prepend=0.0, append=1.0) * self.curve.discount(t)
        return (edges[:-1] + edges[1:]) / 2 - self.centre(t), prices

    def roll_back(
        self, values: FloatArray, then: float, t: FloatArray, x: FloatArray, kinked: bool
    ) -> FloatArray:
        now = t[:, None]

        def step(states: FloatArray, scores: FloatArray) -> FloatArray:
            rates = np.maximum(states + self.centre(now), 0.0)
            moments = self.process.forward_moments(then - now, rates)
            return np.asarray(matched_rates(*moments, scores) - self.centre(then))

        # Where Feller's condition fails, the step itself has a kink, at a rate of zero.
        kinked |= 2 * self.process.k * self.process.theta < self.process.sigma**2
        return state_grid.by_quadrature(self, step, values, then, t, x, kinked)

    def bank_growth(self, t: Floats, maturity: Floats, bond: FloatArray) -> tuple[Floats, Floats]:
        """The integral of r is half as skewed as a lognormal, so the floor is twice as far down."""
        span = np.maximum(maturity - t, 1e-9)
        accrued = np.log(self.adjustment(maturity) / self.adjustment(t) / bond)
        accrued = np.maximum(accrued, 1e-12)
        unit = OrnsteinUhlenbeck(self.process.k, self.process.sigma).integral_variance(span)
        above_floor = -np.expm1(-2 * accrued)
        return (1 - above_floor) / bond, np.sqrt(unit * accrued / span) / above_floor

    def bond_volatility(self, t: FloatArray, maturity: float) -> tuple[FloatArray, Floats]:
        """B σ √r, where r is taken to have a gamma distribution."""
        from scipy.special import poch

        mean, variance = self.process.forward_moments(t, self.r0)
        shape = np.clip(mean**2 / np.maximum(variance, 1e-100), 1e-9, 1e9)
        share = np.minimum(poch(shape, 0.5) / np.sqrt(shape), 1.0)  # E√r over √(E r).
        whole = self.process.bond_terms(maturity - t)[1] * self.process.sigma * np.sqrt(mean)
        return whole * share, whole * np.sqrt(1 - share**2)

    def shocked(self, curve: Curve, volatility_factor: float) -> "Cir":
        process = replace(self.process, sigma=self.process.sigma * volatility_factor)
        return Cir(curve, process, self.r0)

    def simulate(
        self, sampling: Sampling, last_day: int, driver: Driver | None = None
    ) -> "CirPaths":
        steps = (last_day // levy.KNOT + 1) * levy.KNOT // STEP_DAYS
        knots = simulate_cir(self.process, self.r0, sampling, steps, driver)
        return CirPaths(self, knots, factor_paths(BROWNIAN, sampling, last_day, driver))


def cir(curve: Curve | None, k: float, theta: float, sigma: float, r0: float) -> Cir:
    """The market's curve plays no part."""
    process = SquareRootProcess(k, theta, sigma)
    return Cir(CirCurve(process, r0), process, r0)


def _gamma_at_scores(shape: float) -> Callable[[FloatArray], FloatArray]:
    """The function that turns standard normal draws into gamma ones, by a table of quantiles.

    NumPy's gamma rejects some draws, so the least change of shape would reshuffle every path.
    """
    from scipy.special import gammainccinv, ndtr

    if shape > _NEARLY_NORMAL:
        return lambda z: shape + math.sqrt(shape) * z
    table = np.nan_to_num(gammainccinv(shape, ndtr(-_SCORES)))
    rises, spacing = np.diff(table, append=table[-1]), _SCORES[1] - _SCORES[0]

    def gamma(z: FloatArray) -> FloatArray:
        place = np.clip((z - _SCORES[0]) / spacing, 0, len(table) - 1)
        below = place.astype(np.int64)
        return np.asarray(table[below] + (place - below) * rises[below])

    return gamma


@lasting
def simulate_cir(
    process: SquareRootProcess, r0: float, sampling: Sampling, steps: int, driver: Driver | None
) -> FloatArray:
    """r on every 16th day, exactly, shaped (steps + 1, paths).

    A non-central chi-square is a central one plus, if m = centrality − 2E is positive, (Z₁ + √m)²
    + Z₂², for an exponential E. Z₁ comes from the Brownian paths, so that it is stratified and
    antithetic, and a changed parameter keeps nearly the same path.
    """
    days = STEP_DAYS * np.arange(steps + 1)
    brownian = factor_paths(BROWNIAN, sampling, int(days[-1]) - 1, driver)
    shocks = np.diff(np.hstack(parallel_map(brownian.factors(days), sampling.blocks())), axis=0)
    seeds = np.random.SeedSequence(sampling.seed, spawn_key=(driver.spare,) if driver else ())
    plain, central = map(np.random.default_rng, seeds.spawn(2))
    variance, size = max(process.sigma, _LEAST_SIGMA) ** 2, sampling.paths
    scale = variance * float(decay_integral(process.k, _STEP)) / 4
    half_freedom, decay = 2 * process.k * process.theta / variance, math.exp(-process.k * _STEP)
    rates, gamma = np.full((steps + 1, size), r0), _gamma_at_scores(half_freedom)
    for k, shock in enumerate(shocks):
        left = rates[k] * (decay / scale) - 2 * plain.standard_exponential(size)
        moved = (shock / math.sqrt(_STEP) + np.sqrt(np.maximum(left, 0.0))) ** 2
        moved += plain.standard_normal(size) ** 2
        rates[k + 1] = scale * (moved * (left > 0) + 2 * gamma(central.standard_normal(size)))
    return rates


@dataclass(frozen=True)
class CirPaths:
    """Paths of the CIR short rate.

    Between the exact days, r has the mean and leading variance of a bridge, and stays ≥ 0.
    """

    model: Cir
    knots: FloatArray
    brownian: FactorPaths

    def _mean(self, days: IntArray) -> FloatArray:
        return self.model.process.mean(days[:, None] / YEAR, self.model.r0)

    def _rates(self, days: IntArray) -> BlockReader:
        k, share = days // STEP_DAYS, (days % STEP_DAYS / STEP_DAYS)[:, None]
        around = k * STEP_DAYS, days, (k + 1) * STEP_DAYS
        read_days = np.unique(around)
        before, on, after = (np.searchsorted(read_days, each) for each in around)
        brownian = self.brownian.factors(read_days)
        bend = (
            self._mean(days) - (1 - share) * self._mean(around[0]) - share * self._mean(around[2])
        )
        variance = share * (1 - share) * _STEP
        of_root = self.model.process.sigma**2 / 4 * variance

        def read(block: Block) -> FloatArray:
            w, r = brownian(block), self.knots[:, block.columns]
            z = (w[on] - (1 - share) * w[before] - share * w[after]) / np.sqrt(variance + 1e-100)
            mean = np.maximum((1 - share) * r[k] + share * r[k + 1] + bend, 0.0)
            spread = np.minimum(of_root, mean)
            return np.asarray((np.sqrt(mean - spread) + np.sqrt(spread) * z) ** 2)

        return read

    def states(self, days: IntArray) -> StateReader:
        rates, centre = self._rates(days), self.model.centre(days[:, None] / YEAR)
        return lambda block: (rates(block) - centre).astype(np.float32)

    def deflators(self, days: IntArray) -> BlockReader:
        """The mean rate is integrated exactly, and the rest by trapezoids."""
        process, t, k = self.model.process, days[:, None] / YEAR, days // STEP_DAYS
        of_mean = process.theta * t + (self.model.r0 - process.theta) * decay_integral(process.k, t)
        level, rates = self.model.adjustment(t) * np.exp(-of_mean), self._rates(days)
        first, stop = k[0], k[-1] + 1
        on_steps, on_days = self._mean(STEP_DAYS * np.arange(stop)), self._mean(days)

        def read(block: Block) -> FloatArray:
            earlier = self.knots[:first, block.columns].sum(axis=0) - on_steps[:first].sum()
            gaps, own = self.knots[first:stop, block.columns] - on_steps[first:], k - first
            whole = (earlier + np.cumsum(gaps, axis=0)[own] - gaps[own] / 2) * _STEP
            rest = (gaps[own] + rates(block) - on_days) / 2 * (t - k[:, None] * _STEP)
            return np.asarray(level * np.exp(-whole - rest))

        return read
