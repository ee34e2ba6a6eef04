"""The ticket, against the book's own figures with the trade really added."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.analyses.what_if import charges
from engine.analyses.what_if.charges import Increment, Price
from engine.analyses.what_if.headroom import Headroom
from engine.analyses.what_if.tickets import Ticket, with_ticket
from tests.support import books

pytestmark = pytest.mark.slow
TICKET = Ticket("NS", "swap", "EUR", 5e6, "payer", "5Y")
DYNAMIC = {"margined": True, "initial_margin_model": "dynamic"}


def book(**terms):
    made = books.scenario(sets=[books.netting_set(**terms)], paths=1000)
    made = made.edit("counterparties", "CPTY", rating="BBB", sector="industrial")
    return made.edit("xva", borrowing_spread=0.008, lending_spread=0.003, cost_of_capital=0.1)


def total(scenario):
    return engine.xva(scenario, allocate=False)["xva_total"].iloc[0]


@pytest.mark.parametrize("terms", [{}, {"netting": False}, DYNAMIC])
def test_each_charge_is_the_rise_in_the_books_adjustment(terms):
    scenario = books.on_grid(book(**terms))
    row = Increment.of(scenario, TICKET).row()
    before, after = total(scenario), total(with_ticket(scenario, TICKET))
    for name, column in {
        "cva": "cva",
        "fva": "fca",
        "mva": "mva",
        "kva": "kva",
        "total": "total_xva",
    }.items():
        assert row[name] == pytest.approx(after[column] - before[column])
    assert row["dva"] == pytest.approx(before["dva"] - after["dva"])


def test_a_stated_dynamic_margin_grows_with_the_new_trade():
    modelled = books.on_grid(book(**DYNAMIC))
    today = engine.xva(modelled, allocate=False)["initial_margin_profile"]["posted"].iloc[0]
    stated = modelled.edit("netting_sets", "NS", initial_margin_posted=2 * today)
    plain, doubled = (Increment.of(each, TICKET).row()["mva"] for each in (modelled, stated))
    assert doubled == pytest.approx(2 * plain)


def test_at_the_break_even_rate_the_trade_pays_for_itself_and_earns_the_cost_of_capital():
    scenario = books.on_grid(book())
    price = Price(Increment.of(scenario, TICKET))
    struck = with_ticket(scenario, TICKET).edit(
        "trades", "NEW-1", rate=float(price.break_even.mean())
    )
    rise = (
        total(struck)[["risk_free_value", "total_xva"]]
        - total(scenario)[["risk_free_value", "total_xva"]]
    )
    assert rise["risk_free_value"] == pytest.approx(rise["total_xva"], rel=1e-3)
    assert price.break_even.mean() < price.mid_level
    assert price.return_on_capital(price.break_even_margin.mean()) == pytest.approx(0.1)


def test_an_options_charges_come_off_its_premium():
    price = Price(
        Increment.of(books.on_grid(book()), replace(TICKET, product="cap", direction="long"))
    )
    assert price.break_even.mean() == pytest.approx(price.mid.value - price.mid.row()["total"])


@pytest.mark.parametrize(
    ("terms", "direction"),
    [
        ({}, "payer"),
        ({}, "receiver"),
        ({"netting": False}, "payer"),
        (DYNAMIC | {"threshold": 3e5}, "payer"),
    ],
)
def test_the_largest_notional_uses_the_whole_limit(terms, direction):
    scenario, ticket = book(**terms), replace(TICKET, direction=direction)
    if terms.get("margined"):
        scenario = scenario.edit("xva", im_quantile=0.7)
    peak = engine.exposure(scenario, compare=False)["counterparty_summary"]["peak_pfe"][0]
    scenario = scenario.edit(pfe_limits=[{"counterparty": "CPTY", "limit": 2 * peak}])
    multiple = Headroom(Increment.of(scenario, ticket)).largest_multiple()
    largest = with_ticket(scenario, replace(ticket, notional=multiple * ticket.notional))
    assert engine.what_if(largest)["limit_use"]["use"][0] == pytest.approx(1, abs=0.01)


def test_no_limit_allows_any_notional_and_a_breach_only_what_lessens_it():
    assert Headroom(Increment.of(book(), TICKET)).largest_multiple() == np.inf
    over = book().edit(pfe_limits=[{"counterparty": "CPTY", "limit": 1e6}])
    assert Headroom(Increment.of(over, TICKET)).largest_multiple() == 0
    assert (
        Headroom(Increment.of(over, replace(TICKET, direction="receiver"))).largest_multiple() > 1
    )


def test_each_step_of_security_lowers_cva_and_capital_and_margin_costs_mva():
    rows = charges.across_agreements(book(), TICKET, None)
    assert rows["cva"].is_monotonic_decreasing
    assert rows["kva"].is_monotonic_decreasing
    assert list(rows["mva"] > 0) == [False, False, True, True]
    assert rows["mva"][3] / rows["mva"][2] == pytest.approx(np.sqrt(0.5), rel=0.1)


def test_a_trade_is_cheaper_where_it_offsets_than_in_an_empty_netting_set():
    scenario = books.on_grid(book())
    scenario = scenario.edit(
        netting_sets=[*scenario.netting_sets, books.netting_set(netting_set="EMPTY")]
    )
    rows = charges.across_counterparties(scenario, replace(TICKET, direction="receiver"), None)
    assert list(rows["netting_set"]) == ["NS", "EMPTY"]
    assert rows["cva"][0] < 0 < rows["cva"][1]
