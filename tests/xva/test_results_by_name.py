"""Each name's results are cached by its own inputs: none is stale, and none is computed twice."""

import dataclasses
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.book.account import Account
from engine.analyses.book.book import open_book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.future_ead import Projection, future_ead
from engine.analyses.counterparty.standing import pfe_standing
from engine.analyses.exposure.analysis import comparison_rows, profile_rows, summary_row
from engine.analyses.sensitivities.bumps import Obligation, cva_spread_deltas
from engine.analyses.what_if.charges import Increment
from engine.analyses.what_if.risk_summary import pfe_profile
from engine.analyses.what_if.tickets import Ticket
from engine.analyses.xva.adjustments import fund_name
from engine.analyses.xva.by_name import allocate_name, price_name
from engine.analyses.xva.cva import Relationship
from engine.runtime.cache import CACHE, computed, digest, scratch
from engine.scenario.columns import columns, values_of
from engine.scenario.parts import SECTIONS, TABLES
from engine.scenario.scenario import build, parts_of
from tests.support import books, markets
from tests.support.books import TODAY

BY_NAME = (
    summary_row,
    profile_rows,
    comparison_rows,
    price_name,
    allocate_name,
    fund_name,
    future_ead,
)
ON_PATHS = (*BY_NAME[:-1], cva_spread_deltas)
END = date(2027, 7, 15)
SAMPLES = {
    "money": 250_000.0,
    "rate": 0.011,
    "fraction": 0.3,
    "number": 0.7,
    "count": 3,
    "date": date(2026, 10, 15),
    "tenor": "6M",
    "currency": "USD",
    "calendar": "UK",
    "text": "OTHER",
}


def rich_book():
    """CPTY has a row in every table that can bear on it. OTHER has one swap."""
    seasoned = {"start": TODAY - timedelta(40), "maturity": END, "index": "EURIBOR-3M"}
    on_name = {"type": "cds", "direction": "long", "maturity": END, "rate": 0.01}
    forward = {"type": "fx_forward", "other_currency": "USD", "strike": 1.1, "direction": "long"}
    sections = {
        "simulation": {"paths": 50, "step": "6M"},
        "xva": {"own_name": "BANK", "borrowing_spread": 0.01, "cost_of_capital": 0.1},
        "capital": {"tier_1": 1e9},
        "rates": {currency: {"a": 0.03, "sigma": 0.01} for currency in ("EUR", "USD")},
    }
    rated = {"recovery": 0.4, "rating": "BBB", "sector": "industrial"}
    tables = {
        "trades": [
            books.trade(**seasoned),
            books.trade(trade_id="C", underlying="CPTY", **on_name),
            books.trade(trade_id="F", start=None, rate=None, maturity=END, **forward),
            books.trade(trade_id="O", netting_set="APART", maturity=END),
        ],
        "notional_steps": [{"trade_id": "T", "from_date": date(2026, 12, 1), "notional": 5e6}],
        "fixings": [{"index": "EURIBOR-3M", "date": date(2025, 12, 4), "rate": 0.02}],
        "netting_sets": [
            books.netting_set(
                margined=True, threshold=1e5, initial_margin_posted=1e4, collateral_spread=0.001
            ),
            books.netting_set(netting_set="APART", counterparty="OTHER"),
        ],
        "collateral": [{"netting_set": "NS", "asset": "cash", "currency": "USD", "share": 0.5}],
        "rating_thresholds": [{"netting_set": "NS", "at_or_below": "A", "threshold": 0}],
        "counterparties": [
            {"counterparty": "CPTY", "wrong_way_model": "student", "wrong_way_parameter": 0.3}
            | rated,
            {"counterparty": "BANK", "hazard_rate": 0.01} | rated,
            {"counterparty": "OTHER", "hazard_rate": 0.03} | rated,
        ],
        "credit_spreads": [{"name": "CPTY", "tenor": "5Y", "spread": 0.02}],
        "funding_spreads": [{"tenor": "1Y", "lending_spread": 0.002}],
        "default_jumps": [{"counterparty": "CPTY", "risk_factor": "USD", "drop": 0.2}],
        "correlations": [
            {"first": "EUR", "second": "USD", "correlation": 0.3},
            {"first": "BANK", "second": "CPTY", "correlation": 0.2},
        ],
        "fx": [{"pair": "EURUSD", "spot": 1.1, "vol": 0.1}],
        "curves": [
            {"currency": currency, "tenor": "5Y", "kind": "zero", "rate": 0.03}
            for currency in ("EUR", "USD")
        ],
    }
    return build({"valuation_date": TODAY, "currency": "EUR"} | sections, tables)


def other_values(column, value, random):
    if column.kind == "yes/no":
        return [not value]
    if column.kind == "choice":
        others = [each for each in column.choices if each != value]
        return [others[at] for at in random.permutation(len(others))[:1]]
    if isinstance(value, date):
        return [value + timedelta(11)]
    if isinstance(value, int | float) and value:
        return [value + 50 if isinstance(value, int) else value * random.uniform(0.5, 0.9)]
    return [SAMPLES[column.kind]] if column.kind in SAMPLES else []


def changed_books(base):
    """The book with one cell or setting changed, for every column, with that column's name."""
    random, (settings, tables) = np.random.default_rng(5), parts_of(base)
    for name, rows in tables.items():
        for at, row in enumerate(
            rows[:2] if name in ("counterparties", "correlations") else rows[:1]
        ):
            for key, column in columns(TABLES[name]).items():
                for value in other_values(column, getattr(row, key), random):
                    changed = [*rows[:at], values_of(row) | {key: value}, *rows[at + 1 :]]
                    yield f"{name}.{key}", settings, tables | {name: changed}
    for name in ("conventions", "simulation", "xva", "capital"):
        for key, column in columns(SECTIONS[name]).items():
            for value in other_values(column, getattr(getattr(base, name), key), random):
                yield f"{name}.{key}", settings | {name: settings[name] | {key: value}}, tables
    yield "valuation_date", settings | {"valuation_date": TODAY + timedelta(1)}, tables


def arguments(scenario):
    """Those of each of `ON_PATHS`, for CPTY."""
    book = open_book(scenario)
    pair, grid = Relationship.of(book, "CPTY"), book.simulated.days
    account = Account(book, pair.netting_sets)
    owed = Obligation(book, pair.netting_sets, pair.them.credit)
    return (account,), (account, grid), (account, grid), (pair, grid), (pair,), (pair,), (owed,)


def plain(result):
    """As nested lists and dicts, which NumPy can compare."""
    return vars(result) if dataclasses.is_dataclass(result) else result


def projected(scenario):
    """The arguments of `future_ead`."""
    return ((Projection(open_book(scenario), Assessment.of(scenario).netting_sets, 0, 1.4),),)


def columns_in_the_key(stages, arguments, wanted=lambda column: True):
    """Wherever a change keeps a stage's key, it is run afresh and must give the same result."""
    base, found = rich_book(), set()
    pairs = zip(stages, arguments(base), strict=True)
    before = [(digest(args), each(*args)) for each, args in pairs]
    for column, settings, tables in changed_books(base):
        try:
            changed = arguments(build(settings, tables)) if wanted(column) else ()
            keys = list(map(digest, changed))
        except (engine.InputError, KeyError):  # The value is not allowed, or CPTY is gone.
            continue
        for each, args, key, (old, result) in zip(stages, changed, keys, before, strict=False):
            if key != old:
                found.add(column)
            else:
                np.testing.assert_equal(plain(each.__wrapped__(*args)), plain(result), column)
    return found


@pytest.mark.slow
def test_every_input_that_moves_a_figure_changes_its_key():
    found = {column.partition(".")[0] for column in columns_in_the_key(ON_PATHS, arguments)}
    tables = (name for name, rows in parts_of(rich_book())[1].items() if rows)
    assert found >= {*tables, "simulation", "xva", "valuation_date"}


@pytest.mark.slow
def test_the_key_of_future_ead_has_what_capital_adds_to_an_account():
    def wanted(column):
        return column in ("counterparties.recovery", "credit_spreads.recovery", "trades.notional")

    # The recovery sets what the protection on CPTY itself is worth at its default.
    assert len(columns_in_the_key([future_ead], projected, wanted)) == 3


def tables_of(scenario):
    return engine.exposure(scenario) | engine.xva(scenario)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "changes", "stages"),
    [
        (("trades", "O"), {"notional": 2e6}, BY_NAME),
        (("netting_sets", "APART"), {"margined": True}, BY_NAME),
        (("counterparties", "OTHER"), {"recovery": 0.1}, (price_name, allocate_name, fund_name)),
        (("xva",), {"cost_of_capital": 0.2}, ()),
    ],
)
def test_a_change_to_one_name_computes_that_name_alone(edit, changes, stages):
    tables_of(base := rich_book())
    computed.clear()
    found = tables_of(changed := base.edit(*edit, **changes))
    assert [computed[each.__name__] for each in BY_NAME] == [each in stages for each in BY_NAME]
    CACHE.clear()
    for name, table in tables_of(changed).items():
        assert table.equals(found[name]), name


@pytest.mark.slow
def test_a_ticket_projects_no_other_names_capital():
    engine.xva(base := rich_book(), allocate=False)
    computed.clear()
    Increment.of(base, Ticket("APART", "swap", "EUR", 1e6, "payer", "5Y")).row()
    assert computed["future_ead"] == 2  # With the trade, and without it on the same dates.


@pytest.mark.slow
@pytest.mark.parametrize("integration", ["daily", "end"])
def test_another_names_longer_trade_leaves_nothing_stale(integration):
    def results(scenario):
        profile = pfe_profile(pfe_standing(open_book(scenario), ["CPTY"]), "CPTY")
        return tables_of(scenario) | engine.what_if(scenario) | {"pfe": profile}

    base = rich_book().edit("xva", integration=integration).edit("simulation", step="2W")
    results(base)
    found = results(longer := base.edit("trades", "O", maturity=date(2028, 1, 15)))
    CACHE.clear()
    for name, table in results(longer).items():
        pd.testing.assert_frame_equal(table, found[name], rtol=1e-9, obj=name)


def test_the_quantile_of_dynamic_margin_follows_a_change_of_level():
    """Under CIR the margin differs from path to path, as the volatility follows the rate."""
    terms = books.netting_set(margined=True, initial_margin_model="dynamic")
    trades, rates = [books.trade(maturity=END)], markets.settings("cir")
    high = books.on_grid(books.scenario(trades, [terms], rates=rates, paths=200))
    low = high.edit("simulation", quantile=0.6)
    before, after = (engine.xva(each)["initial_margin_profile"] for each in (high, low))
    assert after["posted_quantile"].sum() < 0.95 * before["posted_quantile"].sum()
    with scratch():
        pd.testing.assert_frame_equal(after, engine.xva(low)["initial_margin_profile"])
