"""The lognormal short-rate models: Black-Karasinski, and Black-Derman-Toy as its a = 0."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.market.options import RateOptions
from engine.models import lattice, state_grid
from engine.models.drivers import Driver, FactorPaths, factor_paths
from engine.models.lattice import MOST_RATE, Grid
from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
from engine.models.rate_model import REACH, BlockReader, StateReader, normal_grid
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import Digested, lasting, stage
from engine.runtime.sampling import Block, Sampling
from engine.runtime.threads import parallel_map

STEP_DAYS = 32
_HORIZONS = (128, 256, 384, 512, 704)
"""In steps. A solution does not depend on its horizon, so a few serve all."""
MOST_YEARS = 60.5  # Leaves room for a last date up to a year after the last payment.
_HEAD_START = 1.0
_OPTION_STEP = 0.25
_SLOW_REVERSION = 0.55
_STEPS_BETWEEN_SUMS = 16
"""The integral of the rate is kept so often, so that late dates need not start from today."""


@dataclass(frozen=True)
class _Solution:
    hazard: FloatArray
    levels: FloatArray
    deflators: FloatArray


def _times(steps: int) -> FloatArray:
    return np.arange(steps + 1) * STEP_DAYS / YEAR


def _horizon(t: Floats) -> int:
    needed = np.max(t, initial=0) * YEAR / STEP_DAYS
    return next(steps for steps in _HORIZONS if steps > needed + 1e-6)


@stage
def fit_lattice(model: "BlackKarasinski", steps: int) -> _Solution:
    """The model's lattice over this many steps, with its levels fitted to today's curve."""
    hazard = model.hazard(_times(steps))
    return _Solution(hazard, *Grid.of(model.process, _times(steps)).fit(hazard))


@stage
def lattice_bonds(model: "BlackKarasinski", steps: int) -> FloatArray:
    """Logarithms of bond prices on the lattice: a row for each pair of times, by state."""
    solution = fit_lattice(model, steps)
    table = lattice.log_bonds(Grid.of(model.process, _times(steps), _HEAD_START), solution.levels)
    today = lattice.bond_row(np.array(0), np.arange(steps + 1))
    table[today] -= (table[today, lattice.NODES // 2] + solution.hazard)[:, None]  # About 10⁻⁷.
    return table


def _option_times(options: RateOptions, a: float) -> FloatArray:
    """Each expiry and the last payment, with steps between that are shorter early on.

    Steps halve as fast reversion doubles, since a step's mean rate is off by (a × step)² / 12.
    """
    longest = _OPTION_STEP / 2 ** math.ceil(math.log2(max(a / _SLOW_REVERSION, 1.0)))
    marks = np.unique(np.concatenate([[0.0, options.pay.max()], options.expiry]))
    counts = np.ceil(np.diff(marks) / np.minimum(longest, 0.05 + marks[1:] / 20))
    spans = zip(pairwise(marks), counts.astype(int), strict=True)
    return np.concatenate([[0.0], *(np.linspace(*ends, count + 1)[1:] for ends, count in spans)])


@dataclass(frozen=True)
class BlackKarasinski(Digested):
    """d ln(r + shift) = (θ(t) − a ln(r + shift))dt + σ dW, with θ(t) such that it reprices `curve`.

    The state is ln(r + shift) less its mean, scaled as the lattice scales it. Between the lattice's
    times, logarithms of prices are linear in that of today's discount factor, which carries the
    jumps of the forward curve.
    """

    factors: ClassVar[int] = 1
    table_nodes: ClassVar[int] = lattice.NODES
    days_between_knots: ClassVar[int] = STEP_DAYS
    grid: ClassVar[FloatArray] = state_grid.LINE
    longest_step: ClassVar[float] = 0.13

    curve: Curve
    a: float
    sigma: float
    shift: float = 0.0

    @cached_property
    def process(self) -> OrnsteinUhlenbeck:
        """The process x, which is ln(r + shift) less its mean."""
        return OrnsteinUhlenbeck(self.a, self.sigma)

    @cached_property
    def unit(self) -> OrnsteinUhlenbeck:
        """The process x/σ, whose volatility is 1."""
        return OrnsteinUhlenbeck(self.a, 1.0)

    def scale(self, t: Floats) -> FloatArray:
        """The value of x/σ at time t that corresponds to a state of 1."""
        return np.sqrt(self.unit.variance(t + _HEAD_START))

    def hazard(self, t: Floats) -> FloatArray:
        """The integral of the shifted forward rate."""
        return np.asarray(self.shift * t - np.log(self.curve.discount(t)))

    def locate(self, times: FloatArray, t: Floats) -> tuple[IntArray, FloatArray]:
        """The step of `times` that holds t, and the share of its discounting that is over by t."""
        k = np.minimum(np.searchsorted(times, t, "right") - 1, len(times) - 2)
        begin, end = self.hazard(times[k]), self.hazard(times[k + 1])
        return k, np.clip((self.hazard(t) - begin) / np.maximum(end - begin, 1e-100), 0.0, 1.0)

    def bond_price(self, t: Floats, maturity: Floats, x: Floats) -> FloatArray:
        steps = _horizon(maturity)
        (k, begun), (m, ended) = (self.locate(_times(steps), each) for each in (t, maturity))
        corners = [
            (k + i, m + j, early * late)
            for i, early in enumerate((1 - begun, begun))
            for j, late in enumerate((1 - ended, ended))
        ]
        rows = [lattice.bond_row(np.minimum(i, j), np.maximum(i, j)) for i, j, _ in corners]
        shares = [np.sign(j - i) * share for i, j, share in corners]  # ln P(T, t) = −ln P(t, T)
        table = lattice_bonds(self, steps)
        logs = lattice.read_rows(
            table, np.stack(rows, -1), np.stack(shares, -1), np.asarray(x, float)
        )
        return np.asarray(np.exp(np.minimum(logs, 0.0) + self.shift * (maturity - t)))

    def state_deviation(self, t: Floats) -> FloatArray:
        return np.sqrt(self.unit.variance(t)) / self.scale(t)

    def reach(self, t: Floats) -> FloatArray:
        return np.full_like(t, REACH, float)

    def option_prices(self, options: RateOptions) -> FloatArray:
        """Today's value of each option, on a lattice that is built for them.

        A flow is split, at equal value, between two of the lattice's times.
        """
        times = _option_times(options, self.a)
        hazard, due = self.hazard(times), np.column_stack([options.start, options.pay])
        values = np.column_stack([np.ones(len(due)), -options.coupons]) * self.curve.discount(due)
        k, share = self.locate(times, due)
        flows, option = np.zeros((len(times), len(due))), np.arange(len(due))[:, None]
        np.add.at(flows, (k, option), values * (1 - share))
        np.add.at(flows, (k + 1, option), values * share)
        flows *= np.exp(hazard)[:, None]
        grid, expiries = Grid.of(self.process, times), np.searchsorted(times, options.expiry)
        return lattice.option_prices(grid, hazard, flows, expiries, options.side)

    def state_prices(self, t: float) -> tuple[FloatArray, FloatArray]:
        (z, probabilities), steps = normal_grid(), _horizon(t)
        k, share = self.locate(_times(steps), t)
        logs = np.log(np.maximum(fit_lattice(self, steps).deflators[k : k + 2], 1e-30))
        shares = np.array([1 - share, share])
        prices = probabilities * np.exp(
            np.minimum(lattice.read_rows(logs, np.arange(2), shares, z), 0)
        )
        return z * self.state_deviation(t), prices * self.curve.discount(t) / prices.sum()

    def roll_back(
        self, values: FloatArray, then: float, t: FloatArray, x: FloatArray, kinked: bool
    ) -> FloatArray:
        """The state's move is normal, but for the discounting on the way. Over a short step that
        lowers the mean of ln r by half its variance times the integral of the shifted rate.
        """
        now = t[:, None]
        variance = self.unit.variance(then, now)

        def step(states: FloatArray, scores: FloatArray) -> FloatArray:
            accrued = self.shift * (then - now) - np.log(self.bond_price(now, then, states))
            mean = states * self.scale(now) * np.exp(-self.a * (then - now))
            mean -= self.sigma * variance / 2 * accrued
            return (mean[..., None] + np.sqrt(variance)[..., None] * scores) / self.scale(then)

        return state_grid.by_quadrature(self, step, values, then, t, x, kinked)

    def bank_growth(self, t: Floats, maturity: Floats, bond: FloatArray) -> tuple[Floats, Floats]:
        """The integral of the shifted rate is nearly lognormal, and the growth a little more so."""
        span = np.maximum(maturity - t, 1e-9)
        accrued = np.maximum(self.shift * span - np.log(bond), 1e-12)
        deviation = np.sqrt(self.process.integral_variance(span)) / span
        return np.exp(-accrued) / bond, deviation * accrued / -np.expm1(-accrued)

    def bond_volatility(self, t: FloatArray, maturity: float) -> tuple[FloatArray, Floats]:
        """From the slope of ln P in each state, weighted by that state's chance and its price."""
        (scores, chances), now = normal_grid(9, 4.0), np.ravel(t)[:, None]
        x, nudge = self.state_deviation(now) * scores, 0.01
        up, down = (self.bond_price(now, maturity, x + each) for each in (nudge, -nudge))
        slopes = np.log(down / up) / (2 * nudge * self.scale(now))
        mean = np.average(slopes, 1, chances * up, keepdims=True)
        rest = np.sqrt(np.average((slopes - mean) ** 2, 1, chances * up))
        return mean.reshape(t.shape), rest.reshape(t.shape)

    def shocked(self, curve: Curve, volatility_factor: float) -> "BlackKarasinski":
        return replace(self, curve=curve, sigma=self.sigma * volatility_factor)

    def simulate(
        self, sampling: Sampling, last_day: int, driver: Driver | None = None
    ) -> "LognormalPaths":
        bridged = factor_paths(self.unit, sampling, last_day, driver)
        return LognormalPaths(self, bridged, (sampling, last_day, driver))


def black_derman_toy(curve: Curve, sigma: float, shift: float = 0.0) -> BlackKarasinski:
    """Black-Karasinski with no mean reversion: d ln(r + shift) = θ(t)dt + σ dW."""
    return BlackKarasinski(curve, 0.0, sigma, shift)


@dataclass(frozen=True)
class LognormalPaths:
    """The state is exact on every day. The deflator sums the rate over the lattice's steps.

    `origin` has the arguments of `simulate`.
    """

    model: BlackKarasinski
    bridged: FactorPaths
    origin: tuple[Sampling, int, Driver | None]

    def states(self, days: IntArray) -> StateReader:
        unit, scale = self.bridged.factors(days), self.model.scale(days[:, None] / YEAR)
        return lambda block: np.divide(unit(block), scale, dtype=np.float32)

    def integrals(self, days: IntArray, first: int) -> BlockReader:
        """∫(r + shift) from today, summed onward from what is kept for the step `first`."""
        model, t, step = self.model, days / YEAR, STEP_DAYS / YEAR
        steps = _horizon(t)
        k, share = model.locate(_times(steps), t)
        knots = STEP_DAYS * np.arange(first, k.max() + 1)
        levels, k = fit_lattice(model, steps).levels[first : k.max() + 1, None], k - first
        earlier = _integral_to(model, self.origin, first) if first else None
        read_days = np.union1d(knots, days)
        unit = self.bridged.factors(read_days)
        convexity = model.process.variance(read_days[:, None] / YEAR) / 2

        def over_a_step(level: FloatArray, begin: FloatArray, end: FloatArray) -> FloatArray:
            rates = np.minimum(level * begin, MOST_RATE) + np.minimum(level * end, MOST_RATE)
            return np.asarray(rates * step / 2)

        def read(block: Block) -> FloatArray:
            relative = np.exp(model.sigma * unit(block).astype(float) - convexity)
            on_knots, on_days = (
                relative[np.searchsorted(read_days, each)] for each in (knots, days)
            )
            whole = over_a_step(levels[:-1], on_knots[:-1], on_knots[1:])
            so_far = np.cumulative_sum(whole, axis=0, include_initial=True)[k]
            so_far += share[:, None] * over_a_step(levels[k], on_knots[k], on_days)
            return np.asarray(so_far if earlier is None else so_far + earlier[block.columns])

        return read

    def deflators(self, days: IntArray) -> BlockReader:
        before = max(int(days[0]) - 1, 0) // STEP_DAYS
        integrals = self.integrals(days, before - before % _STEPS_BETWEEN_SUMS)
        of_shift = self.model.shift * days[:, None] / YEAR
        return lambda block: np.exp(of_shift - integrals(block))


@lasting
def _integral_to(
    model: BlackKarasinski, origin: tuple[Sampling, int, Driver | None], step: int
) -> FloatArray:
    """∫(r + shift) on each path, up to a step of the lattice at which it is kept."""
    day = np.array([STEP_DAYS * step])
    read = model.simulate(*origin).integrals(day, step - _STEPS_BETWEEN_SUMS)
    return np.concatenate([row for (row,) in parallel_map(read, origin[0].blocks())])
