"""Trades beside positions, specific wrong-way risk, and central counterparties."""

import math
from datetime import date

import pytest

import engine
from engine.analyses.capital.assessment import Assessment
from tests.support import books
from tests.support.capital_books import (
    USD,
    USD_RATE,
    assert_worked_lines_hold,
    book,
    cites,
    duration,
    ead,
    mixed,
    notes,
    plain,
    position,
    stack,
)

approx = pytest.approx
SWAP = 0.7 * duration(10)
"""The EAD of the usual position."""
FUND = {"counterparty": "C", "contribution": 10, "ccp_resources": 50, "all_contributions": 950}


def protection(**terms):
    return position(asset_class="credit", entity="C", subclass="BBB", maturity_years=5) | terms


@pytest.mark.slow
@pytest.mark.parametrize("generation", ["basel-2", "basel-3", "final", "eu"])
def test_a_mixed_book_is_its_simulated_part_plus_its_positions_by_formula(generation):
    valued = position(trade_id="P", netting_set="X", counterparty="OTHER", notional=1e7, mtm=1e5)
    hedges = [
        {"hedge_id": name, "relation": "same_name", "counterparty": name, "notional": 1e5}
        | {"maturity_years": 5}
        for name in ("CPTY", "OTHER")
    ]
    both = mixed(plain(), paths=100, positions=[valued], cva_hedges=hedges)
    whole = stack(both, f"{generation}-imm")
    simulated = stack(both.edit(positions=[]), f"{generation}-imm")
    rest = stack(both.edit(trades=[]), f"{generation}-irb")
    for figure in ("ead", "default_capital", "cva_capital"):
        assert whole[figure] == approx(simulated[figure] + rest[figure])
    assert (whole["unmodelled_ead"], whole["reason"]) == (approx(rest["ead"]), "")
    if generation == "final":
        assert {"MAR50.8", "CRE53.3"} <= assert_worked_lines_hold(engine.capital(both))


def test_protection_on_the_counterparty_itself_leaves_the_netting_set_and_loses_everything():
    scenario = book([position(), protection(mtm=-20)], party={"pd": 0.01})
    assert ead(scenario) == approx(SWAP + 60)
    assert ead(scenario, "cem") == approx(1.5 + 60)
    row = engine.capital(scenario)["default_capital"].set_index("regime").loc["final-irb"]
    assert row.lgd == approx((0.4 * SWAP + 60) / (SWAP + 60))
    assert cites(scenario, "CRE53.48")
    unrelated = book([position(), protection(mtm=-20, entity="D")], party={"pd": 0.01})
    assert stack(scenario, "basel-2-irb")["capital"] == stack(unrelated, "basel-2-irb")["capital"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"direction": "short", "mtm": -10}, 90),
        ({"direction": "short", "option": "bought_put", "strike": 40}, 80),
        ({"asset_class": "rates", "entity": None, "jump_to_default": 33}, 33),
        ({}, None),
        ({"direction": "short", "subclass": "index"}, None),
        ({"direction": "short", "entity": "Rival"}, None),
    ],
)
def test_a_trade_on_a_connected_issuer_is_worth_what_it_pays_at_default(terms, expected):
    trade = position(asset_class="equity", entity="parent plc") | terms
    if "option" in terms:
        trade |= {"underlying_price": 50, "exercise_years": 1}
    tables = engine.capital(book([trade], party={"connected_issuers": "Other SA; Parent PLC"}))
    assert list(tables["wrong_way_trades"].ead) == ([approx(expected)] if expected else [])


def test_a_member_of_the_counterpartys_legal_group_is_connected():
    parties = [{"counterparty": name, "recovery": 0.25, "legal_group": "G"} for name in "CD"]
    assert ead(book([protection(entity="D")], counterparties=parties)) == approx(75)


def test_imm_simulates_a_netting_set_without_its_put_on_the_counterpartys_share():
    put = books.trade(trade_id="PUT", type="equity_option", currency="USD", direction="long")
    put |= {"start": None, "rate": None, "maturity": date(2027, 1, 15), "notional": 4e6}
    put |= {"option_type": "put", "underlying": "Share", "strike": 40}
    scenario = mixed(plain(), put, paths=200).edit(
        "counterparties", "CPTY", connected_issuers="Share"
    )
    strike = 4e6 * math.exp(-USD_RATE) * USD
    rest = scenario.edit(trades=[plain()])
    assert ead(scenario) == approx(ead(rest) + strike)
    error = Assessment.of(rest).exposures("imm").noise.std()
    assert ead(scenario, "imm") == approx(ead(rest, "imm") + strike, abs=error)


@pytest.mark.parametrize(("ccp_capital", "charge"), [(40, 0.4), (1, 0.08 * 0.02 * 10)])
def test_a_default_fund_bears_its_share_of_the_ccps_capital(ccp_capital, charge):
    funds = [FUND | {"ccp_capital": ccp_capital}]
    scenario = book([position()], {"clearing_role": "member"}, default_funds=funds)
    found = stack(scenario, "final-irb")
    assert found["default_fund_capital"] == approx(charge)
    assert found["capital"] == approx(0.08 * 0.02 * SWAP + charge)
    assert stack(scenario, "basel-2-standardised")["capital"] == 0
    assert cites(scenario, "CRE54.36")


def test_a_ccp_that_does_not_qualify_sets_the_cap_on_one_that_does():
    funds = [FUND | {"ccp_capital": 1e4, "unfunded": 5}]
    scenario = book([position()], {"clearing_role": "non_qualifying"}, default_funds=funds)
    expected = 0.08 * 0.75 * SWAP + 15
    found = stack(scenario, "final-irb")
    assert found["default_capital"] == approx(expected) and found["cva_capital"] > 0
    assert cites(scenario, "CRE54.42")
    qualifying = scenario.edit("netting_sets", "NS", clearing_role="member")
    assert stack(qualifying, "final-irb")["capital"] == approx(expected)
    assert cites(qualifying, "CRE54.40")


def test_a_default_fund_that_is_missing_or_incomplete_is_named():
    member = book([position()], {"clearing_role": "member"})
    assert "no default fund is given" in notes(member)
    found = stack(member.edit(default_funds=[FUND]), "final-standardised")
    assert math.isnan(found["capital"]) and "ccp_capital" in found["reason"]
    with pytest.raises(engine.InputError, match="all_contributions"):
        member.edit(default_funds=[FUND | {"all_contributions": 1}])
