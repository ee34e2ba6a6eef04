"""Netting sets as the rules see them. Without netting, each trade is a netting set of its own.

Such a regulatory netting set is called a unit here, to tell it from a row of netting_sets.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.notes import Notes, about, summary
from engine.analyses.capital.regulatory_trades import RegulatoryTrades
from engine.runtime.arrays import FloatArray, IntArray
from engine.scenario import Scenario
from engine.scenario.parties import NettingSet


def _named_counterparties(scenario: Scenario) -> dict[str, str]:
    """By netting set, as the positions give them."""
    return {row.netting_set: row.counterparty for row in scenario.positions if row.counterparty}


def terms_in_use(scenario: Scenario, ledger: RegulatoryTrades) -> tuple[NettingSet, ...]:
    """Those with a trade or position, the stated ones first."""
    stated = {terms.netting_set: terms for terms in scenario.netting_sets}
    used = dict.fromkeys(ledger.rows["netting_set"].unique())
    named = _named_counterparties(scenario)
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


def receives_margin(terms: NettingSet) -> bool:
    """An agreement under which only the bank posts counts as unmargined (CRE52.2)."""
    return terms.margined and terms.posted_by != "bank"


def is_cleared(terms: NettingSet) -> bool:
    return terms.clearing_role in rules.CCP_WEIGHTS


def margin_period(terms: NettingSet, trades: int) -> int:
    """The stated period, or the floor F + N − 1 if that is longer, in business days."""
    large = trades > rules.LARGE_SET and not is_cleared(terms)
    if large or terms.hard_to_replace:
        floor = rules.MPOR_FLOORS["large or illiquid"]
    elif terms.clearing_role == "facing_client":
        floor = rules.MPOR_FLOORS["member facing its client"]
    else:
        floor = rules.MPOR_FLOORS["daily"]
    floor *= rules.DISPUTE_FACTOR if terms.long_disputes else 1
    return max(terms.mpor_days or 0, floor + (terms.remargin_days or 1) - 1)


def _variation_margin(terms: NettingSet, value: float) -> float:
    if not terms.margined:
        return 0.0
    if terms.variation_margin is not None:
        return terms.variation_margin
    threshold = terms.threshold or 0.0
    held = 0.0 if terms.posted_by == "bank" else max(value - threshold, 0.0)
    posted = 0.0 if terms.posted_by == "counterparty" else max(-value - threshold, 0.0)
    call, rounding = held - posted, terms.rounding or 0.0
    if abs(call) < (terms.mta or 0.0):
        return 0.0
    return round(call / rounding) * rounding if rounding > 1e-9 else call


def independent_collateral(terms: NettingSet) -> float:
    amount = (terms.independent_amount or 0.0) if terms.netting else 0.0
    return max(amount, 0.0) if terms.posted_segregated else amount


@dataclass(frozen=True)
class RegulatoryNettingSets:
    """Each trade's unit, each unit's first trade, and each unit's row of `terms`."""

    ledger: RegulatoryTrades
    terms: tuple[NettingSet, ...]
    of_trade: IntArray
    first_trade: IntArray
    set_of: IntArray

    @classmethod
    def of(cls, ledger: RegulatoryTrades, terms: tuple[NettingSet, ...]) -> "RegulatoryNettingSets":
        names = pd.Index([each.netting_set for each in terms])
        sets = names.get_indexer(pd.Index(ledger.rows["netting_set"])).astype(np.int64)
        netted = np.array([each.netting for each in terms])[sets]
        keys = sets * len(sets) + np.where(netted, 0, np.arange(len(sets)))
        _, first, of_trade = np.unique(keys, return_index=True, return_inverse=True)
        return cls(ledger, terms, of_trade, first, sets[first])

    def __len__(self) -> int:
        return len(self.set_of)

    def total(self, by_trade: Any) -> FloatArray:
        return np.bincount(self.of_trade, by_trade, len(self)).astype(float)

    def by_set(self, by_unit: Any) -> FloatArray:
        return np.bincount(self.set_of, by_unit, len(self.terms)).astype(float)

    def _spread(self, by_set: list[Any]) -> Any:
        return np.array(by_set)[self.set_of]

    @cached_property
    def value(self) -> FloatArray:
        return self.total(self.ledger.numbers("mtm"))

    @cached_property
    def trades_by_set(self) -> list[int]:
        live = self.total(self.ledger.numbers("notional") > 0)
        return [int(count) for count in self.by_set(live)]

    @cached_property
    def maturity(self) -> FloatArray:
        """Weighted by notional (CRE32.49)."""
        notional, years = self.ledger.numbers("notional"), self.ledger.numbers("maturity_years")
        return ratio(self.total(notional * years), self.total(notional), 0.0)

    @cached_property
    def margin(self) -> dict[str, Any]:
        """Each unit's terms. `collateral` is net, with the independent amount `nica` in it."""
        values, counts = self.by_set(self.value), self.trades_by_set
        nica = self._spread(list(map(independent_collateral, self.terms)))
        return {
            "margined": self._spread(list(map(receives_margin, self.terms))),
            "collateral": nica + self._spread(list(map(_variation_margin, self.terms, values))),
            "nica": nica,
            "threshold": self._spread([each.threshold or 0.0 for each in self.terms]),
            "mta": self._spread([each.mta or 0.0 for each in self.terms]),
            "mpor_days": self._spread(list(map(margin_period, self.terms, counts))).astype(float),
        }

    @cached_property
    def names(self) -> pd.DataFrame:
        """`single_trade` is blank for a unit that is a whole netting set."""
        first = self.ledger.rows.iloc[self.first_trade].reset_index(drop=True)
        netted = self._spread([each.netting for each in self.terms])
        return first[["netting_set"]].assign(single_trade=first["trade_id"].mask(netted, ""))

    def table(self, units: Any, columns: dict[str, Any]) -> pd.DataFrame:
        """A table whose rows belong to these units."""
        plain = {k: v.array if isinstance(v, pd.Series) else v for k, v in columns.items()}
        names: pd.DataFrame = self.names.iloc[units]
        return names.reset_index(drop=True).assign(**plain)

    def reasons(self, by_trade: "pd.Series[str]") -> list[str]:
        """Each netting set's, from those of its trades."""
        reasons, at = [""] * len(self.terms), np.flatnonzero(by_trade != "")
        found: dict[int, list[tuple[str, str]]] = {}
        ids = self.ledger.rows["trade_id"].iloc[at].tolist()
        sets = self.set_of[self.of_trade[at]].tolist()
        for index, trade_id, reason in zip(sets, ids, by_trade.iloc[at].tolist(), strict=True):
            found.setdefault(index, []).append((trade_id, reason))
        for index, pairs in found.items():
            reasons[index] = summary(*zip(*pairs, strict=True))
        return reasons


def ratio(top: FloatArray, bottom: FloatArray, otherwise: float) -> FloatArray:
    """`otherwise` where the bottom is 0."""
    out = np.full(np.shape(top), otherwise)
    np.divide(top, bottom, out=out, where=bottom != 0)
    return out


def agreement_notes(scenario: Scenario, units: RegulatoryNettingSets) -> Notes:
    stated = {terms.netting_set for terms in scenario.netting_sets}
    used = {terms.netting_set for terms in units.terms}

    def where(condition: Any, note: str) -> Notes:
        pairs = zip(units.terms, units.trades_by_set, strict=True)
        return about((terms.netting_set for terms, count in pairs if condition(terms, count)), note)

    named = _named_counterparties(scenario)
    yield from where(
        lambda t, _: t.netting_set not in stated and t.netting_set not in named,
        "Not in netting_sets, so taken to be netted, unmargined and its own counterparty.",
    )
    yield from where(
        lambda t, _: t.netting_set not in stated and t.netting_set in named,
        "Not in netting_sets, so taken to be netted and unmargined.",
    )
    yield from where(
        lambda t, _: named.get(t.netting_set, t.counterparty) != t.counterparty,
        "Its positions name another counterparty than netting_sets does, and are overruled.",
    )
    empty = (terms.netting_set for terms in scenario.netting_sets if terms.netting_set not in used)
    yield from about(empty, "Left out, for want of trades or positions.")
    yield from where(
        lambda t, count: t.margined and t.mpor_days not in (None, margin_period(t, count)),
        "mpor_days is below Basel's floor, so capital uses the floor.",
    )
    yield from where(
        lambda terms, _: terms.variation_margin and not terms.margined,
        "margined is no, so its variation_margin is not used.",
    )
    yield from where(
        lambda terms, _: terms.independent_amount and not terms.netting,
        "netting is no, so its independent_amount belongs to no one trade and is not used.",
    )
    yield from where(
        lambda terms, _: is_cleared(terms),
        "Cleared: only the trade exposure is charged, not the default fund.",
    )
