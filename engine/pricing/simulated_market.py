"""The simulated market: rates, exchange rates and equities on any days."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.market.dates import YEAR
from engine.models.cross_asset import Market
from engine.models.drivers import Driver
from engine.models.ornstein_uhlenbeck import BROWNIAN
from engine.models.rate_model import BlockReader, Paths, RateModel, StateReader
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, stage
from engine.runtime.sampling import Sampling
from engine.runtime.threads import parallel_map

_FIRST_PIECE = 12


@dataclass(frozen=True, eq=False)
class Economy(Digested):
    """One currency's rates. `days` is the grid, counted from the valuation date."""

    model: RateModel
    sampling: Sampling
    days: IntArray

    def paths(self) -> Paths:
        return self.model.simulate(self.sampling, int(self.days[-1]))

    def on(self, lag: int) -> IntArray:
        """The grid's days, or so many before each."""
        return np.maximum(self.days - lag, 0)


def _gathered(read: BlockReader | StateReader, sampling: Sampling) -> FloatArray:
    return np.concatenate(parallel_map(read, sampling.blocks()), axis=-1, dtype=float)


def _on(read: Callable[[IntArray], Any], days: IntArray, sampling: Sampling) -> FloatArray:
    """On days in any order."""
    distinct, at = np.unique(days, return_inverse=True)
    values = _gathered(read(distinct), sampling)
    return values if np.array_equal(distinct, days) else values[..., at, :]


def leading(stage: Callable[[IntArray], FloatArray], days: IntArray, rows: int) -> FloatArray:
    """A stage on the first so many days. It runs on pieces of fixed, doubling lengths, so a short
    trade does not pay for the whole grid, and trades of any length share their pieces.
    """
    pieces, first = [stage(days[:_FIRST_PIECE])], _FIRST_PIECE
    while first < min(rows, len(days)):
        pieces.append(stage(days[first : 2 * first])[..., : rows - first, :])
        first *= 2
    return np.concatenate(pieces, axis=-2) if pieces[1:] else pieces[0][..., :rows, :]


@stage
def states_on(economy: Economy, days: IntArray) -> FloatArray:
    """On days in any order, shaped (days, paths)."""
    return _on(economy.paths().states, days, economy.sampling)


@stage
def deflators_on(economy: Economy, days: IntArray) -> FloatArray:
    return _on(economy.paths().deflators, days, economy.sampling)


@stage
def _brownian_on(driver: Driver, sampling: Sampling, last_day: int, days: IntArray) -> FloatArray:
    return _on(driver.paths(BROWNIAN, sampling, last_day).factors, days, sampling)


@stage
def _growth(
    quoted_in: Economy,
    own: Economy | None,
    driver: Driver,
    vol: float,
    drift: float,
    days: IntArray,
) -> FloatArray:
    """An asset's price over today's. `own` is a currency's own economy."""
    brownian = _brownian_on(driver, quoted_in.sampling, int(quoted_in.days[-1]), days)
    growth = vol * brownian
    growth += drift * days[:, None] / YEAR
    np.exp(growth, out=growth)
    growth /= deflators_on(quoted_in, days)
    return np.multiply(growth, deflators_on(own, days), out=growth) if own else growth


@dataclass(frozen=True, eq=False)
class SimulatedMarket(Digested):
    """What all netting sets share. `days` is the grid, counted from the valuation date."""

    market: Market
    sampling: Sampling
    days: IntArray

    @property
    def times(self) -> FloatArray:
        return self.days / YEAR

    @property
    def model(self) -> RateModel:
        """The home currency's."""
        return self.market.models[0]

    @cached_property
    def economies(self) -> dict[str, Economy]:
        models = self.market.simulated.items()
        return {currency: Economy(model, self.sampling, self.days) for currency, model in models}

    @property
    def home(self) -> Economy:
        return self.economies[self.market.home]

    def paths(self) -> Paths:
        return self.home.paths()

    def prices(self, name: str, days: IntArray, rows: int | None = None) -> FloatArray:
        """A currency in the home currency, or an equity in its own, on the first `rows` of these
        days; shaped to broadcast.
        """
        rows = len(days) if rows is None else rows
        if name == self.market.home:
            return np.ones((rows, 1))
        asset, (driver, drift) = self.market.asset(name), self.market.asset_driver(name)
        drift = asset.vol * (drift - asset.vol / 2) - asset.dividend_yield
        economies = self.economies[asset.currency], self.economies.get(name)
        growth = partial(_growth, *economies, driver, asset.vol, drift)
        return asset.spot * leading(growth, days, rows)

    def after(self, jumps: tuple[tuple[str, float], ...]) -> "SimulatedMarket":
        """With each of these assets lower by its share, on the same paths."""
        market = self.market
        for name, drop in jumps:
            market = market.with_asset(name, max(1 - drop, 1e-12))
        return replace(self, market=market) if jumps else self
