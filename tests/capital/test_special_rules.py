"""Basel's special rules, each against a calculation by hand from its paragraph."""

import math
from statistics import NormalDist

import pytest

import engine
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.margin import margin_period
from tests.support import books
from tests.support.capital_books import (
    book,
    cites,
    details,
    duration,
    ead,
    forward,
    mixed,
    notes,
    plain,
    position,
    stack,
    unit,
)

approx, PHI = pytest.approx, NormalDist().cdf
MARGINED = {"margined": True, "variation_margin": 0}
DEALER = {"rating": "A", "sector": "bank", "pd": 0.001}


def option(kind, price, strike, **terms):
    direction = "long" if kind in ("bought_call", "sold_put") else "short"
    prices = {"underlying_price": price, "strike": strike, "exercise_years": 1}
    return {"option": kind, "direction": direction} | prices | terms


def protection(**terms):
    return position(asset_class="credit", entity="Acme", subclass="BB", maturity_years=5) | terms


@pytest.mark.slow
def test_exchanges_of_principal_multiply_the_notional_once_in_each_method():
    strip = book([forward(notional=1e7, principal_exchanges=4)])
    assert (ead(strip), ead(strip, "cem"), ead(strip, "oem")) == approx((2.24e6, 2e6, 2.24e6))
    assert cites(strip, "CRE52.37(4)")
    oil = position(asset_class="commodity", hedging_set="energy", maturity_years=0.5)
    assert ead(book([oil | {"principal_exchanges": 3}]), "sm") == approx(1.4 * 0.1 * 300)


def test_a_reset_to_zero_value_shortens_the_maturity_but_not_the_period():
    daily = book([position(notional=1e8, value_reset_years=0.004)])
    assert ead(daily) == approx(1_101_714.15)
    assert cites(daily, "CRE52.37(5)")
    hedged = book([position(value_reset_years=0.25), position(direction="short")])
    assert ead(hedged) == approx(1.4 * 0.5 * duration(10) * (1 - 0.5))


@pytest.mark.parametrize(
    ("terms", "factor"), [({"outside_csa": True}, 1), ({"value_reset_years": 0.004}, 0.2)]
)
def test_unmargined_trades_in_a_margined_set_are_a_sub_netting_set(terms, factor):
    scenario = book([position(notional=1000), position(direction="short", **terms)], MARGINED)
    assert unit(scenario).add_on == approx(0.005 * duration(10) * (0.3 * 1000 + factor * 100))
    assert cites(scenario, "CRE52.74")


def test_no_margin_is_assumed_on_a_trade_outside_the_csa():
    trades = [position(mtm=7, notional=1e4), position(mtm=5, outside_csa=True)]
    assert unit(book(trades, {"margined": True})).replacement_cost == 5


@pytest.mark.parametrize("terms", [{"risk_kind": "inflation"}, {"entity": "US CPI"}])
def test_inflation_offsets_inflation_but_not_nominal_rates(terms):
    swaps = [position(notional=1e8), position(notional=1e8, direction="short", **terms)]
    assert ead(book(swaps)) == approx(1.10171e7, rel=1e-5)
    assert cites(book(swaps), "CRE52.57 FAQ1")
    assert ead(book([position(**terms), position(direction="short", **terms)])) == 0


@pytest.mark.parametrize(("price", "strike"), [(1.25, 1.25), (1.1, 1.3)])
def test_an_fx_option_is_the_same_in_either_order_of_its_pair(price, strike):
    bought = forward(**option("bought_call", price, strike))
    sold = forward(hedging_set="USD/EUR", **option("sold_put", 1 / price, 1 / strike))
    assert ead(book([bought, sold])) == approx(0, abs=1e-9)
    delta = PHI(math.log(price / strike) / 0.15 + 0.075)
    assert details(book([sold]), "sa-ccr")["trades"].delta[0] == approx(-delta)


def test_a_strike_in_one_netting_set_moves_no_other_and_its_own_without_a_jump():
    def eads(strike, **tables):
        floor = position(**option("bought_put", 0.02, strike))
        cap = position(netting_set="Other", **option("bought_call", 0.0011, 0.004))
        near = position(**option("bought_call", 0.0011, 0.004))
        return Assessment.of(book([floor, near, cap], **tables)).exposures("sa-ccr").ead

    assert eads(1e-5)[1] == eads(0)[1] == eads(-0.01)[1]
    assert eads(1e-5)[0] == approx(eads(0)[0], rel=0.02)
    stated = eads(0, rate_shifts=[{"currency": "USD", "shift": 0.01}])[1]
    assert stated == approx(0.7 * duration(10) * PHI(math.log(0.0111 / 0.014) / 0.5 + 0.25))
    assert math.isnan(eads(-0.02, rate_shifts=[{"currency": "USD", "shift": 0.01}])[0])
    assert cites(book([position(**option("bought_put", 0.02, 0))]), "CRE52.40 FAQ2")


@pytest.mark.parametrize("kind", ["bought_call", "bought_put"])
def test_a_digital_is_the_collar_that_pays_the_same_and_risks_no_more_than_its_payoff(kind):
    digital = forward(digital_payoff=10, **option(kind, 1.2, 1.25))
    size, side = 10 / (0.1 * 1.25) * 1.2, kind.removeprefix("bought")
    near, far = (0.95, 1.05) if side == "_call" else (1.05, 0.95)
    collar = [
        forward(notional=size, **option(name + side, 1.2, 1.25 * share))
        for name, share in (("bought", near), ("sold", far))
    ]
    assert unit(book([digital])).add_on == approx(unit(book(collar)).add_on)
    assert cites(book([digital]), "CRE52.42(3)")
    share = position(asset_class="equity", digital_payoff=10, **option(kind, 50, 50))
    assert unit(book([share | {"exercise_years": 0.001}])).add_on == approx(10)


def test_sold_protection_and_options_are_capped_only_outside_netting():
    sold, alone = protection(direction="short"), {"netting": False}
    full = 1.4 * 1.06 * duration(5)
    for premium, expected in ((None, full), (0, 0), (2, 2), (50, full)):
        assert ead(book([sold | {"unpaid_premium": premium}], alone)) == approx(expected)
    netted = book([sold | {"unpaid_premium": 0}])
    assert ead(netted) == approx(full) and "only outside netting" in notes(netted)
    call = forward(**option("sold_call", 1, 1))
    paid = book([call], alone, capital={"premiums_paid": True})
    assert (
        ead(paid)
        == 0
        < ead(book([call], alone))
        == ead(book([call | {"unpaid_premium": 1e-3}], alone))
    )
    assert cites(paid, "CRE52.1 FAQ")


@pytest.mark.slow
def test_short_trades_under_full_daily_margin_have_no_one_year_floor():
    short = book([forward(notional=1e8, maturity_years=0.25)], MARGINED, DEALER)
    assert "as short-term" in notes(short)
    stated = short.edit("netting_sets", "NS", short_term=True)
    found = stack(stated, "final-irb")
    assert (found["cva_capital"], found["default_capital"]) == approx((9689.32, 23930.9), rel=1e-5)
    assert cites(stated, "CRE32.51")
    for terms in ({"threshold": 1}, {"remargin_days": 5}, {"posted_by": "counterparty"}):
        unfit = stated.edit("netting_sets", "NS", **terms)
        assert Assessment.of(unfit).exposures("sa-ccr").maturity == 1
        assert "short-term mark is not used" in notes(unfit)
    overnight = book([forward(maturity_years=0.004)], MARGINED | {"short_term": True})
    assert Assessment.of(overnight).exposures("cem").maturity == approx(10 / 250)


def test_imm_takes_the_plain_maturity_of_short_margined_trades():
    trade = plain(maturity=books.TODAY.replace(month=7))
    terms = books.netting_set(margined=True, short_term=True)
    found = Assessment.of(mixed(trade, paths=100, netting_sets=[terms])).exposures("imm")
    assert found.irb_maturity == approx(181 / 365)


def test_imms_margin_period_grows_with_the_wait_for_a_call():
    terms = book([], MARGINED | {"remargin_days": 5, "hard_to_replace": True}).netting_sets[0]
    assert margin_period(terms, 1) == 24


@pytest.mark.parametrize(
    ("text", "sector", "basel_class"),
    [
        ("investment bank", "financial", "bank"),
        ("Government-backed bank", "financial", "bank"),
        ("Broker-Dealer", "financial", "bank"),
        ("insurance company", "financial", "other_financial"),
        ("Asset Management", "financial", "other_financial"),
        ("consumer finance", "financial", "other_financial"),
        ("Central Bank of Ruritania", "sovereign", "sovereign"),
        ("local government agency", "local_government", "public_sector"),
        ("Oil & Gas producer", "industrial", "corporate"),
        ("electric utility", "health_utilities", "corporate"),
        ("retail energy", "other", "corporate"),
    ],
)
def test_a_sector_is_read_from_its_words(text, sector, basel_class):
    party = Assessment.of(book([position()], party={"sector": text})).obligors["C"]
    assert (party.sector, party.basel_class) == (sector, basel_class)


def test_a_large_financial_is_one_whatever_its_sector_is_called():
    for sector in ("investment bank", "G-SIFI"):
        party = DEALER | {"sector": sector, "large_financial": True}
        scenario = book([position(notional=1e8, maturity_years=5)], party=party)
        assert stack(scenario, "final-irb")["default_capital"] == approx(160_544.6, rel=1e-6)
    assert "weights are a corporate's" in notes(book([position()], party={"sector": "G-SIFI"}))


@pytest.mark.parametrize(
    ("sector", "bucket", "weight"), [("financial", "2", 0.05), (None, "8", 0.015)]
)
def test_an_index_of_one_sector_is_a_name_in_that_sectors_bucket(sector, bucket, weight):
    hedge = {"hedge_id": "I", "relation": "index", "notional": 1e5, "maturity_years": 5}
    hedge |= {"reference": "Index", "rating": "A", "spread": 0.012, "index_weight": 0.04}
    scenario = mixed(plain(), paths=100, cva_hedges=[hedge | {"sector": sector}])
    rows = Assessment.of(scenario).charge("sa-cva", "imm").tables["sa_cva_sensitivities"]
    assert rows[rows["name"] == "Index"][["bucket", "weight"]].iloc[0].tolist() == [bucket, weight]


def test_a_blank_variation_margin_is_remarked_on_with_its_amount():
    assert "USD 1,234 held" in notes(book([position(mtm=1234)], {"margined": True}))
    assert "variation margin" not in notes(book([position(mtm=1234)], MARGINED))


@pytest.mark.parametrize(
    ("terms", "column"),
    [
        ({"digital_payoff": 1}, "digital_payoff"),
        ({"digital_payoff": 1} | option("bought_call", 0.01, 0), "strike"),
        ({"unpaid_premium": 0}, "unpaid_premium"),
        ({"asset_class": "equity", "risk_kind": "inflation"}, "risk_kind"),
    ],
)
def test_a_column_that_does_not_fit_its_trade_is_refused(terms, column):
    with pytest.raises(engine.InputError, match=f"row 2, column {column}"):
        book([position(**terms)])
