"""Funding, margin and capital beside CVA and DVA: all of a book's adjustments, and their total."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.account import Account
from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.collateral import Agreement
from engine.analyses.exposure.margin_profile import margin_profile
from engine.analyses.tables import (
    Tables,
    about,
    estimate,
    notes_in,
    notes_table,
    stack,
)
from engine.analyses.xva import funding
from engine.analyses.xva.by_name import price_name
from engine.analyses.xva.cva import Party, Relationship, party
from engine.analyses.xva.kva import FutureCapital
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.market.dates import YEAR
from engine.notes import Caution, Notes
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES
from engine.scenario import Scenario
from engine.scenario.faults import listing

_FUNDING = ("fca", "fba", "colva", "mva")
ADJUSTMENTS = (*_FUNDING, "kva")
BENEFITS = ("dva", "fba")
"""They come off a total. The other adjustments are costs."""
Amounts = dict[str, FloatArray]
"""CVA, DVA and each of the `ADJUSTMENTS`, by batch."""
_INPUTS = {
    "fca": "a borrowing_spread, or funding_spreads by tenor",
    "fba": "a lending_spread, or funding_spreads by tenor",
    "colva": "a netting set its collateral_spread",
    "mva": "a borrowing_spread, or funding_spreads by tenor",
    "kva": "a cost_of_capital",
}


def with_inputs(scenario: Scenario) -> list[str]:
    """The names in `ADJUSTMENTS` whose own inputs the scenario gives."""
    borrows, lends = (funding.FundingCurve.of(scenario, side) for side in (THEIRS, OURS))
    has_spread, cost = funding.has_collateral_spread(scenario), scenario.xva.cost_of_capital
    given = borrows, lends, has_spread, borrows, cost is not None
    return [name for name, is_given in zip(ADJUSTMENTS, given, strict=True) if is_given]


def missing_inputs(scenario: Scenario) -> Notes:
    """A note on each input whose absence leaves an adjustment blank."""
    blank = [name for name in ADJUSTMENTS if name not in with_inputs(scenario)]
    for remedy in dict.fromkeys(_INPUTS[name] for name in blank):
        names = listing([name.upper() for name in blank if _INPUTS[name] == remedy], "or")
        yield "Adjustments", f"There is no {names}. Give {remedy}."


def formula_of(counted: Iterable[str]) -> str:
    """Such as "CVA − DVA + FCA"."""
    first, *rest = counted
    return " ".join(
        [first.upper(), *(f"{'−' if n in BENEFITS else '+'} {n.upper()}" for n in rest)]
    )


def sums_by_name(book: Book, by_set: FloatArray) -> FloatArray:
    """Each counterparty's sum of rows that are in the order of `book.by_counterparty()`."""
    counts = np.array([len(own) for own in book.by_counterparty().values()])
    return np.add.reduceat(by_set, np.cumsum(counts) - counts)


def _funding_costs(pair: Relationship, netting_set: NettingSetBook) -> FloatArray:
    """Each of `_FUNDING` by batch. COLVA is 0 with no spread, whatever other netting sets have."""
    has_spread = netting_set.terms.collateral_spread is not None
    return np.array(
        [
            funding.funding_adjustment(pair, netting_set, THEIRS),
            funding.funding_adjustment(pair, netting_set, OURS),
            funding.colva(pair.book, netting_set) if has_spread else np.zeros(BATCHES),
            funding.mva(pair, netting_set),
        ]
    )


@stage
def _margin_rows(account: Account) -> dict[str, Any]:
    """For an account of one netting set. Unlike its costs, they depend on PFE's quantile."""
    book, (netting_set,) = account.book, account.netting_sets
    margin = margin_profile(book, netting_set)
    rows = slice(np.searchsorted(margin.dates.days, netting_set.trade_set.last_day) + 1)
    days = margin.dates.days[rows]
    return {
        "netting_set": netting_set.terms.netting_set,
        "counterparty": netting_set.terms.counterparty,
        "date": book.calendar_dates(days),
        "time": days / YEAR,
        **estimate("held", margin.held[rows]),
        **estimate("posted", margin.posted[rows]),
        "posted_quantile": margin.high[rows],
        **estimate("discounted_posted", margin.discounted_posted[rows]),
    }


@stage
def fund_name(pair: Relationship) -> FloatArray:
    """A counterparty's FCA, FBA, COLVA and MVA, shaped (sets, 4, batches)."""
    return np.array([_funding_costs(pair, each) for each in pair.netting_sets])


@dataclass(frozen=True)
class Adjustments:
    """Each figure is computed when it is first asked for. `regime` stands in for the scenario's
    capital_regime.
    """

    book: Book
    regime: str | None = None
    _funded: dict[str, tuple[Any, ...]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def curves(self) -> CreditCurves:
        return CreditCurves(self.book.scenario)

    @cached_property
    def bank(self) -> Party:
        """The bank itself, as a party that may default."""
        return party(self.curves, self.book.scenario.xva.own_name, OURS)

    @cached_property
    def capital(self) -> FutureCapital:
        """The book's capital today and on later days, on which KVA rests."""
        return FutureCapital.of(self.book, self.regime)

    @cached_property
    def counted(self) -> list[str]:
        """What the total adds up: all that has its inputs, but for the benefit that is not chosen.
        FBA stands in for a DVA that is blank.
        """
        scenario, given = self.book.scenario, with_inputs(self.book.scenario)
        chosen = {"both": BENEFITS, "neither": ()}.get(
            scenario.xva.benefit, (scenario.xva.benefit,)
        )
        if self.bank.credit:
            given = ["dva", *given]
        elif chosen == ("dva",):
            chosen = ("fba",)
        return ["cva", *(name for name in given if name in chosen or name not in BENEFITS)]

    def pair(self, netting_sets: list[NettingSetBook]) -> Relationship:
        """The bank's relationship with the counterparty whose netting sets these are."""
        them = party(self.curves, netting_sets[0].terms.counterparty, THEIRS)
        return Relationship(self.book, netting_sets, them, self.bank)

    def kva(self, name: str) -> FloatArray:
        """One netting set's, by batch."""
        if (cost := self.book.scenario.xva.cost_of_capital) is None:
            return np.full(BATCHES, np.nan)
        return cost * self.capital.capital_years(name, self.curves)

    def of(self, pair: Relationship, netting_set: NettingSetBook) -> Amounts:
        """All of one netting set's adjustments."""
        first = self.book.scenario.xva.first_to_default
        return {
            "cva": pair.losses(netting_set, THEIRS, first).linked.sum(axis=0),
            "dva": pair.losses(netting_set, OURS, first).linked.sum(axis=0),
            **self._known(_funding_costs(pair, netting_set)),
            "kva": self.kva(netting_set.terms.netting_set),
        }

    def _known(self, costs: FloatArray) -> Amounts:
        """Funding costs by their names. COLVA is blank if no netting set has a spread for it."""
        named = dict(zip(_FUNDING, costs, strict=True))
        if not funding.has_collateral_spread(self.book.scenario):
            named["colva"] = named["colva"] * np.nan
        return named

    def prepare(self, pair: Relationship) -> None:
        """Work out all that `added_to` needs of this counterparty's paths."""
        self._funded[pair.netting_sets[0].terms.counterparty] = (
            price_name(pair, self.book.simulated.days).amounts,
            fund_name(pair),
            [rows for each in pair.netting_sets if (rows := self.margin_rows(each))],
        )
        if self.book.scenario.xva.cost_of_capital is not None:
            for each in pair.netting_sets:
                self.capital.prepare(each.terms.netting_set)

    def total(self, amounts: Amounts) -> FloatArray:
        """What comes off the risk-free value, by batch."""
        signed = [-amounts[n] if n in BENEFITS else amounts[n] for n in self.counted]
        return np.asarray(np.sum(signed, axis=0))

    def _columns(self, amounts: Amounts) -> pd.DataFrame:
        """What an xva table gains, from amounts shaped (rows, batches)."""
        columns = dict[str, Any]()
        for name in ADJUSTMENTS:
            columns |= estimate(name, amounts[name])
        columns |= estimate("total_xva", self.total(amounts))
        return pd.DataFrame(columns | {"total_counts": formula_of(self.counted)})

    def margin_rows(self, netting_set: NettingSetBook) -> dict[str, Any] | None:
        """The columns of `initial_margin_profile`, or None if it has no initial margin. The result
        is shared.
        """
        terms = Agreement.of(netting_set, self.book.scenario)
        if terms and (terms.security.held or terms.security.posted or terms.security.dynamic):
            return _margin_rows(Account(self.book, [netting_set], to_own_end=True))
        return None

    def general_notes(self) -> Notes:
        """Why an adjustment is blank for every name, and what a reader of a total should know."""
        scenario = self.book.scenario
        yield from missing_inputs(scenario)
        if "kva" in with_inputs(scenario) and (reason := self.capital.reason):
            text = f"There is no KVA, and so no total, since today's capital is unknown. {reason}"
            yield "Adjustments", Caution(text, "counterparties")
        if set(BENEFITS) <= set(self.counted):
            yield "Adjustments", Caution("The total counts both DVA and FBA, which overlap.")
        for column in funding.SPREADS.values():
            by_tenor = any(getattr(row, column) is not None for row in scenario.funding_spreads)
            if by_tenor and getattr(scenario.xva, column) is not None:
                yield f"xva.{column}", "It is not used, since the funding spreads give it by tenor."

    def notes(self) -> Notes:
        """The general notes, and why a counterparty's or a netting set's figure is blank."""
        yield from self.general_notes()
        given = with_inputs(self.book.scenario)
        if blank := [name.upper() for name in given if name != "colva"]:
            uncurved = (name for name in self.book.by_counterparty() if not self.curves.curve(name))
            yield from about(
                uncurved, f"Without a credit curve there is no {listing(blank, 'or')}."
            )
        if "kva" in given:
            apart = sorted(self.capital.sets.keys() - self.book.netting_sets.keys())
            yield from about(
                apart, "Positions alone count in the capital profile, but have no KVA."
            )

    def added_to(self, tables: Tables) -> Tables:
        """The tables of `book_xva` with the adjustments' columns, profiles and notes."""
        groups = self.book.by_counterparty()
        for name in track([name for name in groups if name not in self._funded], "Pricing funding"):
            self.prepare(self.pair(groups[name]))
        defaults, costs, profiles = zip(*(self._funded[name] for name in groups), strict=True)
        cva, _, dva, _ = np.concatenate(defaults).swapaxes(0, 1)
        kva = [self.kva(each.terms.netting_set) for own in groups.values() for each in own]
        by_set = {"cva": cva, "dva": dva, "kva": np.array(kva)}
        by_set |= self._known(np.concatenate(costs).swapaxes(0, 1))
        added = {
            "xva": by_set,
            "counterparty_xva": {n: sums_by_name(self.book, each) for n, each in by_set.items()},
            "xva_total": {name: each.sum(axis=0, keepdims=True) for name, each in by_set.items()},
        }
        found = {
            name: pd.concat([tables[name], self._columns(amounts)], axis=1)
            for name, amounts in added.items()
        }
        margins = [rows for own in profiles for rows in own]
        if margins:
            found["initial_margin_profile"] = stack(margins)
        if "kva" in with_inputs(self.book.scenario) and not self.capital.reason:
            found["capital_profile"] = stack([self.capital.profile()])
        found["xva_notes"] = notes_table([*notes_in(tables["xva_notes"]), *self.notes()])
        return tables | found


def summed(parts: list[Amounts]) -> Amounts:
    """The sums over some netting sets, which are 0 if there are none."""
    names = ("cva", "dva", *ADJUSTMENTS)
    return {name: sum((part[name] for part in parts), np.zeros(BATCHES)) for name in names}
