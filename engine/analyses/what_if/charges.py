"""What to charge for a new trade: the adjustments that it adds to the book, and its break-even."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.agreements import dynamic_margins
from engine.analyses.book.book import Book, NettingSetBook, open_book
from engine.analyses.exposure.margin_profile import modelled_margin
from engine.analyses.tables import one_estimate
from engine.analyses.what_if.tickets import Ticket, with_ticket
from engine.analyses.xva.adjustments import BENEFITS, Adjustments, Amounts, summed
from engine.analyses.xva.methods import in_basis_points, risky_annuity
from engine.notes import Caution, Notes
from engine.pricing.trade_set import cash_flows
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES
from engine.scenario import Scenario
from engine.scenario.parties import NettingSet
from engine.scenario.placeholders import placeholders
from engine.scenario.trades import Trade
from engine.trades import PRODUCTS

CHARGES = ("cva", "dva", "fva", "colva", "mva", "kva")
MOST_COMPARED = 12
_CLEARING_HOUSE = {"rating": "AAA", "sector": "financial", "recovery": 0.4, "hazard_rate": 0.0}
_DYNAMIC = {"margined": True, "initial_margin_model": "dynamic"}
AGREEMENTS: dict[str, dict[str, Any]] = {
    "Unsecured": {"margined": False},
    "Under a CSA": {"margined": True},
    "With initial margin": _DYNAMIC,
    "Cleared": _DYNAMIC | {"clearing_role": "member", "mpor_days": 5},
}


def _with_margin_called(before: Book, scenario: Scenario, name: str) -> Book:
    """The book with its new trade. A stated dynamic margin moves as the model's margin does."""
    after = open_book(scenario)
    old, new = before.netting_sets.get(name), after.netting_sets[name]
    stated = dynamic_margins(new.terms) or (None, None)
    if not (old and any(stated) and (modelled := modelled_margin(before, old))):
        return after
    growth = modelled_margin(after, new) / modelled
    held, posted = (amount and amount * growth for amount in stated)
    amounts = {"initial_margin_held": held, "initial_margin_posted": posted}
    return open_book(scenario.edit("netting_sets", name, **amounts))


@dataclass(frozen=True)
class Increment:
    """What the last trade of `after` adds. Both books are valued on the same paths and dates."""

    before: Adjustments
    after: Adjustments

    @classmethod
    def of(cls, scenario: Scenario, ticket: Ticket, regime: str | None = None) -> "Increment":
        """For the ticket's trade, struck at mid-market. Raises `InputError`."""
        before = open_book(scenario)
        after = _with_margin_called(before, with_ticket(scenario, ticket), ticket.netting_set)
        return cls(Adjustments(replace(before, unbumped=after), regime), Adjustments(after, regime))

    @property
    def trade(self) -> Trade:
        return self.after.book.scenario.trades[-1]

    @property
    def netting_set(self) -> NettingSetBook:
        """With the new trade in it."""
        return self.after.book.netting_sets[self.trade.netting_set]

    @property
    def counterparty(self) -> str:
        return self.netting_set.terms.counterparty

    def alone(self, trade: Trade) -> NettingSetBook:
        """The netting set with only this trade in it."""
        laid_out = cash_flows((trade,), (), self.netting_set.context)
        return replace(self.netting_set, trades=(trade,), details=(), laid_out=laid_out)

    @cached_property
    def value(self) -> float:
        """The trade's risk-free value."""
        return float(self.netting_set.values[-1])

    @cached_property
    def annuity(self) -> float:
        """The value of 1 a year on its notional, while the counterparty survives."""
        credit = self.after.curves.curve(self.counterparty)
        return risky_annuity(self.after.book, [self.alone(self.trade)], credit)

    def _of_counterparty(self, side: Adjustments) -> Amounts:
        sets = side.book.by_counterparty().get(self.counterparty, [])
        pair = side.pair(sets) if sets else None
        return summed([side.of(pair, each) for each in sets] if pair else [])

    @cached_property
    def capital_years(self) -> FloatArray:
        """Σ E[K] P S_C Δt of the capital that it adds, by batch. The CVA charge is not additive, so
        that includes the change in other names' shares of it.
        """
        total = np.zeros(BATCHES)
        for sign, side in ((1, self.after), (-1, self.before)):
            for name, each in side.book.netting_sets.items():
                counterparty = each.terms.counterparty
                if counterparty == self.counterparty or side.curves.curve(counterparty):
                    total += sign * side.capital.capital_years(name, side.curves)
        return total

    @cached_property
    def amounts(self) -> Amounts:
        """Each adjustment's rise, by batch."""
        old, new = self._of_counterparty(self.before), self._of_counterparty(self.after)
        rises = {name: new[name] - old[name] for name in new}
        if (cost := self.after.book.scenario.xva.cost_of_capital) is not None:
            rises["kva"] = cost * self.capital_years
        return rises

    @cached_property
    def charges(self) -> Amounts:
        """The `CHARGES` and their `total`, by batch. Each is a cost, so DVA's sign is turned. FVA
        is FCA, less FBA if the total counts that. One that the total leaves out is NaN.
        """
        counted, blank = self.after.counted, np.full(BATCHES, np.nan)
        costs = {n: -self.amounts[n] if n in BENEFITS else self.amounts[n] for n in counted}
        if funding := [costs[name] for name in ("fca", "fba") if name in costs]:
            costs["fva"] = np.sum(funding, axis=0)
        total = self.after.total(self.amounts)
        return {name: costs.get(name, blank) for name in CHARGES} | {"total": total}

    def row(self) -> dict[str, float]:
        """Each charge with its error and in basis points running, and today's added capital."""
        row: dict[str, float] = {}
        for name, batches in self.charges.items():
            row |= one_estimate(name, batches)
            row[f"{name}_bp"] = in_basis_points(row[name], self.annuity)
        added = self.after.capital.today["capital"] - self.before.capital.today["capital"]
        return row | {"capital": added}

    def notes(self) -> Notes:
        """Why a figure of this trade is blank, or rests on a placeholder."""
        if self.after.curves.curve(self.counterparty) is None:
            text = "It has no credit curve, so the trade cannot be priced. Give it a hazard rate."
            yield self.counterparty, Caution(text, "counterparties")
        elif np.isnan(self.amounts["cva"]).any():
            text = "The trade has no CVA, since a credit input is missing. The CVA page names it."
            yield self.counterparty, Caution(text, "counterparties")
        yield from placeholders(self.after.book.scenario)
        yield from self.after.general_notes()
        if "kva" not in self.after.counted and (reason := self.after.capital.reason):
            yield "Capital", Caution(f"There is no return on capital. {reason}", "counterparties")

    def restruck(self, **terms: float) -> "Increment":
        """With these terms of the trade changed, on the same dates."""
        book = self.after.book
        changed = open_book(book.scenario.edit("trades", self.trade.trade_id, **terms))
        return replace(self, after=replace(self.after, book=replace(changed, unbumped=book)))


@dataclass(frozen=True)
class Price:
    """The terms on which a new trade pays for its charges. `margin` always means the value that the
    bank takes over mid-market, in the scenario's currency.

    A margin in the rate raises exposure, and so the charges. The trade is therefore priced again
    with the charges at mid-market as its margin, and the charges are taken as linear in the margin.
    An option's margin is in its premium, and changes nothing.
    """

    mid: Increment

    @property
    def quoted_in(self) -> str:
        """The trade's `rate`, `spread` or `strike`, or for an option its `premium`."""
        terms = PRODUCTS[self.mid.trade.type].ticket
        assert terms
        return "premium" if terms.priced_as else terms.solves

    @property
    def mid_level(self) -> float:
        is_option = self.quoted_in == "premium"
        return self.mid.value if is_option else float(getattr(self.mid.trade, self.quoted_in))

    def _terms(self, level: float) -> dict[str, float]:
        """An equity trade's notional is its shares times its strike, and the shares stay."""
        trade, terms = self.mid.trade, {self.quoted_in: level}
        if trade.underlying:
            terms["notional"] = trade.notional * level / self.mid_level
        return terms

    @cached_property
    def slope(self) -> float:
        """The margin that a rise of 1 in the quoted level gives."""
        if self.quoted_in == "premium":
            return -1.0
        step = 0.01 * (self.mid_level if self.quoted_in == "strike" else 1.0)
        terms: dict[str, Any] = self._terms(self.mid_level + step)
        moved = self.mid.alone(replace(self.mid.trade, **terms))
        return float(moved.values[0] - self.mid.value) / step

    @cached_property
    def _repriced(self) -> tuple[float, Increment] | None:
        margin = float(self.mid.charges["total"].mean())
        if self.quoted_in == "premium" or not (math.isfinite(margin) and margin and self.slope):
            return None
        shift = margin / self.slope
        if self.quoted_in == "strike":  # A strike has to stay above 0.
            shift = max(shift, -self.mid_level / 2)
        return shift * self.slope, self.mid.restruck(**self._terms(self.mid_level + shift))

    @cached_property
    def feedback(self) -> float:
        """How much the total charge rises for each unit of margin."""
        if not self._repriced:
            return 0.0
        margin, other = self._repriced
        return float((other.charges["total"] - self.mid.charges["total"]).mean()) / margin

    @property
    def break_even_margin(self) -> FloatArray:
        """The margin that equals the charges at that margin, by batch. NaN if none does."""
        return self.mid.charges["total"] / (1 - self.feedback if self.feedback < 1 else np.nan)

    @property
    def break_even(self) -> FloatArray:
        """The quoted level that gives that margin, by batch."""
        return self.mid_level + self.break_even_margin / (self.slope or np.nan)

    def earnings(self, margin: float) -> tuple[float, float]:
        """The charges other than KVA at this margin, and Σ E[K] P S_C Δt of the added capital."""

        def at(priced: Increment) -> FloatArray:
            others = priced.charges["total"] - np.nan_to_num(priced.charges["kva"])
            return np.array([others.mean(), priced.capital_years.mean()])

        found = at(self.mid)
        if self._repriced:
            found += (at(self._repriced[1]) - found) * margin / self._repriced[0]
        return float(found[0]), float(found[1])

    def return_on_capital(self, margin: float) -> float:
        """A year, before tax. It is NaN if the trade adds no capital."""
        charges, capital_years = self.earnings(margin)
        return (margin - charges) / capital_years if capital_years > 0 else math.nan


def across_counterparties(scenario: Scenario, ticket: Ticket, regime: str | None) -> pd.DataFrame:
    """The same trade added to each netting set: the ticket's own, and then those with most trades,
    up to `MOST_COMPARED`. The cheapest comes first.
    """
    sizes = {name: len(each.trades) for name, each in open_book(scenario).netting_sets.items()}
    sets = sorted(
        scenario.netting_sets,
        key=lambda row: (row.netting_set != ticket.netting_set, -sizes.get(row.netting_set, 0)),
    )
    rows = [
        {"netting_set": terms.netting_set, "counterparty": terms.counterparty}
        | Increment.of(scenario, replace(ticket, netting_set=terms.netting_set), regime).row()
        for terms in track(sets[:MOST_COMPARED], "Pricing the trade with each counterparty")
    ]
    return pd.DataFrame(rows).sort_values("total", ignore_index=True)


def _unused(name: str, taken: set[str]) -> str:
    return name if name not in taken else _unused(f"New {name}", taken)


def _under_agreements(scenario: Scenario, ticket: Ticket) -> Iterator[tuple[str, Scenario, str]]:
    """Each of `AGREEMENTS`, the scenario with a new netting set on its terms, and that set."""
    own = next(row for row in scenario.netting_sets if row.netting_set == ticket.netting_set)
    taken = {name for row in scenario.netting_sets for name in (row.netting_set, row.counterparty)}
    taken |= {row.netting_set for row in scenario.positions}
    taken |= {row.counterparty for row in scenario.counterparties}
    name, house = _unused("New agreement", taken), _unused("Clearing house", taken)
    for title, terms in AGREEMENTS.items():
        cleared = "clearing_role" in terms
        counterparty = house if cleared else own.counterparty
        row = NettingSet(netting_set=name, counterparty=counterparty, netting=True, **terms)
        added = [_CLEARING_HOUSE | {"counterparty": house}] if cleared else []
        sets, parties = [*scenario.netting_sets, row], [*scenario.counterparties, *added]
        yield title, scenario.edit(netting_sets=sets, counterparties=parties), name


def across_agreements(scenario: Scenario, ticket: Ticket, regime: str | None) -> pd.DataFrame:
    """The same trade in a netting set of its own, under each of `AGREEMENTS`. The clearing house
    never defaults, and asks for no default fund.
    """
    cases = track(
        list(_under_agreements(scenario, ticket)), "Pricing the trade under each agreement"
    )
    return pd.DataFrame(
        {"agreement": title} | Increment.of(case, replace(ticket, netting_set=name), regime).row()
        for title, case, name in cases
    )
