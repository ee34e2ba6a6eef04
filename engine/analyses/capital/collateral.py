"""Collateral after supervisory haircuts, as the formulas for EAD count it (CRE52.11, 52.17)."""

from collections.abc import Iterator
from typing import NamedTuple

from engine.analyses.book.agreements import Schedules, initial_margins
from engine.analyses.book.haircuts import haircuts, market_value
from engine.scenario.parties import NettingSet


class Holding(NamedTuple):
    """A row of the `sa_ccr_collateral` table. Values are positive if held, and negative if
    posted. `haircut` is over `days` business days, and includes any for a currency mismatch.
    """

    margin: str
    asset: str
    currency: str
    market_value: float
    days: float
    haircut: float
    value: float


def holdings(
    terms: NettingSet, schedules: Schedules, home: str, variation: float, days: float
) -> Iterator[Holding]:
    """Each asset of each margin, given the balance of variation margin. Initial margin that is
    posted and segregated is not at risk, and is left out.
    """
    held, posted = initial_margins(terms)
    at_risk = 0.0 if terms.posted_segregated else -posted
    balances = {"variation": variation, "initial_held": held, "initial_posted": at_risk}
    all_cash = not schedules.collateral
    settled_in = terms.settlement_currency or home
    for margin, balance in balances.items():
        if balance and all_cash:
            yield Holding(margin, "cash", settled_in, balance, days, 0.0, balance)
        elif balance:
            for asset in schedules.assets(terms, margin, home):
                worth, currency = balance * market_value(asset), asset.currency or settled_in
                both = haircuts(asset, days, currency != settled_in)
                haircut = both.held if balance > 0 else both.posted
                value = worth - abs(worth) * haircut
                yield Holding(margin, asset.asset, currency, worth, days, haircut, value)
