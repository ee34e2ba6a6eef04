"""Spot dates, forward points and cross-currency basis."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.analyses.book.market import market_of
from engine.analyses.what_if.stress import stressed
from engine.files.loading import read_files
from engine.files.saving import scenario_files
from engine.market import fx
from engine.scenario.what_if import Shock
from tests.support import books
from tests.support.oracles import ACT_365, day

SPOT, RATES = 1.17, {"USD": 0.038, "EUR": 0.021}
POINTS = {"ON": 0.55, "TN": 0.6, "1W": 4.1, "3M": 55.0, "1Y": 251.5}
BASIS = {"2Y": -0.0012, "5Y": -0.0018, "10Y": -0.0021}
CALENDAR = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.FederalReserve))
TIMES = np.linspace(0.002, 9.9, 100)


def market(forwards=(), home="USD", today=books.TODAY, rates=RATES, **spot):
    scenario = books.scenario(currency=home, today=today, paths=50)
    scenario = scenario.edit(
        curves=[
            {"currency": c, "tenor": "30Y", "kind": "zero", "rate": r} for c, r in rates.items()
        ],
        fx=[{"pair": "EURUSD", "spot": SPOT, "vol": 0.08} | spot],
        fx_forwards=[{"pair": "EURUSD"} | row for row in forwards],
    )
    other = "EUR" if home == "USD" else "USD"
    curves = scenario.curves
    scenario = scenario.edit(
        curves=[*curves, {"currency": other, "tenor": "1D", "kind": "zero", "rate": 0}]
    )
    return scenario.edit("rates", other, a=0.03, sigma=0.01).edit(curves=curves)


def quotes(column, values, **more):
    return [{"tenor": tenor, column: value} | more for tenor, value in values.items()]


def forward_value(scenario, strike, maturity=date(2027, 1, 20)):
    terms = {"type": "fx_forward", "direction": "long", "other_currency": "USD", "notional": 1e8}
    trade = books.trade(**terms, start=None, rate=None, maturity=maturity, strike=strike)
    return engine.exposure(scenario.edit(trades=[trade]))["npv"]["npv"][0]


@pytest.mark.parametrize(
    ("today", "pair", "settles"),
    [
        (date(2026, 1, 14), "EURUSD", date(2026, 1, 16)),
        (date(2026, 1, 15), "EURUSD", date(2026, 1, 20)),  # The 19th is a US holiday,
        (date(2026, 1, 15), "EURGBP", date(2026, 1, 20)),  # on which no cross settles,
        (date(2026, 1, 16), "EURUSD", date(2026, 1, 20)),  # but which counts as the first day,
        (date(2026, 1, 16), "USDMXN", date(2026, 1, 21)),  # except in Latin America.
        (date(2026, 1, 15), "USDCAD", date(2026, 1, 16)),
        (date(2026, 4, 2), "EURUSD", date(2026, 4, 8)),  # Easter.
    ],
)
def test_spot_dates(today, pair, settles):
    assert fx.spot_date(today, (pair[:3], pair[3:])) == settles


@pytest.mark.parametrize("home", RATES)
def test_a_spot_is_for_its_spot_date(home):
    def fair(days):
        return SPOT * np.exp((RATES["USD"] - RATES["EUR"]) * days / 365)

    scenario = market(home=home)
    assert forward_value(scenario, fair(365)) == pytest.approx(0, abs=1e-4)
    for_today = scenario.edit("conventions", fx_spot="today")
    assert forward_value(for_today, fair(370)) == pytest.approx(0, abs=1e-4)
    stated = for_today.edit("fx", "EURUSD", spot_date=date(2026, 1, 16))
    assert forward_value(stated, fair(369)) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("rates", [RATES, {"USD": 0.038}], ids=["own curve", "points alone"])
def test_a_forward_at_the_quoted_points_is_worth_nothing(rates):
    scenario = market(quotes("points", POINTS), rates=rates)
    assert forward_value(scenario, 1.19515) == pytest.approx(0, abs=1e-4)
    assert market_of(scenario).spot("EUR") == pytest.approx(SPOT - 1.15e-4, abs=1e-13)


@pytest.mark.parametrize("home", RATES)
def test_an_outright_may_be_quoted_either_way_up(home):
    scenario = market([{"pair": "USDEUR", "tenor": "1Y", "outright": 1 / 1.19515}], home)
    assert forward_value(scenario, 1.19515) == pytest.approx(0, abs=1e-4)


@settings(max_examples=12)
@given(st.dates(date(2024, 1, 1), date(2027, 1, 1)), st.sampled_from([*RATES]), st.booleans())
def test_points_and_basis_swaps_against_quantlib(today, home, resets):
    now = CALENDAR.adjust(day(today))
    while CALENDAR.advance(now, 2, ql.Days).to_date() != fx.spot_date(
        now.to_date(), ("EUR", "USD")
    ):
        now = CALENDAR.advance(now, 1, ql.Days)
    ql.Settings.instance().evaluationDate = now
    points = {tenor: POINTS[tenor] for tenor in ("3M", "1Y")}
    forwards = quotes("points", points) + quotes("basis", BASIS, fx_reset=resets)
    ours = market_of(market(forwards, home, now.to_date()))

    own = {
        c: ql.YieldTermStructureHandle(ql.FlatForward(now, r, ACT_365)) for c, r in RATES.items()
    }
    at_end = CALENDAR.isEndOfMonth(CALENDAR.advance(now, 2, ql.Days))
    terms, in_euros = (2, CALENDAR, ql.ModifiedFollowing, at_end), home == "EUR"
    helpers = [
        ql.FxSwapRateHelper(
            *map(ql.makeQuoteHandle, (p / 1e4, SPOT)), ql.Period(t), *terms, in_euros, own[home]
        )
        for t, p in points.items()
    ]
    # Over a quarter, a compounded overnight rate has the forward of a term rate on its curve.
    legs = [
        ql.IborIndex(c, ql.Period("3M"), 0, currency, *terms[1:], ql.Actual360(), own[c])
        for c, currency in (("EUR", ql.EURCurrency()), ("USD", ql.USDCurrency()))
    ]
    kind, more = (
        (ql.MtMCrossCurrencyBasisSwapRateHelper, (True, False))
        if resets
        else (ql.ConstNotionalCrossCurrencyBasisSwapRateHelper, (True,))
    )
    # QuantLib equates constant notionals at today's exchange rate, where the market takes the spot.
    scale = SPOT * ours.spot("USD") if in_euros and not resets else 1.0
    helpers += [
        kind(ql.makeQuoteHandle(b / scale), ql.Period(t), *terms, *legs, own[home], in_euros, *more)
        for t, b in BASIS.items()
    ]
    theirs = ql.PiecewiseLogLinearDiscount(now, helpers, ACT_365)
    foreign = "USD" if in_euros else "EUR"
    implied = ours.model(foreign).curve.discount(TIMES)
    assert implied == pytest.approx([theirs.discount(t) for t in TIMES], abs=1e-9)
    for tenor in ("ON", "3M"):
        projected = implied * ours.curves.basis(foreign, tenor).discount(TIMES)
        assert projected == pytest.approx(np.exp(-RATES[foreign] * TIMES))


@pytest.mark.parametrize("home", RATES)
def test_a_stress_keeps_the_basis_that_the_points_imply(home):
    forwards = quotes("points", POINTS) + quotes("outright", {"18M": 1.2}) + quotes("basis", BASIS)
    shocks = [
        Shock(stress="S", risk_factor="rates", name="USD", shift=0.02),
        Shock(stress="S", risk_factor="fx", change=-0.2),
    ]
    scenario = market(forwards, home)
    before, after = (
        market_of(each).curves.basis("EUR" if home == "USD" else "USD", "ON").discount(TIMES[:15])
        for each in (scenario, stressed(scenario, shocks)[0])
    )
    assert after == pytest.approx(before, abs=1e-7)


def test_a_bump_in_rates_keeps_the_quoted_spot():
    bumped = market_of(market()).with_rates("USD", np.ones(1), np.array([0.01]))
    quoted = market_of(market(rates=RATES | {"USD": 0.048}))
    assert bumped.spot("EUR") == pytest.approx(quoted.spot("EUR"), abs=1e-14)


def test_points_beside_the_spot_are_read_as_forwards():
    wide = b"pair,spot,vol,forward_points_3m,1Y pts\nEURUSD,1.17,8%,55,251.5\n"
    scenario = read_files(scenario_files(market()) | {"fx.csv": wide})
    assert scenario == market(quotes("points", {"3M": 55, "1Y": 251.5}))


@pytest.mark.parametrize("home", RATES)
def test_an_implied_volatility_reprices_its_option(home):
    scenario = market(home=home, vol_expiry=date(2036, 1, 15), vol=0.11)
    scenario = scenario.edit(
        correlations=[{"first": "USD", "second": "EURUSD", "correlation": 0.3}]
    )
    terms = {"type": "fx_option", "direction": "long", "option_type": "call", "strike": 1.3}
    option = books.trade(**terms, start=None, rate=None, other_currency="USD")
    value = engine.exposure(scenario.edit(trades=[option]))["npv"]["npv"][0]
    years, carry = 3652 / 365, RATES["USD"] - RATES["EUR"]
    today = SPOT * np.exp(-carry * 5 / 365)
    inputs = today * np.exp(carry * years), 0.11 * years**0.5, np.exp(-RATES["USD"] * years)
    expected = 1e7 * ql.blackFormula(ql.Option.Call, 1.3, *inputs)
    assert value == pytest.approx(expected / (today if home == "EUR" else 1), rel=1e-7)


def test_points_in_the_wrong_unit_are_warned_of():
    notes = engine.exposure(market(quotes("points", {"1Y": 2515})))["exposure_notes"]
    assert "Check their sign and pip" in " ".join(notes["note"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({}, "Give one of points, outright and basis"),
        ({"points": 1, "outright": 1.2}, "is given beside points"),
        ({"points": 1, "pair": "USDKRW"}, "size of a point in KRW"),
        ({"points": 1, "pair": "GBPUSD"}, "is not in fx"),
        ({"points": -20_000}, "Check the quote, its sign"),
        ({"basis": 0.001, "index": "SONIA"}, "is a rate in GBP"),
        ({"basis": 0.001, "tenor": "TN"}, "only to a row of points"),
        ({"outright": 1.2, "tenor": date(2026, 1, 16)}, "before its spot date"),
    ],
)
def test_a_forward_that_cannot_be_used_is_named(row, message):
    with pytest.raises(engine.InputError, match=message):
        forward_value(market([{"tenor": "1Y"} | row]), 1.2)
