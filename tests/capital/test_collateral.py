"""Collateral in the formulas for EAD, against calculations by hand."""

from math import sqrt

import pytest

from engine.analyses.capital.analysis import capital_tables
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.rulebooks import EU
from tests.support.capital_books import book, cites, notes, position, unit

approx = pytest.approx
CSA = {"margined": True}
BOND = {"netting_set": "NS", "asset": "government_bond", "rating": "AA", "maturity_years": 4}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asset", "held", "posted"),
    [
        ({}, 0.02, 0.02),
        ({"maturity_years": 1}, 0.005, 0.005),
        ({"rating": "A+", "maturity_years": 7}, 0.06, 0.06),
        ({"rating": "BB-"}, 0.15, 0.15),
        ({"currency": "EUR"}, 0.10, 0.10),
        ({"asset": "other_bond", "rating": "Aa3"}, 0.04, 0.04),
        ({"asset": "other_bond", "rating": "BBB-", "maturity_years": 11}, 0.2, 0.2),
        ({"asset": "other_bond", "rating": "BB+"}, 1, 0.3),
        ({"asset": "other_equity", "rating": None, "maturity_years": None}, 0.3, 0.3),
    ],
)
def test_a_haircut_lowers_what_is_held_and_raises_what_is_posted(asset, held, posted):
    for value, collateral in ((100, 100 * (1 - held)), (-100, -100 * (1 + posted))):
        scenario = book([position(mtm=value)], CSA, collateral=[BOND | asset])
        for method in ("sa-ccr", "sm"):
            assert unit(scenario, method).collateral == approx(collateral)


def test_haircuts_grow_with_the_margin_period_and_the_rest_is_cash():
    rows = [BOND | {"share": 0.5, "agreed_haircut": 0.01}]
    scenario = book([position(mtm=100)], CSA | {"hard_to_replace": True}, collateral=rows)
    assert unit(scenario).collateral == approx(50 + 50 / 0.99 * (1 - 0.02 * sqrt(2)))
    assert capital_tables(Assessment.of(scenario))["leverage"].cash_margin[0] == approx(50)
    assert cites(scenario, "CRE52.11")


@pytest.mark.parametrize(("years", "days"), [(0.4, 109), (10, 259)])
def test_an_unmargined_sets_haircuts_run_to_its_longest_trade_or_a_year(years, days):
    rows = [BOND | {"margin": "initial_held"}]
    scenario = book([position(maturity_years=years)], {"initial_margin_held": 10}, collateral=rows)
    assert unit(scenario).nica == approx(10 * (1 - 0.02 * sqrt(days / 10)))
    in_eu = Assessment.of(scenario).under(EU).exposures("sa-ccr").tables()["sa_ccr_netting_sets"]
    assert in_eu.nica[0] == approx(10 * (1 - 0.02 * 5))


def test_cash_in_the_agreements_own_currency_is_no_mismatch():
    scenario = book([position(mtm=100)], CSA | {"settlement_currency": "EUR"})
    assert unit(scenario).collateral == 100
    dollars = [{"netting_set": "NS", "asset": "cash", "currency": "USD"}]
    assert unit(scenario.edit(collateral=dollars), "sm").collateral == approx(92)


def test_replacement_cost_takes_the_counterpartys_terms_and_margin_that_is_at_risk():
    terms = CSA | {"threshold": 9, "mta": 1, "bank_threshold": 50, "bank_mta": 7}
    terms |= {"initial_margin_held": 4, "initial_margin_posted": 3}
    row = unit(book([position(notional=1e4, mtm=-80)], terms))
    assert (row.collateral, row.replacement_cost) == (-30 + 1, 9 + 1 - 1)
    row = unit(book([position(notional=1e4)], terms | {"posted_segregated": True}))
    assert row.replacement_cost == 9 + 1 - 4


def test_rows_of_collateral_that_secure_nothing_are_noted():
    assert "are not used" in notes(book([position()], collateral=[BOND]))
