"""A small book on three days, between which every usual cause moves."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

from engine.analyses.history import database
from engine.analyses.history.days import Day
from engine.scenario.scenario import build
from tests.support import books

FIRST, SECOND, THIRD = (books.TODAY + timedelta(days) for days in (0, 1, 4))
AWKWARD = "B <b>&'[x](y)"


def _swap(trade_id, netting_set, **terms):
    running = {"start": date(2025, 11, 3), "maturity": date(2030, 11, 3), "current_fixing": 0.02}
    return books.trade(trade_id=trade_id, netting_set=netting_set, **books.PLAIN | running | terms)


@cache
def first():
    settings = {
        "name": "Desk",
        "valuation_date": FIRST,
        "currency": "EUR",
        "rates": {currency: {"a": 0.03, "sigma": 0.01} for currency in ("EUR", "USD")},
        "simulation": {"paths": 500, "step": "1Y"},
    }
    party = {"recovery": 0.4, "rating": "BBB", "sector": "industrial"}
    tables = {
        "trades": [
            _swap("A1", "A-CSA"),
            _swap("A2", "A-CSA", direction="receiver", notional=3e6),
            _swap("B1", "B-ISDA", currency="USD"),
        ],
        "netting_sets": [
            books.netting_set(netting_set="A-CSA", counterparty="A", margined=True, threshold=2e5),
            books.netting_set(netting_set="B-ISDA", counterparty=AWKWARD),
        ],
        "counterparties": [
            party | {"counterparty": "A", "hazard_rate": 0.02},
            party | {"counterparty": AWKWARD},
        ],
        "credit_spreads": [{"name": AWKWARD, "tenor": "5Y", "spread": 0.015}],
        "curves": [
            {"currency": currency, "tenor": "10Y", "kind": "zero", "rate": 0.03}
            for currency in ("EUR", "USD")
        ],
        "fx": [{"pair": "EURUSD", "spot": 1.1, "vol": 0.1}],
        "pfe_limits": [
            {"counterparty": "A", "limit": 5e6},
            {"counterparty": AWKWARD, "limit": 1.5e6},
        ],
    }
    return build(settings, tables)


def _shifted(scenario, shift):
    return [replace(quote, rate=quote.rate + shift) for quote in scenario.curves]


@cache
def second():
    """The whole market moves, and a new trade takes the second name over its limit."""
    day = first().edit("rates", "EUR", sigma=0.011).edit("fx", "EURUSD", spot=1.08, vol=0.11)
    return day.edit(
        valuation_date=SECOND,
        curves=_shifted(day, 0.001),
        credit_spreads=[replace(day.credit_spreads[0], spread=0.018)],
        trades=[*day.trades, _swap("B2", "B-ISDA", notional=3e7)],
    )


@cache
def third():
    """A trade ends, and an agreement is tightened."""
    day = second().edit("netting_sets", "A-CSA", threshold=0)
    trades = [trade for trade in day.trades if trade.trade_id != "A2"]
    return day.edit(valuation_date=THIRD, curves=_shifted(day, 0.0005), trades=trades)


valued = cache(Day.of)


def recorded(path, *scenarios):
    """A history file of these scenarios, or else of the three days, with no result tables."""
    for scenario in scenarios or (first(), second(), third()):
        database.record(path, valued(scenario), {})
    return path
