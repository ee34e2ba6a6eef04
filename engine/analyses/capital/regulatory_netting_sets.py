"""Netting sets as the rules see them.

A row of the netting_sets table is called an agreement here. It is usually one regulatory netting
set. Without netting each of its trades is one, and so is a trade with specific wrong-way risk.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.agreements import Schedules, dynamic_margins, schedules_of
from engine.analyses.book.book import open_book
from engine.analyses.book.haircuts import HOLDING_DAYS, unmargined_days
from engine.analyses.capital import parameters as rules
from engine.analyses.capital.collateral import Holding, holdings
from engine.analyses.capital.margin import (
    is_fully_margined,
    margin_period,
    receives_margin,
    variation_margin,
)
from engine.analyses.capital.notes import summary
from engine.analyses.capital.regulatory_trades import RegulatoryTrades
from engine.analyses.capital.rulebooks import Rulebook
from engine.analyses.exposure.margin_profile import margins_today
from engine.runtime.arrays import FloatArray, IntArray
from engine.scenario import Scenario
from engine.scenario.parties import NettingSet


def named_counterparties(scenario: Scenario) -> dict[str, str]:
    """The counterparty that the positions name for each of their netting sets."""
    return {row.netting_set: row.counterparty for row in scenario.positions if row.counterparty}


def terms_in_use(scenario: Scenario, trades: RegulatoryTrades) -> tuple[NettingSet, ...]:
    """The agreements that have a trade or position, with their thresholds at today's ratings.

    Those that netting_sets lacks come last. Dynamic margin counts at today's amount.
    """
    schedules = schedules_of(scenario)
    stated = {
        terms.netting_set: schedules.get(terms.netting_set, Schedules()).in_force(terms)
        for terms in scenario.netting_sets
    }
    if (
        dynamic := [name for name, terms in stated.items() if dynamic_margins(terms)]
    ) and scenario.trades:
        book = open_book(scenario)
        for name in dynamic:  # What is posted is segregated, and so is not at risk.
            own = book.netting_sets.get(name)
            held = margins_today(book, own)[0] if own else stated[name].initial_margin_held
            stated[name] = replace(
                stated[name], initial_margin_held=held, initial_margin_posted=0.0
            )
    used = dict.fromkeys(trades.rows["netting_set"].unique())
    named = named_counterparties(scenario)
    return (
        *(terms for name, terms in stated.items() if name in used),
        *(
            NettingSet(
                netting_set=name, counterparty=named.get(name, name), netting=True, margined=False
            )
            for name in used
            if name not in stated
        ),
    )


@dataclass(frozen=True)
class Margin:
    """Arrays over the regulatory netting sets. `variation` is the balance, negative if posted.

    The `threshold` and `mta` are the counterparty's, and `mpor_days` is SA-CCR's margin period.
    """

    margined: Any
    variation: FloatArray
    threshold: FloatArray
    mta: FloatArray
    mpor_days: FloatArray


@dataclass(frozen=True)
class Collateral:
    """Each regulatory netting set's collateral after haircuts: held, less posted.

    `total` is variation margin plus `nica`, the net independent collateral amount. `cash` is the
    variation margin that is in cash, before haircuts.
    """

    total: FloatArray
    nica: FloatArray
    cash: FloatArray


@dataclass(frozen=True)
class RegulatoryNettingSets:
    """The book's trades, grouped into the netting sets that the rules recognise.

    `of_trade` gives the set of each row of `trades`. For each set, `first_trade` is its first row
    and `set_of` its agreement's place in `terms`. `alone` marks the sets of a single trade that
    nets with nothing, and `wrong_way` those that are alone for specific wrong-way risk.
    """

    trades: RegulatoryTrades
    terms: tuple[NettingSet, ...]
    schedules: Mapping[str, Schedules]
    rulebook: Rulebook
    of_trade: IntArray
    first_trade: IntArray
    set_of: IntArray
    alone: Any
    wrong_way: Any

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        trades: RegulatoryTrades,
        terms: tuple[NettingSet, ...],
        rulebook: Rulebook,
    ) -> "RegulatoryNettingSets":
        """Group the trades into regulatory netting sets, under these agreements and rules."""
        names = pd.Index([each.netting_set for each in terms])
        agreement = names.get_indexer(pd.Index(trades.rows["netting_set"])).astype(np.int64)
        wrong_way = trades.rows["wrong_way"].to_numpy(bool) & rulebook.separates_wrong_way
        alone = wrong_way | ~np.array([each.netting for each in terms])[agreement]
        keys = agreement * (len(agreement) + 1) + np.where(alone, trades.trade_numbers + 1, 0)
        _, first, of_trade = np.unique(keys, return_index=True, return_inverse=True)
        return cls(
            trades,
            terms,
            schedules_of(scenario),
            rulebook,
            of_trade,
            first,
            agreement[first],
            alone[first],
            wrong_way[first],
        )

    def __len__(self) -> int:
        return len(self.set_of)

    @cached_property
    def _rows_by_agreement(self) -> list[IntArray]:
        agreements = self.set_of[self.of_trade]
        ends = np.cumsum(np.bincount(agreements, minlength=len(self.terms)))
        return np.split(np.argsort(agreements, kind="stable"), ends[:-1])

    def rows_of(self, agreement: int) -> IntArray:
        """The numbers of the rows of `trades` that are under one of `terms`."""
        return self._rows_by_agreement[agreement]

    def total(self, by_trade: Any) -> FloatArray:
        """Sums over the trades of each regulatory netting set."""
        return np.bincount(self.of_trade, by_trade, len(self)).astype(float)

    def by_set(self, values: Any) -> FloatArray:
        """Sums over the regulatory netting sets of each agreement."""
        return np.bincount(self.set_of, values, len(self.terms)).astype(float)

    def from_terms(self, by_agreement: Any) -> Any:
        """Each agreement's value, repeated for each of its regulatory netting sets."""
        return np.array(by_agreement)[self.set_of]

    @cached_property
    def value(self) -> FloatArray:
        """Each set's value to the bank today, before collateral: the sum of its trades' `mtm`."""
        return self.total(self.trades.numbers("mtm"))

    @cached_property
    def trades_by_set(self) -> list[int]:
        """The number of live trades under each agreement."""
        live = np.flatnonzero(self.trades.numbers("notional") > 0)
        rows = live[np.unique(self.trades.trade_numbers[live], return_index=True)[1]]
        counts = np.bincount(self.set_of[self.of_trade[rows]], minlength=len(self.terms))
        return [int(count) for count in counts]

    @cached_property
    def maturity(self) -> FloatArray:
        """The trades' years to maturity, weighted by notional (CRE32.49)."""
        rows, years = self.trades.rows, self.trades.numbers("maturity_years")
        notional = rows["notional"].mask(rows["embedded"], 0.0).to_numpy()
        return ratio(self.total(notional * years), self.total(notional), 0.0)

    @cached_property
    def longest_maturity(self) -> FloatArray:
        """The longest remaining maturity among each set's trades, in years."""
        longest = np.zeros(len(self))
        np.maximum.at(longest, self.of_trade, self.trades.numbers("maturity_years"))
        return longest

    @cached_property
    def may_be_short_term(self) -> Any:
        """Whether a set is fully margined and has under a year left, as CRE32.51 requires."""
        margined = self.from_terms(list(map(is_fully_margined, self.terms))) & ~self.alone
        unmargined_trades = self.total(self.trades.numbers("outside_csa"))
        return margined & (self.longest_maturity < 1) & (unmargined_trades == 0)

    @cached_property
    def least_maturity(self) -> FloatArray:
        """The floor on effective maturity: a year, or ten days for short margined trades."""
        stated = self.from_terms([bool(each.short_term) for each in self.terms])
        short = rules.SHORT_TERM_DAYS / rules.BUSINESS_DAYS
        return np.where(stated & self.may_be_short_term, short, rules.IRB_MATURITY["least"])

    @cached_property
    def margin(self) -> Margin:
        """A trade that stands alone has no collateral and is not margined."""
        terms, rows = self.terms, self.trades.rows
        called_on = self.by_set(
            self.total(rows["mtm"].mask(rows["outside_csa"], 0.0)) * ~self.alone
        )

        def netted(by_agreement: Any) -> FloatArray:
            return np.where(self.alone, 0.0, self.from_terms(list(by_agreement)))

        counts = zip(terms, self.trades_by_set, strict=True)
        return Margin(
            margined=netted(map(receives_margin, terms)) > 0,
            variation=netted(map(variation_margin, terms, called_on)),
            threshold=netted(each.threshold or 0.0 for each in terms),
            mta=netted(each.mta or 0.0 for each in terms),
            mpor_days=netted(margin_period(each, count, self.rulebook) for each, count in counts),
        )

    def liquidation_days(self, margined: Any) -> FloatArray:
        """The business days of SA-CCR's haircuts, if the marked sets are treated as margined."""
        unmargined = unmargined_days(self.longest_maturity)
        if self.rulebook.haircuts_over_a_year:
            unmargined[:] = rules.BUSINESS_DAYS
        return np.where(margined, self.margin.mpor_days, unmargined)

    def holdings(self, days: FloatArray) -> Iterator[tuple[int, Holding]]:
        """Each asset of the collateral, with its set's number. `days` has one for each set."""
        variation, home = self.margin.variation, self.trades.currency
        for at in np.flatnonzero(~self.alone).tolist():
            terms = self.terms[self.set_of[at]]
            schedules = self.schedules.get(terms.netting_set, Schedules())
            for holding in holdings(terms, schedules, home, float(variation[at]), float(days[at])):
                yield at, holding

    def collateral(self, days: FloatArray | None = None) -> Collateral:
        """Each set's collateral, after haircuts over `days` business days.

        The methods before SA-CCR give no `days`, and take the margin period or else the usual
        holding period.
        """
        if days is None:
            days = np.where(self.margin.margined, self.margin.mpor_days, HOLDING_DAYS)
        total, nica, cash = np.zeros((3, len(self)))
        for at, holding in self.holdings(days):
            total[at] += holding.value
            if holding.margin != "variation":
                nica[at] += holding.value
            elif holding.asset == "cash":
                cash[at] += holding.market_value
        return Collateral(total, nica, cash)

    @cached_property
    def names(self) -> pd.DataFrame:
        """Each set's `netting_set`, and its `single_trade` if it is one trade alone."""
        first = self.trades.rows.iloc[self.first_trade].reset_index(drop=True)
        return first[["netting_set"]].assign(single_trade=first["trade_id"].where(self.alone, ""))

    def table(self, sets: Any, columns: dict[str, Any]) -> pd.DataFrame:
        """A method's table, whose rows belong to the regulatory netting sets `sets`.

        The rows of specific wrong-way trades are dropped, since no method applies to them.
        """
        plain = {k: v.array if isinstance(v, pd.Series) else v for k, v in columns.items()}
        names: pd.DataFrame = self.names.iloc[sets]
        rows = names.reset_index(drop=True).assign(**plain)
        return rows[~self.wrong_way[sets]].reset_index(drop=True) if self.wrong_way.any() else rows

    def trade_table(self, columns: dict[str, Any], *, embedded: bool) -> pd.DataFrame:
        """A method's table of trades, with or without the options `embedded` in them."""
        rows = self.trades.rows
        if embedded:
            return self.table(self.of_trade, columns | {"part": rows["part"]})
        several = np.bincount(self.trades.trade_numbers, ~rows["embedded"]) > 1
        part = rows["part"].where(several[self.trades.trade_numbers], "")
        table = self.table(self.of_trade, columns | {"part": part, "embedded": rows["embedded"]})
        return table[~table.pop("embedded")].reset_index(drop=True)

    def reasons(self, by_trade: "pd.Series[str]") -> list[str]:
        """Why each agreement has no EAD, from what a method says of each trade. "" if it has."""
        by_trade = by_trade.mask(self.wrong_way[self.of_trade], "")
        reasons, at = [""] * len(self.terms), np.flatnonzero(by_trade != "")
        found: dict[int, list[tuple[str, str]]] = {}
        ids = self.trades.rows["trade_id"].iloc[at].tolist()
        sets = self.set_of[self.of_trade[at]].tolist()
        for index, trade_id, reason in zip(sets, ids, by_trade.iloc[at].tolist(), strict=True):
            found.setdefault(index, []).append((trade_id, reason))
        for index, pairs in found.items():
            reasons[index] = summary(*zip(*pairs, strict=True))
        return reasons


def ratio(top: FloatArray, bottom: FloatArray, otherwise: float) -> FloatArray:
    """top / bottom, or `otherwise` where the bottom is 0."""
    out = np.full(np.shape(top), otherwise)
    np.divide(top, bottom, out=out, where=bottom != 0)
    return out
