"""The EU's and the UK's rules, leverage and large exposures, by hand from their articles."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import engine
from engine.analyses.capital.analysis import capital_tables
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.drilldown import of_jurisdiction
from engine.analyses.capital.rulebooks import EU, UK
from tests.support.capital_books import (
    assert_worked_lines_hold,
    book,
    cites,
    duration,
    ead,
    forward,
    position,
    stack,
)

approx, PHI = pytest.approx, NormalDist().cdf
IN_EU = {"jurisdiction": "eu"}
MARGINED = {"margined": True}
EURO = [{"pair": "EURUSD", "spot": 1.25, "vol": 0.1}]
SWAP = 0.7 * duration(10)
PUT = {"option": "bought_put", "direction": "short", "exercise_years": 1}


def under(rulebook, scenario, method="sa-ccr"):
    return Assessment.of(scenario).under(rulebook).exposures(method)


def rows(scenario, table, jurisdiction="basel"):
    return engine.capital(scenario)[table].query(f"jurisdiction == '{jurisdiction}'")


def test_a_jurisdiction_adds_its_rows_and_changes_none_of_basels():
    scenario = engine.load("sa-ccr-4")
    plain, local = engine.capital(scenario), engine.capital(scenario.edit("capital", **IN_EU))
    for name, table in plain.items():
        if "jurisdiction" in table:
            assert local[name].iloc[: len(table)].equals(table), name
            assert set(local[name].jurisdiction[len(table) :]) <= {"eu"}
    assert list(local["capital"].regime[9:]) == ["eu-standardised", "eu-irb", "eu-imm"]
    assert "CRR 274; CRE52.1" in assert_worked_lines_hold(local)
    listed = local["capital_parameters"].query("parameter.str.startswith('EU')")
    assert set(listed.paragraph) == set(EU.sources.values())


@pytest.mark.parametrize(
    ("status", "exempt_in"),
    [
        (None, ""),
        ("non_financial_above_threshold", ""),
        ("non_financial", "eu"),
        ("pension", "eu"),
        ("public_body", "eu"),
        ("intragroup", "eu uk"),
    ],
)
def test_who_is_exempt_from_the_cva_charge(status, exempt_in):
    scenario = book([position()], party={"regulatory_status": status})
    for rules in ("final", "eu", "uk"):
        assert (stack(scenario, f"{rules}-standardised")["cva_capital"] == 0) == (
            rules in exempt_in
        )


def test_the_maturity_adjustment_is_capped_only_where_a_cva_charge_applies():
    party = {"regulatory_status": "non_financial", "pd": 0.01}
    plain = book([position()], party=party)
    capped = plain.edit("capital", cap_maturity_adjustment=True)
    assert stack(capped, "eu-irb")["capital"] == stack(plain, "eu-irb")["capital"]
    assert stack(capped, "final-irb")["capital"] < stack(plain, "final-irb")["capital"]


@pytest.mark.slow
def test_the_uk_drops_alpha_for_a_pension_fund_and_gives_it_a_weight_of_its_own():
    party = {"regulatory_status": "pension", "sector": "pension fund"}
    scenario = book([position()], party=party, capital={"jurisdiction": "uk"})
    found = stack(scenario, "uk-standardised")
    assert found["ead"] == approx(SWAP / 1.4)
    assert found["cva_capital"] == approx(0.65 * 0.035 * duration(10) * SWAP / 1.4)
    assert cites(scenario, "PRA CVA 4.3")
    client = book([position()], {"clearing_role": "facing_client"})
    assert (
        stack(client, "uk-standardised")["cva_capital"]
        == 0
        < stack(client, "eu-standardised")["cva_capital"]
    )


def test_a_local_risk_weight_applies_in_the_jurisdiction_alone():
    scenario = book([position()], party={"sector": "sovereign", "local_risk_weight": 0})
    assert stack(scenario, "eu-standardised")["default_capital"] == 0
    assert stack(scenario, "final-standardised")["default_capital"] == approx(0.04 * SWAP)


def test_the_eu_shifts_each_option_by_its_own_rates_and_negative_commodity_prices_too():
    trades = [
        position(**PUT, underlying_price=0.01, strike=-0.004),
        position(**PUT, underlying_price=0.01, strike=0.02),
        position(
            **PUT, underlying_price=-10, strike=20, asset_class="commodity", hedging_set="energy"
        ),
    ]
    found = under(EU, book(trades)).tables()["sa_ccr_trades"]
    assert list(found["shift"]) == approx([0.005, 0, 11])
    ratios = zip((15, 0.5, 1 / 31), (0.5, 0.5, 0.7), strict=True)
    assert list(found.delta) == approx([-PHI(-math.log(r) / v - v / 2) for r, v in ratios])


def test_the_eus_first_bucket_margin_periods_and_sold_options():
    sizes = [100 * duration(1), -100 * duration(3)]
    edge = book([position(maturity_years=1), position(maturity_years=3, direction="short")])
    apart = 0.007 * math.sqrt(sizes[0] ** 2 + sizes[1] ** 2 + 1.4 * sizes[0] * sizes[1])
    assert ead(edge) == approx(0.007 * abs(sum(sizes)))
    assert under(EU, edge).ead == under(UK, edge).ead == approx(apart)
    for terms, days in (
        ({"clearing_role": "client"}, 5),
        ({"hard_to_replace": True, "remargin_days": 5}, 24),
    ):
        found = under(EU, book([position()], MARGINED | terms)).ead
        assert found == approx(SWAP * 1.5 * math.sqrt(days / 250))
    call = {"option": "sold_call", "direction": "short", "underlying_price": 1, "strike": 1}
    sold = book([forward(**call, exercise_years=1, unpaid_premium=0)] * 2)
    assert under(EU, sold).ead == 0 < ead(sold)


TRADES = [
    position(mtm=8, start_years=1),
    position(mtm=-3, direction="short", maturity_years=3),
    forward(**PUT, maturity_years=1),
    position(asset_class="equity", entity="A", maturity_years=0.25),
    position(asset_class="equity", entity="B", direction="short"),
    position(asset_class="credit", entity="D", subclass="A", maturity_years=2),
    position(asset_class="commodity", hedging_set="energy", entity="power"),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "add_on"),
    [
        ("simplified-sa-ccr", 0.5 * (9 + 3) + 4 + 32 + 32 + 0.42 * 2 + 40),
        ("oem", 0.5 * (10 + 3) + 4 + 32 + 32 + 6 * 2 + 40),
    ],
)
def test_the_simplified_methods(method, add_on):
    chosen = IN_EU | {"simplified_method": method}
    bare = book(TRADES, {"independent_amount": 50}, capital=chosen)
    assert stack(bare, "eu-standardised")["ead"] == approx(1.4 * (5 + add_on))
    margined = book(TRADES, MARGINED | {"threshold": 2, "mta": 1}, capital=chosen)
    assert stack(margined, "eu-standardised")["ead"] == approx(1.4 * (3 + 0.42 * add_on))
    assert cites(bare, "CRR 281(2)(b)") and cites(margined, "CRR 282(4)(d)")
    assert stack(bare, "final-standardised")["ead_method"] == "sa-ccr"
    with pytest.raises(engine.InputError, match="simplified_method"):
        bare.edit("capital", jurisdiction="uk")


def test_the_simplified_cva_charge_is_the_default_capital_of_what_is_not_exempt():
    trades = [position(), position(netting_set="Other")]
    party, chosen = {"regulatory_status": "non_financial"}, {"simplified_cva": True}
    scenario = book(trades, party=party, capital=IN_EU | chosen)
    assert stack(scenario, "eu-standardised")["cva_capital"] == approx(0.08 * SWAP)
    assert cites(scenario, "CRR 385")
    basel = stack(book(trades, party=party, capital=chosen), "final-standardised")
    assert basel["cva_capital"] == approx(basel["default_capital"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("assets", "statuses"),
    [(1e10, "passed passed passed failed"), (1.9e9, "failed passed failed failed")],
)
def test_size_tests_add_the_long_and_the_short_positions_in_euros(assets, statuses):
    trades = [position(mtm=2e8), position(mtm=-5e7), position(mtm=5e7, direction="short")]
    settings = IN_EU | {"total_assets": assets, "simplified_method": "oem"}
    tables = engine.capital(book(trades, capital=settings, fx=EURO))
    found = tables["size_tests"].query("jurisdiction == 'eu'")[:4]
    assert list(found["size"]) == [2e8] * 4
    assert list(found.limit) == approx([0.1 * assets, 375e6, 0.05 * assets, 125e6])
    assert " ".join(found.status) == statuses
    assert "too large" in "".join(tables["capital_notes"].note)


def test_a_size_test_without_its_input_is_not_passed():
    found = rows(book([position()], capital=IN_EU), "size_tests", "eu")
    assert set(found.status) == {""}
    assert "total_assets" in found.reason.iloc[0] and "EUR" in found.reason.iloc[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("value", "terms", "basel", "eu"),
    [
        (-50, {"independent_amount": 30}, SWAP, SWAP),
        (10, MARGINED | {"variation_margin": 4}, 8.4 + 0.3 * SWAP, 8.4 + 0.3 * SWAP),
        (0, MARGINED | {"mta": 1, "independent_amount": 9}, 0.3 * SWAP, 1.4 + 0.3 * SWAP),
        (10, MARGINED | {"remargin_days": 16}, *[14 + 1.5 * math.sqrt(0.1) * SWAP] * 2),
    ],
)
def test_leverage_counts_daily_cash_margin_and_no_multiplier(value, terms, basel, eu):
    tables = engine.capital(book([position(mtm=value)], terms, capital=IN_EU))
    assert list(tables["leverage"].exposure) == approx([basel, eu])
    assert "CRR 429c; LEV30.15†" in assert_worked_lines_hold(tables)


def test_leverage_adds_protection_sold_less_what_is_bought_for_as_long():
    cds = position(asset_class="credit", entity="D", subclass="A", maturity_years=5)
    trades = [
        cds | {"direction": "short", "mtm": -4},
        cds | {"notional": 30, "mtm": 1, "netting_set": "Other"},
        cds | {"maturity_years": 4},
        cds | {"entity": "E"},
    ]
    assert list(rows(book(trades), "leverage").written_credit) == [96 - 29, 0]


@pytest.mark.slow
def test_large_exposures_by_group_with_their_limits_and_exemptions():
    parties = {
        "A": {"legal_group": "Group"},
        "B": {"legal_group": "Group"},
        "Firm": {},
        "Bank": {"sector": "bank"},
        "G-SIB": {"sector": "bank", "global_systemic": True},
        "State": {"sector": "sovereign"},
    }
    scenario = book(
        [position(netting_set=name, notional=0, mtm=5e7) for name in parties],
        netting_sets=[],
        counterparties=[
            {"counterparty": n, "recovery": 0, "rating": "A"} | p for n, p in parties.items()
        ],
        capital=IN_EU | {"tier_1": 4e8, "global_systemic": True},
        fx=EURO,
    )
    basel, eu = (rows(scenario, "large_exposures", each) for each in ("basel", "eu"))
    assert list(basel.share) == approx([0.35, 0.175, 0.175, 0.175, 0])
    assert list(basel.status) == ["over the limit", "large", "large", "over the limit", "exempt"]
    assert list(eu.limit) == approx([0.25, 0.25, 1.875 / 4, 0.15, 0.25])
    assert np.isclose(eu.share.iloc[-1], 0.175) and cites(scenario, "LEX20.1")
    assert rows(scenario.edit("capital", tier_1=None), "large_exposures").empty


def test_the_uks_limits_are_in_pounds():
    chosen = {"jurisdiction": "uk", "tier_1": 400e6}
    pound = [{"pair": "GBPUSD", "spot": 1.25, "vol": 0.1}]
    scenario = book([position(notional=111e9)], party={"sector": "bank"}, capital=chosen, fx=pound)
    tables = of_jurisdiction(capital_tables(Assessment.of(scenario)), "uk")
    assert tables["large_exposures"].limit.iloc[0] == approx(130 * 1.25 / 400)
    (test,) = tables["size_tests"].itertuples()
    assert (test.limit, test.status) == (88e9 * 1.25, "failed")
