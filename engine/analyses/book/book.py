"""A scenario made ready to simulate: the market, the dates, and each netting set's cash flows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.analyses.backtest.price_of_risk import price_of_risk
from engine.analyses.book.agreements import Schedules, schedules_of
from engine.analyses.book.market import market_of
from engine.analyses.book.trade_inputs import details_by_netting_set, pricing_context
from engine.market import dates
from engine.models import black_karasinski
from engine.models.cross_asset import Market
from engine.models.rate_model import RateModel
from engine.pricing.chebyshev import MOST_LOG_RANGE
from engine.pricing.option_values import value_today
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import Detail, LaidOut, TradeSet, bookings, cash_flows, laid_out_again
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, digest, stage
from engine.runtime.progress import track
from engine.runtime.sampling import Sampling
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.derived import per_scenario
from engine.scenario.draft import row_fault
from engine.scenario.faults import FIRST_ROW, SETTINGS, refusal
from engine.scenario.parties import NettingSet
from engine.scenario.trades import Trade
from engine.trades import PRODUCTS
from engine.trades.booking import Booking
from engine.trades.contract import PricingContext
from engine.trades.flows import present_values

MOST_DATES = 4_000


@stage
def values_today(market: Market, trade_set: TradeSet) -> FloatArray:
    """Each trade's value to the bank today, in the home currency."""
    values = np.zeros(trade_set.trades)
    for currency in trade_set.currencies:
        flows = trade_set.flows[trade_set.flows["currency"] == currency]
        own = present_values(flows, market.model(currency).curve)
        values += market.spot(currency) * np.bincount(flows["trade"], own, trade_set.trades)
    for trade, option in trade_set.options:
        values[trade] += value_today(market, option)
    return values


@dataclass(frozen=True)
class NettingSetBook(Digested):
    """A netting set's terms, trades and flows. Amounts are in the home currency, one to a trade."""

    terms: NettingSet
    trades: tuple[Trade, ...]
    details: tuple[Detail, ...]
    context: PricingContext
    laid_out: LaidOut
    market: Market
    schedules: Schedules

    @cached_property
    def digest(self) -> str:
        """The flows stand for the fixings and reference names, of which the book has others too."""
        conventions = self.context.own_indices, self.context.infers_rolls
        agreement = self.terms, self.schedules.collateral, self.schedules.reached
        return digest(
            (agreement, self.trades, self.details, conventions, self.trade_set, self.market)
        )

    @property
    def collateral_currencies(self) -> set[str]:
        """The foreign currencies in which its margin is given."""
        return self.schedules.currencies(self.terms, self.market.home)

    @property
    def trade_set(self) -> TradeSet:
        """The netting set's cash flows and options, as the pricer takes them."""
        return self.laid_out.trade_set

    def holding(self, trade_set: TradeSet) -> "NettingSetBook":
        """With these flows and options in place of its own, under the same trade numbers."""
        return replace(self, laid_out=replace(self.laid_out, trade_set=trade_set))

    def under(self, market: Market, context: PricingContext) -> "NettingSetBook":
        """The netting set in a bumped market, whose `pricing_context` this is."""
        laid_out = laid_out_again(self.laid_out, self.trades, self.details, self.context, context)
        return replace(self, context=context, laid_out=laid_out, market=market)

    def bookings(self) -> list[Booking]:
        """Each trade with its steps, legs and exercise dates."""
        return list(bookings(self.trades, self.details, self.context))

    @property
    def values(self) -> FloatArray:
        """Each trade's value to the bank today, in the home currency."""
        return values_today(self.market, self.trade_set).copy()

    @cached_property
    def assets(self) -> set[str]:
        """The currencies and equities of its live trades, and the currencies of its margin."""
        live = (t for t, day in zip(self.trades, self.trade_set.last_days, strict=True) if day)
        named = {name for trade in live for name in (*trade.currencies, trade.underlying) if name}
        return named | set(self.trade_set.currencies) | self.collateral_currencies

    @property
    def notionals(self) -> FloatArray:
        """Each trade's notional as traded, in the home currency.

        It is 0 for a matured trade whose currency is no longer in the market.
        """
        spots = {currency: self.market.spot(currency) for currency in self.market.currencies}
        return np.array([trade.notional * spots.get(trade.currency, 0.0) for trade in self.trades])


@dataclass(frozen=True)
class Book:
    """A scenario with its simulated market, and its netting sets by name."""

    scenario: Scenario
    simulated: SimulatedMarket
    netting_sets: dict[str, NettingSetBook]
    unbumped: "Book | None" = None
    """The book that this one is a bump of, whose valuation dates it keeps."""
    with_pfe: bool = True
    """False for work that needs only means, such as a bump."""

    @property
    def quantile(self) -> float | None:
        """The quantile at which its profiles measure PFE, if they do."""
        return self.scenario.simulation.quantile if self.with_pfe else None

    @property
    def dates(self) -> NDArray[np.datetime64]:
        """The calendar dates of the simulated market's days."""
        return self.calendar_dates(self.simulated.days)

    @cached_property
    def price_of_risk(self) -> float:
        """The market price of risk with which PFE is simulated: 0 if it is risk-neutral."""
        return price_of_risk(self.scenario)

    @cached_property
    def paths_digest(self) -> str:
        """A digest of the simulated market, whatever the days on which it is read."""
        return replace(self.simulated, days=self.simulated.days[:1]).digest

    def calendar_dates(self, days: IntArray) -> NDArray[np.datetime64]:
        """The calendar dates of these days, which are counted from the valuation date."""
        return (np.datetime64(self.scenario.valuation_date) + days).astype("datetime64[us]")

    def under(self, market: Market) -> "Book":
        """The book in a bumped market: what `open_book` gives for it, at a fraction of the cost.

        Raises `InputError`.
        """
        context = pricing_context(self.scenario, market)
        sets = {name: each.under(market, context) for name, each in self.netting_sets.items()}
        _check_horizons(market, sets.values())
        return replace(self, simulated=replace(self.simulated, market=market), netting_sets=sets)

    def by_counterparty(self) -> dict[str, list[NettingSetBook]]:
        """The netting sets, grouped by their counterparty's name. The result is shared."""
        return self._by_counterparty

    @cached_property
    def _by_counterparty(self) -> dict[str, list[NettingSetBook]]:
        groups = defaultdict(list)
        for netting_set in self.netting_sets.values():
            groups[netting_set.terms.counterparty].append(netting_set)
        return dict(groups)


def last_payment(netting_sets: Iterable[NettingSetBook]) -> int:
    """The day of their last payment, counted from the valuation date."""
    return max(netting_set.trade_set.last_day for netting_set in netting_sets)


@stage
def date_grid(today: date, step: str, last_day: int) -> IntArray:
    """Today + k × step, up to the first such date on or after `last_day`."""
    days = [0]
    while days[-1] < last_day:
        days.append((dates.add_tenor(today, step, len(days)) - today).days)
    return np.array(days, np.int64)


def check_horizon(currency: str, model: RateModel, years: float) -> None:
    """Raises `InputError` if the model cannot price bonds this long on its paths."""
    if model.table_nodes:
        if years > black_karasinski.MOST_YEARS:
            problem = f"is solved up to {black_karasinski.MOST_YEARS:.0f} years, not {years:.0f}"
            raise refusal(SETTINGS, problem, "Use another model.", f"rates.{currency}.model")
        return
    t = np.linspace(0, years, 64)
    edge = np.multiply.outer(np.ones(2), model.reach(t)) if model.factors == 2 else model.reach(t)
    with np.errstate(all="ignore"):
        central = model.bond_price(t, years, np.zeros_like(edge))
        log_range = np.log(model.bond_price(t, years, -edge) / central)
    if not log_range.max() <= MOST_LOG_RANGE:
        problem = f"spreads bond prices too widely to simulate over {years:.0f} years"
        key = f"rates.{currency}.{'sigma1' if model.factors == 2 else 'sigma'}"
        raise refusal(SETTINGS, problem, "Lower it, or raise the mean reversion.", key)


def _misplaced_steps(scenario: Scenario) -> Iterator[Fault]:
    trades = {trade.trade_id: trade for trade in scenario.trades} if scenario.notional_steps else {}
    for row, step in enumerate(scenario.notional_steps, FIRST_ROW):
        trade, remedy = trades.get(step.trade_id), "Delete one or the other."
        if trade and trade.final_notional is not None:
            problem = "has a final_notional"
            yield row_fault("notional_steps", row, vars(step), "trade_id", problem, remedy)
        elif trade and not PRODUCTS[trade.type].has_legs:
            problem = f"is a {trade.type}, which cannot amortise"
            yield row_fault("notional_steps", row, vars(step), "trade_id", problem, remedy)


def _unsupported(scenario: Scenario, netting_sets: Iterable[NettingSetBook]) -> Iterator[Fault]:
    """Collateral that cannot be simulated, and trades that cannot be laid out."""
    rows: dict[int, int] = {}

    def fault(table: str, record: NettingSet | Trade, *what: str) -> Fault:
        if id(record) not in rows:
            rows.update((id(each), row) for row, each in enumerate(getattr(scenario, table)))
        return row_fault(table, FIRST_ROW + rows[id(record)], vars(record), *what)

    for each in netting_sets:
        for currency in sorted(each.collateral_currencies - set(each.market.currencies)):
            problem = f"has collateral in {currency}, which is not simulated"
            remedy = f"Give {currency} a row of fx and a curve."
            yield fault("netting_sets", each.terms, "netting_set", problem, remedy)
        for index, error in each.laid_out.errors:
            yield fault("trades", each.trades[index], error.column, error.problem, error.remedy)


def _check_horizons(market: Market, netting_sets: Iterable[NettingSetBook]) -> None:
    longest = dict.fromkeys(market.currencies, 0)
    for netting_set in netting_sets:
        trade_set = netting_set.trade_set
        longest[market.home] = max(longest[market.home], trade_set.last_day)
        for currency, day in trade_set.longest_bonds:
            longest[currency] = max(longest[currency], day)
    for currency, day in longest.items():
        check_horizon(currency, market.model(currency), day / dates.YEAR)


def _lay_out(scenario: Scenario, market: Market | None = None) -> dict[str, NettingSetBook]:
    """The netting sets that have trades, by name. Raises `InputError`."""
    if not scenario.trades:
        raise refusal("trades", "has no trades", "Add a trades table with at least one row.")
    if faults := list(_misplaced_steps(scenario)):
        raise InputError(faults)
    market = market or market_of(scenario)
    context, details = pricing_context(scenario, market), details_by_netting_set(scenario)
    grouped = defaultdict(list)
    for trade in scenario.trades:
        grouped[trade.netting_set].append(trade)
    netting_sets, schedules = {}, schedules_of(scenario)
    for terms in track(scenario.netting_sets, "Laying out cash flows"):
        if trades := tuple(grouped[terms.netting_set]):
            inputs = trades, details.get(terms.netting_set, ()), context
            netting_sets[terms.netting_set] = NettingSetBook(
                terms,
                *inputs,
                cash_flows(*inputs),
                market,
                schedules.get(terms.netting_set, Schedules()),
            )
    if faults := list(_unsupported(scenario, netting_sets.values())):
        raise InputError(faults)
    if last_payment(netting_sets.values()) == 0:
        problem = f"has no payment after the valuation date, {scenario.valuation_date}"
        raise refusal("trades", problem, "Correct the valuation date, or add a live trade.")
    _check_horizons(market, netting_sets.values())
    return netting_sets


_in_own_market = per_scenario(_lay_out)


def open_book(scenario: Scenario, market: Market | None = None) -> Book:
    """Raises `InputError` if the scenario cannot be simulated. Sets with no trades are left out.

    `market` stands in for the scenario's own, on the same random numbers.
    """
    netting_sets = _lay_out(scenario, market) if market else _in_own_market(scenario)
    market = next(iter(netting_sets.values())).market
    today, settings = scenario.valuation_date, scenario.simulation
    last_day = last_payment(netting_sets.values())
    days = date_grid(today, settings.step, last_day)
    sampling = Sampling.of(settings.seed, settings.paths)
    if len(days) > MOST_DATES:
        problem = f"gives {len(days):,} dates, above the limit of {MOST_DATES:,}"
        raise refusal(SETTINGS, problem, "Use a longer step.", "simulation.step")
    return Book(scenario, SimulatedMarket(market, sampling, days), netting_sets)
