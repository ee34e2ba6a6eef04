"""The simulated market: rates, exchange rates and equities on any days."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.market.credit import CreditCurve
from engine.market.dates import YEAR
from engine.models.cir import Cir, CirCurve
from engine.models.cross_asset import Market
from engine.models.drivers import Driver
from engine.models.intensity import Intensity
from engine.models.ornstein_uhlenbeck import BROWNIAN
from engine.models.rate_model import BlockReader, Paths, RateModel, StateReader
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, stage
from engine.runtime.sampling import Sampling
from engine.runtime.threads import parallel_map

_FIRST_PIECE = 48
CREDIT_SPAN = 1024
"""Hazard rates are simulated for a multiple of so many days, so that trades share their paths."""
_MOST_HAZARD = 30.0
"""A cumulative hazard beyond which nobody is left to default."""

Jumps = tuple[tuple[str, float], ...]
"""The currencies and equities that drop when a party defaults, and the share that each loses."""


@dataclass(frozen=True, eq=False)
class SimulatedRates(Digested):
    """One currency's rates on `days`, counted from the valuation date. Paths are laid at least as
    far as `horizon`, so that netting sets with different days share them. A foreign currency
    has the `driver` that correlates it with the rest of the market.
    """

    model: RateModel
    sampling: Sampling
    days: IntArray
    horizon: int = 0
    driver: Driver | None = None

    @property
    def last_day(self) -> int:
        """The day up to which paths are simulated."""
        return max(self.horizon, int(self.days[-1]))

    def paths(self) -> Paths:
        """The simulated paths of this currency's rate model."""
        return self.model.simulate(self.sampling, self.last_day, self.driver)

    def on(self, lag: int) -> IntArray:
        """The grid's days, or so many before each."""
        return np.maximum(self.days - lag, 0)


def _gathered(read: BlockReader | StateReader, sampling: Sampling) -> FloatArray:
    """All the blocks side by side. Each is copied as it is read, so only the result is held."""
    first, *others = sampling.blocks()
    values = read(first)
    out = np.empty((*values.shape[:-1], sampling.paths))
    out[..., first.columns] = values
    parallel_map(lambda block: np.copyto(out[..., block.columns], read(block)), others)
    return out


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
def states_on(economy: SimulatedRates, days: IntArray) -> FloatArray:
    """The rate model's state on these days, which may be in any order, shaped (days, paths)."""
    return _on(economy.paths().states, days, economy.sampling)


@stage
def deflators_on(economy: SimulatedRates, days: IntArray) -> FloatArray:
    """The deflator exp(−∫r) on these days, which may be in any order, shaped (days, paths)."""
    return _on(economy.paths().deflators, days, economy.sampling)


def intensity_paths(
    intensity: Intensity, credit: CreditCurve, sampling: Sampling, days: IntArray, last_day: int = 0
) -> tuple[FloatArray, FloatArray]:
    """A name's state y, and its probability of having survived, each shaped (days, paths).

    Paths are laid at least as far as `last_day`, so that blocks of dates share them.
    """
    process, start, t = intensity.process, intensity.start, days[:, None] / YEAR
    model = Cir(CirCurve(process, start), process, start)
    horizon = (int(days.max(initial=last_day)) // CREDIT_SPAN + 1) * CREDIT_SPAN
    economy = SimulatedRates(model, sampling, np.zeros(1, np.int64), horizon, intensity.driver)
    survival = deflators_on(economy, days) * np.exp(-intensity.shift(credit, t))
    return np.maximum(states_on(economy, days) + model.centre(t), 0.0), survival


@stage
def _brownian_on(driver: Driver, sampling: Sampling, last_day: int, days: IntArray) -> FloatArray:
    return _on(driver.paths(BROWNIAN, sampling, last_day).factors, days, sampling)


@stage
def _growth(
    quoted_in: SimulatedRates,
    own: SimulatedRates | None,
    driver: Driver,
    vol: float,
    drift: float,
    days: IntArray,
) -> FloatArray:
    """An asset's price over today's. `own` is a currency's own economy."""
    brownian = _brownian_on(driver, quoted_in.sampling, quoted_in.last_day, days)
    growth = vol * brownian
    growth += drift * days[:, None] / YEAR
    np.exp(growth, out=growth)
    growth /= deflators_on(quoted_in, days)
    return np.multiply(growth, deflators_on(own, days), out=growth) if own else growth


@dataclass(frozen=True, eq=False)
class SimulatedMarket(Digested):
    """Rates and prices on every path, on increasing `days` counted from the valuation date.

    `horizon` is as in `SimulatedRates`, and `compensated` as `before_default` sets it.
    """

    market: Market
    sampling: Sampling
    days: IntArray
    horizon: int = 0
    compensated: tuple[tuple[str, float, CreditCurve], ...] = ()
    price_of_risk: float = 0.0
    """If not 0, the home currency's rates follow the historical measure, which prices nothing."""

    def on_days(self, days: IntArray) -> "SimulatedMarket":
        """The same paths, read on other days."""
        if np.array_equal(days, self.days):
            return self
        return replace(self, days=days, horizon=max(self.horizon, int(self.days[-1])))

    @property
    def times(self) -> FloatArray:
        """The days as model times, in years of 365 days."""
        return self.days / YEAR

    @property
    def model(self) -> RateModel:
        """The home currency's rate model."""
        return self.market.models[0]

    @cached_property
    def economies(self) -> dict[str, SimulatedRates]:
        """Each currency's simulated rates on these days, by its code."""
        market, terms = self.market, (self.sampling, self.days, self.horizon)
        drivers = {currency: market.rate_driver(currency) for currency in market.currencies}
        if self.price_of_risk:
            drivers[market.home] = market.historical_driver(self.price_of_risk)
        return {c: SimulatedRates(market.model(c), *terms, driver) for c, driver in drivers.items()}

    @property
    def home(self) -> SimulatedRates:
        """The home currency's simulated rates."""
        return self.economies[self.market.home]

    def paths(self) -> Paths:
        """The simulated paths of the home currency's rate model."""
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
        level = np.full((rows, 1), asset.spot)
        for jumping, drop, credit in self.compensated:
            if jumping == name:
                hazard = credit.cumulative_hazard(days[:rows, None] / YEAR)
                level *= np.exp(drop * np.minimum(hazard, _MOST_HAZARD))
        return np.asarray(level * leading(growth, days, rows))

    def before_default(self, jumps: Jumps, credit: CreditCurve | None) -> "SimulatedMarket":
        """The market while a party with this credit curve survives. Each asset that will drop at
        its default drifts up by drop × hazard rate until then, which keeps its forward price.
        """
        if not (jumps and credit):
            return self
        return replace(self, compensated=tuple((name, drop, credit) for name, drop in jumps))

    def after(self, jumps: Jumps) -> "SimulatedMarket":
        """The same paths, with each asset in `jumps` lower by the share that is given for it."""
        market = self.market
        for name, drop in jumps:
            market = market.with_asset(name, max(1 - drop, 1e-12))
        return replace(self, market=market) if jumps else self
