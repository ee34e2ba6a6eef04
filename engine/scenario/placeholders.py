"""Stand-ins for market data that the user's files lack, and the warnings that they call for.

A placeholder is marked in the scenario's files, so that it is still known after saving. It stops
being one as soon as its value is changed.
"""

from engine.notes import Caution, Notes
from engine.scenario.scenario import Scenario

NEW_BOOK = "My book"
IMPORTED_TRADES = "Imported trades"
IMPORTED_FROM_ORE = "Imported from ORE"
PLACEHOLDER_NAMES = (NEW_BOOK, IMPORTED_TRADES, IMPORTED_FROM_ORE)
"""The names that an import gives to a book, until its user gives it one."""
STARTING_MODEL = {"model": "hull-white", "a": 0.03, "sigma": 0.01}
PLACEHOLDER_RATES = STARTING_MODEL | {"placeholder": True}
PLACEHOLDER_HAZARD = 0.01
PLACEHOLDER_VOLS = {"fx": 0.1, "equities": 0.25}
MARK = ("source", "placeholder")
"""A column of the table's own and its text, which mark a row that holds a placeholder."""


def assumed_volatilities(scenario: Scenario) -> list[str]:
    """The traded currencies whose rate model is still a placeholder."""
    traded = {code for trade in scenario.trades for code in trade.currencies}
    return [
        rates.currency
        for rates in scenario.rates
        if rates.currency in traded
        and not (rates.calibrate or rates.piecewise)
        and all(getattr(rates, key) == value for key, value in PLACEHOLDER_RATES.items())
    ]


def assumed_credit(scenario: Scenario) -> list[str]:
    """The counterparties whose credit curve is still a placeholder."""
    quoted = {quote.name for quote in scenario.credit_spreads}
    return [
        row.counterparty
        for row in scenario.counterparties
        if MARK in row.extra
        and row.hazard_rate == PLACEHOLDER_HAZARD
        and not (row.counterparty in quoted or row.credit_model)
    ]


def market_placeholders(scenario: Scenario) -> Notes:
    """A warning for each placeholder that exposure rests on."""
    note = (
        "The files give no rate volatility, so a placeholder of 100 bp a year is used. PFE and CVA "
        "move with it. Set it, or add swaption volatilities and fit the model."
    )
    yield from ((code, Caution(note, "rates")) for code in assumed_volatilities(scenario))
    for table, vol in PLACEHOLDER_VOLS.items():
        note = (
            f"The files give no volatility, so a placeholder of {vol:.0%} is used. PFE and CVA "
            "move with it."
        )
        for row in getattr(scenario, table):
            if MARK in row.extra and row.vol == vol:
                yield row.pair if table == "fx" else row.name, Caution(note, table)


def credit_placeholders(scenario: Scenario) -> Notes:
    """A warning for each placeholder that CVA rests on, besides those of exposure."""
    note = (
        f"The files give no credit curve, so a placeholder hazard rate of {PLACEHOLDER_HAZARD:.0%} "
        "is used. CVA is nearly proportional to it. Give a hazard rate or CDS spreads."
    )
    yield from ((name, Caution(note, "counterparties")) for name in assumed_credit(scenario))


def placeholders(scenario: Scenario) -> Notes:
    """A warning for each placeholder."""
    yield from market_placeholders(scenario)
    yield from credit_placeholders(scenario)
