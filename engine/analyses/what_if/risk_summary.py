"""Where a book stands: PFE, CVA, DVA and capital, and how they differ between two scenarios.

Each counterparty is cached on its own, so a change costs only the counterparties that it touches.
"""

from collections.abc import Iterator
from contextlib import nullcontext
from contextvars import Context, copy_context
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.account import Account
from engine.analyses.book.book import Book, open_book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.analysis import pfe_of
from engine.analyses.exposure.close_out import AS_AGREED
from engine.analyses.tables import one_estimate
from engine.analyses.xva.analysis import why_blank
from engine.analyses.xva.cva import Relationship, party
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.market.dates import YEAR
from engine.notes import Caution
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, scratch, stage
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES
from engine.scenario import InputError, Scenario
from engine.scenario.derived import per_scenario
from engine.scenario.placeholders import placeholders

USUAL_REGIME = "final-standardised"
CAPITAL_FIGURES = ("ead", "default_capital", "cva_capital", "capital")


@dataclass(frozen=True)
class RiskSummary:
    """One counterparty's figures. PFE is on `days`, counted from today, which end when its last
    payment is behind it. CVA and DVA are by batch.
    """

    npv: float
    days: IntArray
    pfe: FloatArray
    pfe_se: FloatArray
    cva: FloatArray
    dva: FloatArray

    def figures(self) -> dict[str, Any]:
        """The value, and the peak PFE, CVA and DVA with their standard errors, by column."""
        peak = int(self.pfe.argmax())
        return {
            "npv": self.npv,
            "peak_pfe": self.pfe[peak],
            "peak_pfe_se": self.pfe_se[peak],
            **one_estimate("cva", self.cva),
            **one_estimate("dva", self.dva),
        }


NO_TRADES = RiskSummary(
    0.0, np.zeros(1, np.int64), np.zeros(1), np.zeros(1), np.zeros(BATCHES), np.zeros(BATCHES)
)


@dataclass(frozen=True)
class _Place(Digested):
    """The cache in which a summary's paths are kept. It has no bearing on the figures."""

    context: Context
    digest = "anywhere"


def _measure(account: Account, pair: Relationship) -> RiskSummary:
    own = pfe_of(replace(account, to_own_end=False), AS_AGREED)
    rows = slice(account.dates if account.book.scenario.xva.on_grid else None)
    profile = own.days[rows], own.pfe[rows], own.pfe_se[rows]
    return RiskSummary(own.npv, *profile, pair.total(THEIRS), pair.total(OURS))


@stage
def counterparty_summary(account: Account, pair: Relationship, place: _Place) -> RiskSummary:
    """One counterparty's value, PFE, CVA and DVA, kept in the cache."""
    return place.context.run(_measure, account, pair)


@per_scenario
def _capital_rows(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """By regime, filled in as they are asked for: a baseline is asked about at every change."""
    return {}


def _capital(scenario: Scenario, regime: str) -> dict[str, Any]:
    try:
        return Assessment.of(scenario).stack(REGIMES[regime])
    except InputError as error:
        return dict.fromkeys(CAPITAL_FIGURES, np.nan) | {"reason": str(error.faults[0])}


@dataclass(frozen=True)
class BookRisk:
    """A book with each counterparty's risk summary, and the regime for its capital."""

    book: Book
    parties: dict[str, RiskSummary]
    regime: str

    @cached_property
    def capital(self) -> dict[str, Any]:
        """A row of the capital table, whose `reason` says why a figure is NaN."""
        known = _capital_rows(self.book.scenario)
        if self.regime not in known:
            known[self.regime] = _capital(self.book.scenario, self.regime)
        return known[self.regime]

    def of(self, name: str) -> RiskSummary:
        """A counterparty's summary, or that of no trades if it is not in the book."""
        return self.parties.get(name, NO_TRADES)

    def total(self, figure: str) -> FloatArray:
        """One figure of the summaries, such as "cva", added up over the counterparties."""
        return np.asarray(np.sum([getattr(each, figure) for each in self.parties.values()], axis=0))

    def simulated(self) -> dict[str, Any]:
        """The book's totals. PFE does not add up, so it is that of the largest counterparty."""
        largest = max(self.parties.values(), key=lambda each: each.pfe.max()).figures()
        return {
            "npv": float(self.total("npv")),
            "largest_pfe": largest["peak_pfe"],
            "largest_pfe_se": largest["peak_pfe_se"],
            **one_estimate("cva", self.total("cva")),
            **one_estimate("dva", self.total("dva")),
        }

    def figures(self) -> dict[str, Any]:
        """The book's totals, with its capital."""
        return self.simulated() | {name: self.capital[name] for name in CAPITAL_FIGURES}


def risk_summary(
    scenario: Scenario, regime: str = USUAL_REGIME, *, passing: bool = False
) -> BookRisk:
    """The paths of a `passing` scenario, such as a stress, are not kept. Raises `InputError`."""
    book, curves = open_book(scenario), CreditCurves(scenario)
    with scratch() if passing else nullcontext():
        place = _Place(copy_context())
    bank, parties = party(curves, scenario.xva.own_name, OURS), {}
    for name, netting_sets in track(list(book.by_counterparty().items()), "Valuing counterparties"):
        pair = Relationship(book, netting_sets, party(curves, name, THEIRS), bank)
        account = Account(book, netting_sets, to_own_end=True)
        parties[name] = counterparty_summary(account, pair, place)
    return BookRisk(book, parties, regime)


def _compared(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    row = {}
    for name in (name for name in after if not name.endswith("_se")):
        row[f"baseline_{name}"], row[name] = before[name], after[name]
        row |= {f"{name}_se": after[f"{name}_se"]} if f"{name}_se" in after else {}
        row[f"{name}_effect"] = after[name] - before[name]
    return row


def book_effect(before: BookRisk, after: BookRisk) -> dict[str, Any]:
    """Errors of the effects on CVA and DVA are those of the differences, batch by batch."""
    row = _compared(before.figures(), after.figures())
    for name in ("cva", "dva"):
        row |= one_estimate(f"{name}_effect", after.total(name) - before.total(name))
    return row


def counterparty_effects(before: BookRisk, after: BookRisk) -> Iterator[dict[str, Any]]:
    """A row for each counterparty in either book, with its effects: after less before."""
    for name in dict.fromkeys([*after.parties, *before.parties]):
        old, new = before.of(name), after.of(name)
        yield {
            "counterparty": name,
            **_compared(old.figures(), new.figures()),
            **one_estimate("cva_effect", new.cva - old.cva),
            **one_estimate("dva_effect", new.dva - old.dva),
        }


def pfe_profile(state: BookRisk, name: str) -> pd.DataFrame:
    """A counterparty's PFE and its standard error, on its valuation dates."""
    own = state.of(name)
    dates, times = state.book.calendar_dates(own.days), own.days / YEAR
    return pd.DataFrame({"date": dates, "time": times, "pfe": own.pfe, "pfe_se": own.pfe_se})


def blank_notes(state: BookRisk) -> Iterator[tuple[str, str]]:
    """Why a figure is NaN, leaves something out, or rests on a placeholder."""
    yield from placeholders(state.book.scenario)
    if state.book.scenario.positions:
        yield "positions", "They count in capital, but not in value, PFE, CVA or DVA."
    book, curves = state.book, CreditCurves(state.book.scenario)
    for name, each in state.parties.items():
        if np.isnan(each.cva).any() or np.isnan(each.dva).any():
            yield from why_blank(book, party(curves, name, THEIRS))
    if any(np.isnan(each.dva).any() for each in state.parties.values()):
        yield from why_blank(book, party(curves, book.scenario.xva.own_name, OURS))
    if state.capital["reason"]:
        yield "Capital", Caution(state.capital["reason"])
