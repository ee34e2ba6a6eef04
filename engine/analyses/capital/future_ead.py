"""One netting set's expected EAD on later days, by SA-CCR or CEM.

The add-on is that of the aged trades. The replacement cost and the multiplier are worked out on
each simulated path, with the variation margin that the agreement calls on that path's value.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.analyses.book.account import Account
from engine.analyses.book.agreements import BANK, COUNTERPARTY, Schedules, call_terms
from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.ageing import AgedTrades, aged, last_days
from engine.analyses.capital.cem import trade_add_ons
from engine.analyses.capital.collateral import holdings
from engine.analyses.capital.exposures import Exposures
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets, ratio
from engine.analyses.capital.sa_ccr import AddOns, multiplier, premium_caps
from engine.analyses.exposure.margin_profile import margin_profile
from engine.analyses.exposure.valuation_dates import ValuationDates, valuation_dates
from engine.pricing import pricer
from engine.pricing.date_blocks import DateBlock, date_blocks
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import Digested, digest, stage
from engine.runtime.sampling import BATCHES, Sampling, batch_means
from engine.scenario import Scenario
from engine.scenario.derived import per_scenario
from engine.scenario.parties import NettingSet

_MOST_ROWS, _MOST_VALUES = 100_000, 200_000
"""So many aged trades, and so many values on paths, are held at once."""
_LONE_PATHS = 1_000
"""A trade that nets with nothing needs values of its own, and is given no more paths than this."""
_POSITION_STEP = 30


@dataclass(frozen=True)
class FutureEad:
    """One netting set's expected EAD on later days.

    On `days`, counted from today: `ead` by batch, shaped (days, batches), and the fields of
    `Exposures` that have these names, shaped (days,). `error` is that of its valuation dates.
    """

    days: IntArray
    error: float
    ead: FloatArray
    irb_maturity: FloatArray
    discounted: FloatArray
    full_loss: FloatArray


def _called(terms: NettingSet, value: FloatArray) -> FloatArray:
    """The variation margin held (negative if posted), with no minimum transfer or rounding."""
    theirs = math.inf if terms.posted_by == "bank" else call_terms(terms, COUNTERPARTY).threshold
    ours = math.inf if terms.posted_by == "counterparty" else call_terms(terms, BANK).threshold
    return value - np.clip(value, -ours, theirs)


@per_scenario
def _capital_settings(scenario: Scenario) -> str:
    return digest((scenario.valuation_date, repr(scenario.capital), scenario.rate_shifts))


@dataclass(frozen=True, eq=False)
class Projection(Digested):
    """The agreement numbered `at` in `sets`. `alpha` is SA-CCR's, or None for CEM."""

    book: Book
    sets: RegulatoryNettingSets
    at: int
    alpha: float | None

    @property
    def terms(self) -> NettingSet:
        """The netting set's row of netting_sets."""
        return self.sets.terms[self.at]

    @property
    def netting_set(self) -> NettingSetBook | None:
        """The netting set's simulated trades, or None if it has positions alone."""
        return self.book.netting_sets.get(self.terms.netting_set)

    @cached_property
    def rows(self) -> IntArray:
        """The indices of this netting set's rows among the regulatory trades."""
        return self.sets.rows_of(self.at)

    @cached_property
    def last_day(self) -> int:
        return int(last_days(self.sets.trades, self.rows, self.netting_set).max())

    @cached_property
    def dates(self) -> ValuationDates:
        """Its valuation dates, and then monthly ones for as long as a position outlives them."""
        own = self.netting_set
        dates = valuation_dates(self.book, [own]) if own else ValuationDates(self.book.simulated)
        days = dates.days if own else dates.days[:1]
        if (last := self.last_day) > days[-1]:
            days = np.union1d(days, [*range(days[-1], last, _POSITION_STEP), last - 1, last])
        return replace(dates, simulated=dates.simulated.on_days(days))

    @cached_property
    def digest(self) -> str:
        own, sets, name = self.netting_set, self.sets, self.terms.netting_set
        shared = _capital_settings(self.book.scenario)
        return digest(
            (
                Account(self.book, [own], with_pfe=False) if own else self.book.paths_digest,
                (shared, self.terms, self.alpha, repr(sets.rulebook)),
                sets.schedules.get(name, Schedules()).collateral,
                (sets.wrong_way[sets.of_trade[self.rows]], sets.trades.row_digests[self.rows]),
            )
        )

    @cached_property
    def margin_shape(self) -> FloatArray:
        """The initial margin that is expected to be held on each date, less today's."""
        if not (self.netting_set and self.terms.initial_margin_model == "dynamic"):
            return np.zeros(len(self.dates.days))
        margin = margin_profile(self.book, self.netting_set)
        held = margin.held.mean(axis=1)
        return np.asarray(np.interp(self.dates.days, margin.dates.days, held) - held[0])

    def _trades(
        self, unit: int, simulated: SimulatedMarket
    ) -> tuple[SimulatedMarket, TradeSet] | None:
        """The simulated trades of one of today's regulatory netting sets, and their paths."""
        rows = self.rows[self.sets.of_trade[self.rows] == unit]
        names = {self.sets.trades.simulated_ids[row] for row in rows.tolist()} - {None}
        if not (names and (own := self.netting_set)):
            return None
        inside = np.array([trade.trade_id in names for trade in own.trades])
        if inside.all():
            return simulated, own.trade_set
        if not self.sets.alone[unit]:
            return simulated, own.trade_set.without(np.flatnonzero(~inside))
        few = Sampling.of(simulated.sampling.seed, min(simulated.sampling.paths, _LONE_PATHS))
        return replace(simulated, sampling=few), own.trade_set.only(int(inside.argmax()))

    def values(self, unit: int, block: DateBlock) -> tuple[FloatArray, FloatArray]:
        """Σ V_i and, for CEM, Σ V_i⁺ over its simulated trades, shaped (live dates in the block,
        paths)."""
        if not (found := self._trades(unit, block.simulated)):
            return np.zeros((0, BATCHES)), np.zeros((0, BATCHES))
        if self.alpha is None:
            return pricer.gross_values(*found)
        return (value := pricer.netted_values(*found)), value

    def collateral(self, value: FloatArray, rows: IntArray, days: float) -> tuple[Floats, Floats]:
        """C and the part of it that is not variation margin, with haircuts over so many days."""
        terms, home = self.terms, self.sets.trades.currency
        schedules = self.sets.schedules.get(terms.netting_set, Schedules())

        def worth(variation: float, margin: str | None = None) -> float:
            found = holdings(terms, schedules, home, variation, days)
            return sum(each.value for each in found if margin in (None, each.margin))

        nica: Floats = worth(0.0)
        if held := terms.initial_margin_held:
            each_unit = worth(0.0, "initial_held") / (held + max(terms.independent_amount or 0, 0))
            nica = nica + each_unit * self.margin_shape[rows, None]
        if not terms.margined:
            return nica, nica
        called = _called(terms, value)
        if schedules.collateral:
            called *= np.where(called > 0, worth(1.0, "variation"), -worth(-1.0, "variation"))
        return called + nica, nica


@dataclass(frozen=True)
class _Formula:
    """EAD on paths, for the regulatory netting sets `at` of `later`, which all come from one of
    today's. `rows` are their places among the projection's dates.
    """

    of: Projection
    later: AgedTrades

    @cached_property
    def add_ons(self) -> dict[bool, FloatArray]:
        """SA-CCR's, without and with margin."""
        sets = self.later.sets
        cases = (False, True) if sets.margin.margined.any() else (False,)
        return {case: AddOns(sets, sets.margin.margined & case).total for case in cases}

    @cached_property
    def caps(self) -> FloatArray:
        return premium_caps(self.later.sets)

    @cached_property
    def gross_add_ons(self) -> FloatArray:
        return self.later.sets.total(trade_add_ons(self.later.sets.trades))

    def _held(
        self, at: IntArray, rows: IntArray, value: FloatArray, margined: bool
    ) -> tuple[Floats, Floats]:
        sets = self.later.sets
        if sets.alone[at[0]]:
            return 0.0, 0.0
        days = sets.liquidation_days(sets.margin.margined & margined)[at[0]]
        return self.of.collateral(value, rows, float(days))

    def sa_ccr(self, at: IntArray, rows: IntArray, value: FloatArray) -> FloatArray:
        margin = self.later.sets.margin

        def treated(margined: bool) -> FloatArray:
            collateral, nica = self._held(at, rows, value, margined)
            uncovered, add_on = value - collateral, self.add_ons[margined][at, None]
            uncalled = margin.threshold[at, None] + margin.mta[at, None] - nica if margined else 0.0
            cost = np.maximum(uncovered, np.maximum(uncalled, 0.0))
            return np.asarray(cost + multiplier(uncovered, add_on) * add_on)

        ead = (
            np.minimum(treated(False), treated(True)) if margin.margined[at[0]] else treated(False)
        )
        return np.fmin((self.of.alpha or 1.0) * ead, self.caps[at, None])

    def cem(self, at: IntArray, rows: IntArray, value: FloatArray, gains: FloatArray) -> FloatArray:
        sets, cost, share = self.later.sets, np.maximum(value, 0), rules.CEM_UNNETTED_SHARE
        gains = gains + sets.total(np.maximum(sets.trades.numbers("mtm"), 0))[at, None]
        add_on = (share + (1 - share) * ratio(cost, gains, 1.0)) * self.gross_add_ons[at, None]
        held = self._held(at, rows, value, True)[0]
        held = np.where(held < 0, np.minimum(held - np.minimum(value, 0), 0), held)
        return np.asarray(np.maximum(cost + add_on - held, 0))


def _on_rows(values: FloatArray, rows: IntArray) -> FloatArray:
    """Rows after the last are 0."""
    found, live = np.zeros((len(rows), values.shape[1])), rows < len(values)
    found[live] = values[rows[live]]
    return found


def _on_some_days(of: Projection, block: DateBlock, rows: IntArray) -> tuple[FloatArray, ...]:
    """The fields of `FutureEad` after its first two, for some of a block's dates."""
    today = of.book.scenario.valuation_date
    later = aged(of.sets, of.at, of.netting_set, today, of.dates.days[rows])
    sets, formula = later.sets, _Formula(of, later)
    ead = np.zeros((len(sets), BATCHES))
    for unit in np.unique(later.unit).tolist():
        own = np.flatnonzero(later.unit == unit)
        if of.sets.wrong_way[unit]:
            ead[own] = sets.total(sets.trades.rows["jump_to_default"])[own, None]
            continue
        net, gains = of.values(unit, block)
        for at in np.array_split(own, min(len(own) * net.shape[1] // _MOST_VALUES + 1, len(own))):
            on = rows[later.day[at]]
            value = _on_rows(net, on - block.first) + sets.value[at, None]
            if of.alpha is None:
                ead[at] = batch_means(formula.cem(at, on, value, _on_rows(gains, on - block.first)))
            else:
                ead[at] = batch_means(formula.sa_ccr(at, on, value))
    mean = Exposures.of(sets, ead.mean(axis=1), [""] * len(rows), dict)
    np.add.at(by_day := np.zeros((len(rows), BATCHES)), sets.set_of, ead)
    return by_day, np.nan_to_num(mean.irb_maturity, nan=1.0), mean.discounted, mean.full_loss


@stage
def future_ead(of: Projection) -> FutureEad:
    """A netting set's EAD on the projection's dates. It is 0 once every trade has matured."""
    days = of.dates.days
    live, parts = np.flatnonzero(days < max(of.last_day, 1)), []
    with date_blocks(of.dates.simulated, len(live)) as blocks:
        for block in blocks:
            own = live[block.first : block.stop]
            count = min(len(own) * len(of.rows) // _MOST_ROWS + 1, max(len(own) // 8, 1))
            parts += [_on_some_days(of, block, rows) for rows in np.array_split(own, count)]
    ead, maturity, discounted, full_loss = (
        np.concatenate(each) for each in zip(*parts, strict=True)
    )
    rest = 0, len(days) - len(live)
    return FutureEad(
        days,
        of.dates.error,
        np.pad(ead, (rest, (0, 0))),
        np.pad(maturity, rest, "edge"),
        np.pad(discounted, rest),
        np.pad(full_loss, rest),
    )
