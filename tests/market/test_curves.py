from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.analyses.book.rate_market import market_curve
from tests.support import books, oracles
from tests.support.oracles import ACT_365, BOND_BASIS, day

TIMES = np.linspace(0.01, 29.9, 120)


def quotes(kind, rates, **more):
    return [{"tenor": tenor, "kind": kind, "rate": rate} | more for tenor, rate in rates.items()]


def discounts(curve):
    return [curve.discount(float(t)) for t in TIMES]


@pytest.mark.parametrize("level", [0.03, -0.006])
@pytest.mark.parametrize("today", [date(2026, 1, 15), date(2024, 3, 26), date(2023, 12, 20)])
def test_deposits_and_swaps_match_quantlib(today, level):
    deposits = {"1W": level - 0.001, "3M": level, "6M": level + 0.001}
    swaps = {f"{years}Y": level + 0.002 + 0.0002 * years for years in (1, 2, 5, 10, 20, 30)}
    rows = quotes("swap", swaps) + quotes("deposit", deposits)
    scenario = books.scenario(curves=rows, today=today)
    ours = market_curve(scenario.edit("conventions", quote_end_of_month=False))

    ql.Settings.instance().evaluationDate = day(today)
    target, empty = ql.TARGET(), ql.YieldTermStructureHandle()
    helpers = [ql.DepositRateHelper(r, oracles.euro_index(empty, t)) for t, r in deposits.items()]
    fixed_leg = target, ql.Annual, ql.ModifiedFollowing, BOND_BASIS
    index = oracles.euro_index(empty, "6M")
    helpers += [ql.SwapRateHelper(r, ql.Period(t), *fixed_leg, index) for t, r in swaps.items()]
    theirs = ql.PiecewiseLogLinearDiscount(day(today), helpers, ACT_365)
    assert ours.discount(TIMES) == pytest.approx(discounts(theirs), abs=1e-9)


def test_the_treasury_curve_matches_quantlib_par_bonds():
    scenario = engine.load("example-bank")
    ql.Settings.instance().evaluationDate = today = day(scenario.valuation_date)
    helpers = []
    for quote in (each for each in scenario.curves if each.currency == "USD"):
        rolls = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        schedule = ql.Schedule(today, today + ql.Period(quote.tenor), ql.Period("6M"), *rolls)
        basis = ql.ActualActual(ql.ActualActual.Bond)
        par = ql.makeQuoteHandle(100)
        helpers.append(ql.FixedRateBondHelper(par, 0, 100, schedule, [quote.rate], basis))
    theirs = ql.PiecewiseLogLinearDiscount(today, helpers, ACT_365)
    assert market_curve(scenario).discount(TIMES) == pytest.approx(discounts(theirs), abs=1e-9)


def test_the_example_curve_is_the_last_month_of_the_treasury_history():
    history = (books.REFERENCE.parents[1] / "ust_cmt_monthly.csv").read_text()
    month, *yields = history.splitlines()[-1].split(",")
    scenario = engine.load("example-bank")
    assert f"{scenario.valuation_date:%Y-%m}" == month
    assert [
        100 * quote.rate for quote in scenario.curves if quote.currency == "USD"
    ] == pytest.approx([*map(float, yields)])


def test_a_par_bond_from_a_leap_day_has_whole_coupons():
    rows = quotes("par_bond", {"1Y": 0.04, "2Y": 0.04})
    curve = market_curve(books.scenario(curves=rows, today=date(2024, 2, 29)))
    assert curve.discount(np.array([1.0, 2.0])) == pytest.approx([1.04**-1, 1.04**-2], abs=1e-12)


@pytest.mark.parametrize(
    ("compounding", "expected"),
    [
        (None, np.exp(-0.1)),
        ("simple", 1 / 1.1),
        ("annual", 1.05**-2),
        ("semiannual", 1.025**-4),
        ("quarterly", 1.0125**-8),
    ],
)
def test_zero_rates_compound_as_stated(compounding, expected):
    rows = quotes("zero", {"720D": 0.05}, compounding=compounding, day_count="ACT/360")
    assert market_curve(books.scenario(curves=rows)).discount(720 / 365) == pytest.approx(expected)


def test_interpolation_and_the_flat_forward_beyond():
    theirs = oracles.zero_curve()
    assert market_curve(books.scenario()).discount(45.0) == pytest.approx(theirs.discount(45.0))
    linear = market_curve(books.scenario().edit("rates", interpolation="linear-zero"))
    assert linear.discount(3.0) == pytest.approx(np.exp(-3 * (0.02 + 0.027) / 2))


@pytest.mark.parametrize(
    ("rates", "problem"),
    [({"10Y": 0.01, "11Y": 0.25}, "forward rate"), ({"1Y": 0.01, "12M": 0.01}, "same day")],
)
def test_an_impossible_quote_is_named(rates, problem):
    with pytest.raises(engine.InputError, match=f"curves, row 3, column rate.*{problem}"):
        engine.exposure(books.scenario(curves=quotes("swap", rates)))
