"""The seller's cash flows. Nothing is paid in or taken out: the cash account funds them all."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator as Random
from numpy.typing import NDArray

from engine.models.basket.hedge import Position, QuoteTable, position, strikes
from engine.models.basket.swaps import Legs, Market
from engine.models.square_root import SquareRootProcess
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import Digested

ITEMS = (
    "ftd_premium",
    "ftd_loss",
    "cds_premiums",
    "rolls",
    "cds_protection",
    "unwind",
    "bond",
    "costs",
)
"""The first two are all that an unhedged seller has."""
Flows = dict[str, FloatArray]
_RATE_STEPS_PER_YEAR = 12


@dataclass(frozen=True)
class Strategy(Digested):
    """Trades are at `market`'s prices, in the amounts that `model` prescribes.

    Half of `bid_offer`, a spread a year, is paid on each notional traded. With `gross`, a roll
    trades all of the old contracts and all of the new, rather than the difference.
    """

    market: Market
    model: Market
    rolled: bool
    stochastic: bool
    rebalances_per_year: int
    bid_offer: float = 0.0
    gross: bool = False

    def _every(self, per_year: int) -> FloatArray:
        return np.round(np.arange(math.ceil(self.market.maturity * per_year - 1e-6)) / per_year, 12)

    @property
    def trade_times(self) -> FloatArray:
        """The times, in years, at which the hedge is rebalanced."""
        return self._every(self.rebalances_per_year)

    def times(self, *more: FloatArray) -> FloatArray:
        """The sorted times of all trades and payments, together with those in `more`.

        A stochastic short rate is sampled at least monthly.
        """
        sparse = self.stochastic and self.rebalances_per_year < _RATE_STEPS_PER_YEAR
        monthly = self._every(_RATE_STEPS_PER_YEAR if sparse else self.rebalances_per_year)
        return np.unique(np.concatenate([self.trade_times, monthly, self.market.payments, *more]))


def sample_rates(
    process: SquareRootProcess, r0: float, t: FloatArray, random: Random, paths: int
) -> FloatArray:
    """Exact short rates, shaped (times, paths)."""
    rates = np.full((t.size, paths), r0)
    for step, dt in enumerate(np.diff(t)):
        rates[step + 1] = process.step(random, rates[step], dt)
    return rates


def interest(
    process: SquareRootProcess, start: FloatArray, end: FloatArray, dt: Floats
) -> FloatArray:
    """∫r over a step, from its ends: the trapezoid, bent so as to be exact with no volatility."""
    weight = np.tanh(process.k * dt / 2) / process.k if process.k > 1e-12 else dt / 2
    return np.asarray(process.theta * dt + (start + end - 2 * process.theta) * weight)


@dataclass(frozen=True)
class HedgedBook:
    """The book at each time, after trading, for as long as no name defaults: (times, paths)."""

    held: Position
    flows: Flows
    deflators: FloatArray
    cds: Legs
    ftd: Legs
    bond_prices: FloatArray


class Ledger:
    """A strategy on a grid of times, for short rates within the range of `rates`."""

    def __init__(self, strategy: Strategy, t: FloatArray, rates: FloatArray) -> None:
        self.strategy, self.t, market = strategy, t, strategy.market
        constant = not strategy.stochastic
        self._prices = QuoteTable(market, t, rates, constant)
        agrees = strategy.model.digest == market.digest
        self._beliefs = None if agrees else QuoteTable(strategy.model, t, rates, constant)
        self._trades: NDArray[np.bool_] = np.isin(t, strategy.trade_times)
        self._trades[-1] = True
        self._last_trade = np.maximum.accumulate(np.arange(t.size) * self._trades)
        self._accruals = np.zeros((t.size, 1))
        self._accruals[np.searchsorted(t, market.payments), 0] = market.accruals

    def run(self, rates: FloatArray) -> HedgedBook:
        """The strategy's positions and cash flows along short rates shaped (times, paths)."""
        strategy, market = self.strategy, self.strategy.market
        now = self._prices.at(rates)
        if self._beliefs is None:
            held = position(self._prices, rates, now, strategy.rolled)
        else:
            wanted = position(self._beliefs, rates, self._beliefs.at(rates), strategy.rolled)
            held = Position(wanted.ratios, strikes(market, now.cds, strategy.rolled), wanted.bonds)
        held.ratios[-1] = 0
        if not self._trades.all():
            held = Position(*(each[self._last_trade] for each in vars(held).values()))

        bought = np.diff(held.ratios, axis=0, prepend=0.0)
        running = held.ratios * held.strikes
        premiums = np.zeros_like(rates)
        premiums[1:] = -running[:-1].sum(axis=1) * self._accruals[1:]
        # The old contracts are sold at their value, and the new ones bought at theirs.
        rolls = (
            np.diff(running, axis=0, prepend=0.0) * now.cds.annuity - bought * now.cds.protection
        )
        prices = market.process.bond_price(market.maturity - self.t[:, None], rates)
        flows = {
            "ftd_premium": np.broadcast_to(market.ftd_spread * self._accruals, rates.shape),
            "cds_premiums": premiums,
            "rolls": rolls.sum(axis=1),
            "bond": -np.diff(held.bonds, axis=0, prepend=0.0) * prices,
        }
        if strategy.bid_offer:
            traded = np.abs(bought)
            if strategy.gross and strategy.rolled:
                both = np.abs(held.ratios) + np.abs(held.ratios - bought)
                traded = both * self._trades[:, None, None]
            flows["costs"] = -strategy.bid_offer / 2 * (traded * now.cds.stub_annuity).sum(axis=1)
        deflators = np.ones_like(rates)
        accrued = interest(market.process, rates[:-1], rates[1:], np.diff(self.t)[:, None])
        deflators[1:] = np.exp(-accrued.cumsum(axis=0))
        return HedgedBook(held, flows, deflators, now.cds, now.ftd, prices)

    def close(
        self, held: Position, t: FloatArray, r: FloatArray, first: IntArray, survivors: Legs
    ) -> Flows:
        """The flows at a first default, for paths along the first axis. Losses are at their
        value then, even if they are paid at maturity.
        """
        market, paths = self.strategy.market, np.arange(t.size)
        loss = market.basket.lgd[first] * market.loss_factor(t, r)
        kept = held.ratios * (np.arange(market.basket.size) != first[:, None])
        values = survivors.value(held.strikes[..., None])[..., 0]
        risk = (np.abs(kept) * survivors.stub_annuity[..., 0]).sum(axis=1)
        return {
            "ftd_loss": -loss,
            "cds_protection": held.ratios[paths, first] * loss,
            "unwind": (kept * values).sum(axis=1),
            "bond": held.bonds * market.process.bond_price(market.maturity - t, r),
            "costs": -self.strategy.bid_offer / 2 * risk,
        }


def held_at(account: HedgedBook, steps: IntArray, paths: IntArray) -> Position:
    """The position held at each pair of a time step and a path."""
    held = account.held
    return Position(
        held.ratios[steps, :, paths], held.strikes[steps, :, paths], held.bonds[steps, paths]
    )
