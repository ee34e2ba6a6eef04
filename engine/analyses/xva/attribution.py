"""Four answers to "how much of an adjustment is this trade's?".

Allocated figures add up to the netting set's. The marginal figure is the derivative with respect to
the trade's size, the incremental one is what removing the trade would take away, and the
stand-alone one is that of the trade alone under the same agreement. Those three value the netting
set again for each trade, on the same random numbers.
"""

from collections.abc import Iterator, Sequence
from contextvars import Context, copy_context
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.book import NettingSetBook, open_book
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.close_out import AS_AGREED, close_out_sets
from engine.analyses.exposure.valuation_dates import ValuationDates, shared_dates
from engine.analyses.tables import Tables, notes_table, one_estimate, typed_table
from engine.analyses.xva.allocation import ADJUSTMENTS, FUNDING, adjustment_losses, shares
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.funding import FundingCurve
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, digest, scratch, stage
from engine.runtime.progress import track
from engine.scenario import Scenario
from engine.scenario.faults import listing, refusal

REVALUED = ("marginal", "incremental", "stand_alone")
_RESIZE = 0.01
"""The share by which a trade is made larger and smaller for its marginal figure."""
_TEXTS = "trade_id netting_set counterparty adjustment"
_SHARES = "allocated from_collateral_terms"
_NEEDS = {
    "cva": "a credit curve for the counterparty, and any wrong_way_parameter",
    "dva": "xva.own_name, and a credit curve for the bank",
    "fca": "a borrowing spread, and a credit curve for the counterparty",
    "fba": "a lending spread, and a credit curve for the counterparty",
}


def priced_adjustments(pair: Relationship) -> tuple[str, ...]:
    """Those of the `ADJUSTMENTS` that the inputs allow for this counterparty."""

    def is_priced(name: str) -> bool:
        if name in FUNDING and not FundingCurve.of(pair.book.scenario, ADJUSTMENTS[name]):
            return False
        losses = adjustment_losses(pair, pair.netting_sets[0], name)
        return bool(np.isfinite(losses.linked).all())

    return tuple(filter(is_priced, ADJUSTMENTS))


@dataclass(frozen=True)
class _OnBothDates(Relationship):
    """Priced on another's valuation dates too, so that the two differ only by their trades."""

    other: Relationship

    @cached_property
    def _dates(self) -> dict[str, ValuationDates]:
        own = Relationship(self.book, self.netting_sets, self.them, self.us)
        return {
            each.terms.netting_set: shared_dates([own.dates(each), self.other.dates(each)])
            for each in self.netting_sets
        }


def _beside(pair: Relationship, other: Relationship) -> Relationship:
    return _OnBothDates(pair.book, pair.netting_sets, pair.them, pair.us, other)


@dataclass(frozen=True)
class _Revaluation(Digested):
    """One netting set's trades, varied one at a time. `pair` has just the sets that they affect.

    The variations have a cache of their own, so that they evict nothing from the shared one.
    """

    pair: Relationship
    netting_set: NettingSetBook
    adjustments: tuple[str, ...]

    @classmethod
    def of(cls, pair: Relationship, netting_set: NettingSetBook) -> "_Revaluation":
        together = pair.book.scenario.xva.wrong_way_driver == "counterparty"
        affected = pair if together else replace(pair, netting_sets=[netting_set])
        return cls(affected, netting_set, priced_adjustments(pair))

    @cached_property
    def digest(self) -> str:
        book, scenario = self.pair.book, self.pair.book.scenario
        parties = tuple(
            (who.credit, repr(who.link), who.jumps, who.tied_to)
            for who in (self.pair.them, self.pair.us)
        )
        sets = close_out_sets(book, [self.netting_set, *self.pair.netting_sets], AS_AGREED)
        settings = repr((scenario.valuation_date, scenario.xva, scenario.funding_spreads))
        return digest((book.simulated, sets, parties, settings, self.adjustments))

    @cached_property
    def apart(self) -> Context:
        with scratch(reading=True):
            return copy_context()

    def _totals(self, pair: Relationship) -> FloatArray:
        """Shaped (adjustments, batches)."""
        each = [
            [adjustment_losses(pair, own, name).linked.sum(axis=0) for name in self.adjustments]
            for own in pair.netting_sets
        ]
        return np.asarray(np.sum(each, axis=0))

    def _with(self, trade_set: TradeSet) -> Relationship:
        """With these trades in place of the netting set's own."""
        book, name = self.pair.book, self.netting_set.terms.netting_set
        sets = book.netting_sets | {name: self.netting_set.holding(trade_set)}
        own = [sets[each.terms.netting_set] for each in self.pair.netting_sets]
        return replace(self.pair, book=replace(book, netting_sets=sets), netting_sets=own)

    def _marginal(self, trade: int) -> FloatArray:
        def resized(factor: float) -> FloatArray:
            pair = self._with(self.netting_set.trade_set.resized(trade, factor))
            return self._totals(replace(pair, book=replace(pair.book, unbumped=self.pair.book)))

        return (resized(1 + _RESIZE) - resized(1 - _RESIZE)) / (2 * _RESIZE)

    def _incremental(self, trade: int) -> FloatArray:
        rest = self._with(self.netting_set.trade_set.without(np.array([trade])))
        return self._totals(_beside(self.pair, rest)) - self._totals(_beside(rest, self.pair))

    def _stand_alone(self, trade: int) -> FloatArray:
        """Today's variation margin is what the agreement would call for on this trade alone."""
        book, whole = self.pair.book, self.netting_set.trade_set
        own = self.netting_set.holding(whole.without(np.delete(np.arange(whole.trades), trade)))
        own = replace(own, terms=replace(own.terms, variation_margin=None))
        book = replace(book, netting_sets={own.terms.netting_set: own})
        return self._totals(replace(self.pair, book=book, netting_sets=[own]))

    def figures(self, trade: int) -> FloatArray:
        return np.array([self._marginal(trade), self._incremental(trade), self._stand_alone(trade)])


@stage
def revalued_trade(revaluation: _Revaluation, trade: int) -> FloatArray:
    """Shaped (`REVALUED`, adjustments, batches)."""
    return revaluation.apart.run(revaluation.figures, trade)


def allocated(pair: Relationship, adjustments: Sequence[str]) -> pd.DataFrame:
    """A row for each trade and adjustment, with its allocated figure. This is quick."""
    parts = (
        {
            "trade_id": [trade.trade_id for trade in netting_set.trades],
            "netting_set": netting_set.terms.netting_set,
            "counterparty": netting_set.terms.counterparty,
            "adjustment": name,
        }
        | dict(zip(_SHARES.split(), shares(pair, netting_set, name), strict=True))
        for netting_set in pair.netting_sets
        for name in adjustments
    )
    return typed_table(_TEXTS, _SHARES, parts)


def with_revalued(pair: Relationship, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `allocated`, with their marginal, incremental and stand-alone figures added."""

    def figures() -> Iterator[dict[str, Any]]:
        wanted = set(rows["trade_id"])
        for netting_set in pair.netting_sets:
            revaluation = _Revaluation.of(pair, netting_set)
            trades = [each for each in enumerate(netting_set.trades) if each[1].trade_id in wanted]
            for number, trade in track(trades, "Valuing the netting set without each trade"):
                found = revalued_trade(revaluation, number)
                for k, name in enumerate(revaluation.adjustments):
                    row: dict[str, Any] = {"trade_id": trade.trade_id, "adjustment": name}
                    for column, batches in zip(REVALUED, found[:, k], strict=True):
                        row |= one_estimate(column, batches)
                    yield row

    numbers = " ".join(f"{column} {column}_se" for column in REVALUED)
    found = typed_table("trade_id adjustment", numbers, figures())
    return rows.merge(found, how="left", on=["trade_id", "adjustment"])


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has trades and counterparties."""
    return bool(scenario.trades and scenario.counterparties)


def attribution(scenario: Scenario) -> Tables:
    """Each trade's allocated, marginal, incremental and stand-alone CVA, DVA, FCA and FBA.

    Each has the sign of its adjustment, so a trade that lowers one is negative. An adjustment that
    the inputs do not allow has no rows. It values a netting set five times for each of its trades.
    Raises `InputError`.
    """
    book, curves = open_book(scenario), CreditCurves(scenario)
    if not scenario.counterparties:
        remedy = "Add a counterparties table with recovery and hazard_rate."
        raise refusal("counterparties", "has no rows", remedy)
    tables, lacking = [], {name: list[str]() for name in ADJUSTMENTS}
    for name in track(list(book.by_counterparty()), "Attributing"):
        pair = Relationship.of(book, name, curves)
        priced = priced_adjustments(pair)
        tables.append(with_revalued(pair, allocated(pair, priced)))
        for adjustment in ADJUSTMENTS.keys() - priced:
            lacking[adjustment].append(name)
    notes = [
        (name.upper(), f"No rows for {listing(names, 'and', 5)}. It needs {_NEEDS[name]}.")
        for name, names in lacking.items()
        if names
    ]
    rows = pd.concat(tables, ignore_index=True)
    return {"trade_attribution": rows, "attribution_notes": notes_table(notes)}
