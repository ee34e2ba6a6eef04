"""A few invented days that lead up to the example bank's own.

They are made from the example when they are first asked for, so they follow any change to it.
"""

from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.history.days import BookName, Day, History
from engine.analyses.what_if.stress import stressed
from engine.files.loading import load_example
from engine.market import dates
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.scenario import Scenario
from engine.scenario.columns import values_of
from engine.scenario.what_if import Shock

EXAMPLE = "example-bank"
_UNWOUND, _LIKE = "DO-00", "DO-06"
"""A trade that ends before the last day, and the example's trade that it is a smaller copy of."""
_RENEGOTIATED = "CEDAR-CSA"
"""The netting set whose threshold was higher until the last day."""


@dataclass(frozen=True)
class _EarlierDay:
    """How a day differed from the example's. Rates are shifted, and the rest changed by a share."""

    business_days_before: int
    rates: float
    fx: float
    volatility: float
    spreads: float
    not_yet_traded: tuple[str, ...]
    higher_limits: tuple[str, ...] = ()


_EARLIER_DAYS = (
    _EarlierDay(3, -0.0016, -0.018, -0.05, -0.09, ("GI-01", "EL-03"), ("Elm Airlines",)),
    _EarlierDay(2, -0.0005, -0.006, -0.01, -0.03, ("GI-01",)),
    _EarlierDay(1, -0.0008, -0.009, -0.02, -0.05, ("GI-01",)),
)


def _shocks(day: _EarlierDay) -> list[Shock]:
    changes = {"fx": day.fx, "spreads": day.spreads}
    changes |= dict.fromkeys(("rate_vol", "fx_vol"), day.volatility)
    return [
        Shock(stress="earlier", risk_factor="rates", shift=day.rates),
        *(Shock(stress="earlier", risk_factor=name, change=size) for name, size in changes.items()),
    ]


def _earlier(bank: Scenario, day: _EarlierDay) -> Scenario:
    serial = dates.shift(dates.serial(bank.valuation_date), -day.business_days_before, "US")
    today, market = dates.from_serial(serial), stressed(bank, _shocks(day))[0]
    trades: list[Any] = [t for t in market.trades if t.trade_id not in day.not_yet_traded]
    trades += [
        values_of(trade) | {"trade_id": _UNWOUND, "notional": trade.notional / 10}
        for trade in market.trades
        if trade.trade_id == _LIKE
    ]
    netting_sets = [
        replace(terms, threshold=1.25 * (terms.threshold or 0))
        if terms.netting_set == _RENEGOTIATED
        else terms
        for terms in market.netting_sets
    ]
    limits = [
        replace(row, limit=1.25 * row.limit) if row.counterparty in day.higher_limits else row
        for row in market.pfe_limits
    ]
    scenario = market.edit(
        description="An invented day before the example bank's own. All illustrative.",
        valuation_date=today,
        trades=trades,
        netting_sets=netting_sets,
        pfe_limits=limits,
        fixings=[row for row in market.fixings if row.date < today],
    )
    return replace(scenario, notes=bank.notes)


def days_before(bank: Scenario) -> History:
    """The invented days before this version of the example bank, and then its own."""
    days = []
    for earlier in track(_EARLIER_DAYS, "Valuing the example's earlier days"):
        days.append(Day.of(_earlier(bank, earlier), passing=True))
    return History(BookName.of(bank), (*days, Day.of(bank)), illustrative=True)


@stage
def illustrative_history() -> History:
    """The last day is the example bank itself."""
    return days_before(load_example(EXAMPLE))


def illustrative_last_day() -> History:
    """The example bank's own day alone, which is quick to value."""
    bank = load_example(EXAMPLE)
    return History(BookName.of(bank), (Day.of(bank),))


def illustrative_book() -> BookName:
    """Whose days those are. Nothing is simulated."""
    return BookName.of(load_example(EXAMPLE))
