"""What it costs to fund a netting set: FCA and FBA, the margin's MVA, and the collateral's COLVA.

Each figure is by batch, in the scenario's currency, and NaN if its inputs are absent.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure import collateral
from engine.analyses.exposure.close_out import carried_balance, measure_close_out
from engine.analyses.exposure.margin_profile import MarginProfile, margin_profile
from engine.analyses.exposure.security import Security
from engine.analyses.exposure.valuation_dates import ValuationDates, valuation_dates
from engine.analyses.xva.cva import Losses, Relationship
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS, DefaultExposure
from engine.market.dates import YEAR, add_tenor
from engine.pricing import pricer
from engine.pricing.date_blocks import date_blocks
from engine.pricing.linear import MarginValues
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES, batch_means
from engine.scenario import Scenario
from engine.scenario.derived import per_scenario

SPREADS = {THEIRS: "borrowing_spread", OURS: "lending_spread"}
"""The bank borrows against what the counterparty owes, and lends what it owes itself."""


@dataclass(frozen=True)
class FundingCurve:
    """Continuous spreads from today to each of `times`. The forward spread is flat between two
    times, and the last spread holds after them.
    """

    times: FloatArray
    spreads: FloatArray

    @classmethod
    def of(cls, scenario: Scenario, side: int) -> "FundingCurve | None":
        """One side's curve, from funding_spreads or else [xva]'s flat spread. None if neither."""
        column, today = SPREADS[side], scenario.valuation_date
        quotes = sorted(
            ((add_tenor(today, row.tenor) - today).days / YEAR, spread)
            for row in scenario.funding_spreads
            if (spread := getattr(row, column)) is not None
        )
        if not quotes and (flat := getattr(scenario.xva, column)) is not None:
            quotes = [(1.0, flat)]
        return cls(*np.array(quotes).T) if quotes else None

    def accrued(self, t: FloatArray) -> FloatArray:
        """The integral of the forward spread from today to each time."""
        within = np.interp(t, [0.0, *self.times], [0.0, *self.times * self.spreads])
        return np.asarray(np.where(t > self.times[-1], t * self.spreads[-1], within))


def funding_weights(pair: Relationship, dates: ValuationDates, side: int) -> FloatArray:
    """S_C S_B g for each step between the dates: what it costs to fund 1 while both parties are
    alive. Daily dates add this up day by day. A bank with no credit curve never defaults.
    """
    curve, them, us = FundingCurve.of(pair.book.scenario, side), pair.them.credit, pair.us.credit
    if curve is None or them is None:
        return np.full(len(dates.days) - 1, np.nan)
    days = dates.summed_days(int(dates.days[-1]))
    t = days / YEAR
    discounts = pair.book.simulated.model.curve.discount(t)
    growth = discounts[:-1] / discounts[1:] * np.expm1(np.diff(curve.accrued(t)))
    alive = them.survival(t[:-1]) * (us.survival(t[:-1]) if us else 1.0)
    return np.add.reduceat(alive * growth, np.searchsorted(days, dates.days[:-1]))


def in_steps(book: Book, dates: ValuationDates, on_dates: FloatArray, last_day: int) -> FloatArray:
    """A profile shaped (dates, batches) as each step meets it, by the rule that CVA follows. Steps
    that start on or after `last_day` count for nothing.
    """
    at_end = book.scenario.xva.integration == "end"
    met = on_dates[1:] if at_end else (on_dates[:-1] + on_dates[1:]) / 2
    return dates.with_error(met * (dates.days[:-1, None] < last_day))


def funded(pair: Relationship, netting_set: NettingSetBook, side: int) -> DefaultExposure:
    """The exposure that has to be funded. Of initial margin, only what the bank holds and may
    reuse lowers it: segregated margin funds nothing, and posted margin is priced by MVA.
    """
    owed = pair.default_exposure([netting_set], side)
    (own,) = owed.sets
    if not (terms := own.agreement):
        return owed
    reusable = Security(held=0.0 if terms.security.held_segregated else terms.security.held)
    return replace(owed, sets=(replace(own, agreement=replace(terms, security=reusable)),))


def funding_losses(pair: Relationship, netting_set: NettingSetBook, side: int) -> Losses:
    """FCA on the counterparty's side and FBA on the bank's, in the form of a CVA with no wrong-way
    link: its LGD is 1, and `funding_weights` stand for the default probabilities.
    """
    dates, owed = pair.dates(netting_set), funded(pair, netting_set, side)
    measured = measure_close_out(owed.simulated, owed.sets, pair.book.quantile)
    on_dates = measured.discounted_ee if side == THEIRS else measured.discounted_ene
    exposure, weights = pair.exposure(owed), funding_weights(pair, dates, side)
    return Losses(
        dates, on_dates.mean(axis=1), 1.0, weights, exposure, exposure, np.ones(len(weights))
    )


def funding_adjustment(pair: Relationship, netting_set: NettingSetBook, side: int) -> FloatArray:
    """FCA on the counterparty's side, and FBA on the bank's. Both are positive."""
    if FundingCurve.of(pair.book.scenario, side) is None:
        return np.full(BATCHES, np.nan)
    return np.asarray(funding_losses(pair, netting_set, side).linked.sum(axis=0))


def margin_terms(pair: Relationship, netting_set: NettingSetBook) -> tuple[FloatArray, FloatArray]:
    """MVA's terms for each step: the funding weight, and the discounted margin posted by batch."""
    margin: MarginProfile = margin_profile(pair.book, netting_set)
    last_day = netting_set.trade_set.last_day
    posted = in_steps(pair.book, margin.dates, margin.discounted_posted, last_day)
    return funding_weights(pair, margin.dates, THEIRS), posted


def mva(pair: Relationship, netting_set: NettingSetBook) -> FloatArray:
    """The cost of borrowing the initial margin that the bank posts, fixed or dynamic."""
    if FundingCurve.of(pair.book.scenario, THEIRS) is None:
        return np.full(BATCHES, np.nan)
    terms = collateral.Agreement.of(netting_set, pair.book.scenario)
    if not (terms and (terms.security.posted or terms.security.dynamic)):
        return np.zeros(BATCHES)
    weights, posted = margin_terms(pair, netting_set)
    return np.asarray(weights @ posted)


@stage
def discounted_balance(
    simulated: SimulatedMarket, trade_set: TradeSet, terms: collateral.Agreement
) -> FloatArray:
    """E[D C], the variation margin held after each date's call, shaped (dates, batches).

    Margin is called on these dates alone, so `terms` must have no `days_between_calls`.
    """
    means = np.zeros((len(simulated.days), BATCHES))
    paid = collateral.expected_payments(simulated.market, trade_set)
    with date_blocks(simulated, len(pricer.live_days(simulated, trade_set))) as blocks:
        for block in blocks:
            value = pricer.netted_values(block.simulated, trade_set)
            called = MarginValues(block.simulated.days[: len(value)], value, value[:0])
            balance = carried_balance(block, "balance", terms)
            held = value - collateral.uncovered(value, called, terms, paid, balance)
            held *= pricer.deflators(block.simulated)[: len(value)]
            means[block.rows(len(value))] = batch_means(held)
    return means


def cash_terms(book: Book, netting_set: NettingSetBook) -> tuple[FloatArray, FloatArray]:
    """COLVA's terms for each step: its length in years, and the discounted cash held by batch."""
    terms, trade_set = collateral.Agreement.of(netting_set, book.scenario), netting_set.trade_set
    assert terms
    # The balance follows the value, and so needs the dates of the exposure before collateral.
    dates = valuation_dates(book, [netting_set], "netted")
    on_dates = replace(terms, security=Security(), days_between_calls=0)
    balance = discounted_balance(dates.simulated, trade_set, on_dates)
    assets = netting_set.schedules.assets(netting_set.terms, "variation", netting_set.market.home)
    in_cash = sum(row.share or 0.0 for row in assets if row.asset == "cash")
    return np.diff(dates.times), in_cash * in_steps(book, dates, balance, trade_set.last_day)


@per_scenario
def has_collateral_spread(scenario: Scenario) -> bool:
    """Whether any netting set states a `collateral_spread`, which COLVA needs."""
    return any(terms.collateral_spread is not None for terms in scenario.netting_sets)


def colva(book: Book, netting_set: NettingSetBook) -> FloatArray:
    """The cost of the spread that the bank pays on cash held, less what it earns on cash posted."""
    terms = netting_set.terms
    if not has_collateral_spread(book.scenario):
        return np.full(BATCHES, np.nan)
    if not (terms.margined and terms.collateral_spread and netting_set.trade_set.last_day):
        return np.zeros(BATCHES)
    years, cash = cash_terms(book, netting_set)
    return np.asarray(terms.collateral_spread * years @ cash)
