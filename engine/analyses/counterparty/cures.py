"""What would bring a counterparty back within its limits. Each cure is tried by simulating it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book, open_book
from engine.analyses.counterparty.drivers import pfe_drivers
from engine.analyses.counterparty.standing import own_limits, tightest
from engine.analyses.what_if.limits import with_limits
from engine.analyses.what_if.tickets import without_trade
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way.default_exposure import THEIRS
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.faults import listing
from engine.scenario.parties import NettingSet

_SAFETY = 2
"""A cure is sized to leave this many standard errors of PFE below the limit."""
_THRESHOLD_SHARES = (0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1)
"""The thresholds that are tried beside zero, as shares of the limit."""
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Cure:
    """A change to the open `scenario` for the counterparty `name`, and what would follow."""

    scenario: Scenario
    name: str
    title: str
    detail: str
    apply: Callable[[Scenario], Scenario]

    @cached_property
    def book(self) -> Book:
        return open_book(self.apply(self.scenario))

    @cached_property
    def limits(self) -> pd.DataFrame:
        """The counterparty's rows of `limit_use` after the change."""
        return own_limits(self.book, self.name)

    @property
    def is_enough(self) -> bool:
        """Whether none of the counterparty's limits is breached after the cure."""
        return not (self.limits["status"] == "breach").any()

    @property
    def cva(self) -> float:
        """The counterparty's CVA after the change. It is NaN if a credit input is missing."""
        try:
            return float(Relationship.of(self.book, self.name).total(THEIRS).mean())
        except InputError:
            return math.nan


def _shortfall(limits: pd.DataFrame) -> float:
    """How far PFE must fall to be safely within every limit. It is 0 or less if it is."""
    return float((_SAFETY * limits["peak_pfe_se"] - limits["headroom"]).max())


def _two_digits(amount: float, rounding: Callable[[float], int]) -> float:
    if amount <= 0:
        return 0.0
    power = math.floor(math.log10(amount)) - 1
    return float(f"{rounding(amount / 10.0**power)}e{power}")


def _with_terms(changes: Mapping[str, Mapping[str, Any]], scenario: Scenario) -> Scenario:
    for netting_set, terms in changes.items():
        scenario = scenario.edit("netting_sets", netting_set, **terms)
    return scenario


def _agreements(book: Book, name: str) -> list[NettingSet]:
    return [each.terms for each in book.by_counterparty()[name]]


def _netting(book: Book, name: str, limits: pd.DataFrame) -> Cure | None:
    sets = book.by_counterparty()[name]
    gross = [each.terms.netting_set for each in sets if not each.terms.netting and each.trades[1:]]
    if not gross:
        return None
    detail = f"Let the trades in {listing(gross, 'and')} offset one another at default."
    changes = {netting_set: {"netting": True} for netting_set in gross}
    return Cure(book.scenario, name, "Agree netting", detail, partial(_with_terms, changes))


def _collateral(book: Book, name: str, limits: pd.DataFrame) -> Cure | None:
    """With the highest round threshold that is enough, or else with none.

    Where the netting that comes with it does the work, the threshold is zero too.
    """
    agreements = _agreements(book, name)

    @cache
    def with_threshold(threshold: float) -> Cure | None:
        changes = {}
        for terms in agreements:
            they_post = terms.margined and terms.posted_by != "bank"
            if they_post and (terms.threshold or 0.0) <= threshold:
                continue
            changed: dict[str, Any] = {"netting": True, "margined": True, "threshold": threshold}
            if terms.margined and terms.bank_threshold is None:  # The bank's stays as it is.
                changed["bank_threshold"] = terms.threshold or 0.0
            if terms.posted_by == "bank":
                changed["posted_by"] = "both"
            if terms.variation_margin is not None:  # Today's balance is called under the new terms.
                changed["variation_margin"] = None
            changes[terms.netting_set] = changed
        if not changes:
            return None
        is_new = not all(terms.margined for terms in agreements if terms.netting_set in changes)
        level = f"{book.scenario.currency} {threshold:,.0f}" if threshold else "zero"
        detail = f"Net and margin {listing(changes, 'and')}, with a threshold of {level}."
        title = "Sign a CSA" if is_new else "Tighten the CSA"
        return Cure(book.scenario, name, title, detail, partial(_with_terms, changes))

    def is_safe(threshold: float) -> bool:
        cure = with_threshold(threshold)
        return cure is not None and _shortfall(cure.limits) <= 0

    band = tightest(limits)
    assert band is not None
    falling = [_two_digits(share * band["limit"], math.floor) for share in _THRESHOLD_SHARES]
    first_safe = bisect_left(falling, True, key=is_safe)
    if first_safe == 0 and not all(terms.netting for terms in agreements):
        return with_threshold(0.0)
    return with_threshold([*falling, 0.0][first_safe])


def _initial_margin(book: Book, name: str, limits: pd.DataFrame) -> Cure | None:
    """In the netted set that has the largest part of the PFE."""
    netted = {terms.netting_set: terms for terms in _agreements(book, name) if terms.netting}
    if not netted:
        return None
    parts = pfe_drivers(book, name).rows.groupby("netting_set")["pfe_part"].sum()
    terms, more = netted[max(netted, key=parts.__getitem__)], 0.0
    for _ in range(_MOST_ROUNDS):
        more = _two_digits(more + _shortfall(limits), math.ceil)
        held = {"initial_margin_held": (terms.initial_margin_held or 0.0) + more}
        detail = f"Hold {book.scenario.currency} {more:,.0f} more in {terms.netting_set}."
        apply = partial(_with_terms, {terms.netting_set: held})
        cure = Cure(book.scenario, name, "Take initial margin", detail, apply)
        if _shortfall(limits := cure.limits) <= 0:
            break
    return cure


def _ending(book: Book, name: str, trade_ids: tuple[str, ...], value: float) -> Cure:
    title = "End a trade" if len(trade_ids) == 1 else f"End {len(trade_ids):,} trades"
    detail = (
        f"Close out {listing(trade_ids, 'and', 4)}. At today's value the bank "
        f"{'receives' if value >= 0 else 'pays'} {book.scenario.currency} {abs(value):,.0f}."
    )
    return Cure(book.scenario, name, title, detail, lambda each: without_trade(each, *trade_ids))


def _fewer_trades(book: Book, name: str, limits: pd.DataFrame) -> Cure | None:
    """Those with the largest parts go first. The peak then moves, so the rest are ranked again."""
    cure, ended, value = None, tuple[str, ...](), 0.0
    for _ in range(_MOST_ROUNDS):
        rows = pfe_drivers(cure.book if cure else book, name).rows
        trades = rows[rows["trade_id"] != ""]
        adding = trades[trades["pfe_part"] > 0].head(len(trades) - 1)  # One is always left.
        if adding.empty:
            break
        going = adding.head(
            int(np.searchsorted(adding["pfe_part"].cumsum(), _shortfall(limits))) + 1
        )
        ended, value = (*ended, *going["trade_id"]), value + going["npv"].sum()
        cure = _ending(book, name, ended, value)
        if _shortfall(limits := cure.limits) <= 0:
            break
    return cure


def _higher_limit(book: Book, name: str, limits: pd.DataFrame) -> Cure | None:
    raised = {
        row["band"]: _two_digits(row["peak_pfe"] + _SAFETY * row["peak_pfe_se"], math.ceil)
        for row in limits[limits["status"] == "breach"].to_dict("records")
    }
    levels = (f"{book.scenario.currency} {limit:,.0f} ({band})" for band, limit in raised.items())
    detail = f"Allow {listing(levels, 'and')}. The risk stays as it is."
    return Cure(book.scenario, name, "Raise the limit", detail, partial(with_limits, name, raised))


def cures(book: Book, name: str) -> Iterator[Cure]:
    """Each way out of this counterparty's breach that applies to it, whether or not it is enough.

    There are none without a breach.
    """
    limits = own_limits(book, name)
    if not (limits["status"] == "breach").any():
        return
    ways = [_netting, _collateral, _initial_margin, _fewer_trades, _higher_limit]
    for way in track(ways, "Trying cures"):
        if cure := way(book, name, limits):
            yield cure
