"""Futures, FRAs, basis swaps and indices in the curves table, against QuantLib's rate helpers."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.analyses.book.book import open_book
from engine.analyses.book.market import market_of
from engine.analyses.book.rate_market import market_curve
from engine.analyses.exposure.drilldown import trade_values
from engine.analyses.what_if.stress import stressed
from engine.files.loading import read_files
from engine.files.saving import scenario_files
from engine.market import bootstrap
from engine.market.conventions import index_conventions
from engine.market.indices import find_index
from engine.scenario.what_if import Shock
from tests.support import books
from tests.support.oracles import ACT_365, BOND_BASIS, day

TIMES = np.linspace(0.002, 9.9, 200)
MONTH_ENDS = [date(2025, 2, 26), date(2026, 4, 28), date(2026, 1, 28), date(2024, 11, 27)]
DAYS = st.sampled_from(MONTH_ENDS) | st.dates(date(2022, 1, 1), date(2032, 1, 1))
LEVELS = st.floats(-0.005, 0.08)
OVERNIGHT = {
    "SOFR": ("USD", ql.Sofr, 2, 2),
    "ESTR": ("EUR", ql.Estr, 2, 1),
    "SONIA": ("GBP", ql.Sonia, 0, 0),
    "TONA": ("JPY", ql.Tonar, 2, 2),
    "CORRA": ("CAD", ql.Corra, 1, 1),
}
"""Each index's currency, QuantLib's class, spot lag and payment lag."""


def business_day(today, index):
    ql.Settings.instance().evaluationDate = now = index.fixingCalendar().adjust(day(today))
    return now.to_date()


def rising(level, *tenors):
    return {tenor: level + 0.0004 * k for k, tenor in enumerate(tenors)}


def rows(kind, rates, **more):
    return [{"tenor": tenor, "kind": kind, "rate": rate} | more for tenor, rate in rates.items()]


def quoted(curves, today=books.TODAY, currency="EUR"):
    swap = books.trade(start=today, maturity=date(today.year + 5, 6, 1), **books.PLAIN)
    return books.scenario([swap], curves=curves, today=today, currency=currency, paths=50)


def bootstrapped(today, helpers):
    curve = ql.PiecewiseLogLinearDiscount(day(today), helpers, ACT_365)
    curve.enableExtrapolation()
    return curve


def assert_same(ours, theirs):
    assert ours.discount(TIMES) == pytest.approx([theirs.discount(t) for t in TIMES], abs=1e-10)


def forwarding(scenario, tenor, name):
    return market_of(scenario).curves.basis(scenario.currency, tenor, name).forwarding


def imm_dates(today, count):
    found = [ql.IMM.nextDate(day(today) + 45)]
    while len(found) < count:
        found.append(ql.IMM.nextDate(found[-1]))
    return [each.to_date() for each in found]


def ois_helpers(rates, name, **more):
    _, kind, spot_lag, lag = OVERNIGHT[name]
    terms = {"paymentLag": lag, "telescopicValueDates": True} | more
    return [ql.OISRateHelper(spot_lag, ql.Period(t), r, kind(), **terms) for t, r in rates.items()]


def swap_helpers(rates, index, discount=None):
    terms = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, BOND_BASIS, index, ql.QuoteHandle()
    more = ql.Period(0, ql.Days), ql.YieldTermStructureHandle(*filter(None, [discount])), 2
    pillar = ql.Pillar.LastRelevantDate, ql.Date()
    start = ql.TARGET().advance(ql.Settings.instance().evaluationDate, 2, ql.Days)
    at_end = ql.TARGET().isEndOfMonth(start)
    return [
        ql.SwapRateHelper(rate, ql.Period(tenor), *terms, *more, *pillar, at_end)
        for tenor, rate in rates.items()
    ]


@pytest.mark.slow
@settings(max_examples=40)
@given(DAYS, LEVELS, st.sampled_from(list(OVERNIGHT)), st.sampled_from(["ois", "swap"]))
def test_overnight_swaps_take_their_indexs_conventions(today, level, name, kind):
    currency, index, *_ = OVERNIGHT[name]
    today = business_day(today, index())
    rates = rising(level, "2W", "1M", "6M", "1Y", "2Y", "5Y", "10Y")
    ours = market_curve(quoted(rows(kind, rates, index=name), today, currency))
    assert_same(ours, bootstrapped(today, ois_helpers(rates, name)))


@settings(max_examples=40)
@given(DAYS, LEVELS, st.sampled_from([None, "EURIBOR-3M"]))
def test_deposits_futures_fras_and_swaps_on_one_curve(today, level, name):
    index = ql.Euribor3M()
    today = business_day(today, index)
    futures = {start: 1 - rate for start, rate in rising(level, *imm_dates(today, 3)).items()}
    swaps = rising(level + 0.002, "3Y", "5Y", "10Y")
    curves = rows("deposit", rising(level, "ON", "TN", "SN", "1M"), index=name)
    curves += rows("future", futures, index=name, convexity=1e-5)
    curves += rows("fra", {"15x18": level, "18x21": level + 0.001}, index=name)
    curves += rows("swap", swaps, index=name)

    one_day = ql.TARGET(), ql.Following, False, ql.Actual360()
    helpers = [
        ql.DepositRateHelper(level + 0.0004 * lag, ql.Period("1D"), lag, *one_day)
        for lag in range(3)
    ]
    helpers.append(ql.DepositRateHelper(level + 0.0012, ql.Euribor1M()))
    helpers += [ql.FuturesRateHelper(100 * p, day(d), index, 1e-5) for d, p in futures.items()]
    helpers += [ql.FraRateHelper(level, 15, index), ql.FraRateHelper(level + 0.001, 18, index)]
    helpers += swap_helpers(swaps, index)
    assert_same(market_curve(quoted(curves, today)), bootstrapped(today, helpers))


@settings(max_examples=25)
@given(DAYS, LEVELS)
def test_forwarding_curves_from_swaps_and_basis_swaps(today, level):
    today = business_day(today, ql.Estr())
    overnight, swaps = rising(level, "1Y", "5Y", "12Y"), rising(level + 0.002, "1Y", "4Y", "11Y")
    spreads = rising(0.0005, "2Y", "5Y", "10Y")
    curves = rows("basis", spreads, index="EURIBOR-3M", other_index="Euribor 6M")
    curves += rows("swap", swaps, index="EURIBOR-6M") + rows("ois", overnight, index="ESTR")
    scenario = quoted(curves, today)

    discount = bootstrapped(today, ois_helpers(overnight, "ESTR"))
    six = bootstrapped(today, swap_helpers(swaps, ql.Euribor6M(), discount))
    terms = 2, ql.TARGET(), ql.ModifiedFollowing, False, ql.Euribor3M()
    known = ql.Euribor6M(ql.YieldTermStructureHandle(six)), ql.YieldTermStructureHandle(discount)
    helpers = [
        ql.IborIborBasisSwapRateHelper(ql.makeQuoteHandle(s), ql.Period(t), *terms, *known, True)
        for t, s in spreads.items()
    ]
    assert_same(market_curve(scenario), discount)
    assert_same(forwarding(scenario, "6M", "EURIBOR-6M"), six)
    # QuantLib's basis swap does not take its maturity to a month's end, as its plain swap does.
    if not ql.TARGET().isEndOfMonth(ql.TARGET().advance(day(today), 2, ql.Days)):
        assert_same(forwarding(scenario, "3M", "EURIBOR-3M"), bootstrapped(today, helpers))
    assert forwarding(scenario, "6M", "") is forwarding(scenario, "6M", "EURIBOR-6M")


def test_a_spread_over_the_discount_curves_index_builds_the_other_legs_curve():
    today, spreads = business_day(books.TODAY, ql.Estr()), rising(0.001, "1Y", "5Y", "10Y")
    overnight = rising(0.02, "1Y", "12Y")
    curves = rows("basis", spreads, index="ESTR", other_index="EURIBOR-3M", payment_lag=0)
    scenario = quoted(curves + rows("ois", overnight, index="ESTR"))
    discount = ql.YieldTermStructureHandle(bootstrapped(today, ois_helpers(overnight, "ESTR")))
    terms = 2, ql.TARGET(), ql.ModifiedFollowing, False, ql.Estr(discount), ql.Euribor3M(), discount
    helpers = [
        ql.OvernightIborBasisSwapRateHelper(ql.makeQuoteHandle(s), ql.Period(t), *terms)
        for t, s in spreads.items()
    ]
    assert_same(forwarding(scenario, "3M", "EURIBOR-3M"), bootstrapped(today, helpers))


def test_sofr_futures_average_over_a_month_and_compound_over_a_quarter():
    today = business_day(books.TODAY, ql.Sofr())
    months = {date(2026, 2, 1): 0.9636, date(2026, 3, 1): 0.9641, date(2026, 4, 1): 0.9645}
    quarters = {date(2026, 3, 18): 0.9648, date(2026, 6, 17): 0.9665, date(2026, 9, 16): 0.968}
    ours = market_curve(quoted(rows("future", months | quarters, index="SOFR"), today, "USD"))
    curve = ql.DiscountCurve(
        [day(today) + k for k in range(400)], list(ours.discount(np.arange(400) / 365)), ACT_365
    )
    index = ql.Sofr(ql.YieldTermStructureHandle(curve))
    for start, price in quarters.items():
        future = ql.OvernightIndexFuture(index, day(start), ql.IMM.nextDate(day(start)))
        assert future.NPV() == pytest.approx(100 * price, abs=1e-9)
    for start, price in months.items():  # The contract's own terms: each calendar day's rate.
        days = range(day(start).serialNumber(), (day(start) + ql.Period("1M")).serialNumber())
        fixed_on = (index.fixingCalendar().adjust(ql.Date(d), ql.Preceding) for d in days)
        assert np.mean([index.fixing(d) for d in fixed_on]) == pytest.approx(1 - price, abs=1e-11)


def test_a_cdi_swap_compounds_on_business_days():
    ours = market_curve(quoted(rows("swap", {date(2028, 1, 3): 0.13}, index="CDI"), currency="BRL"))
    count = ql.Brazil().businessDaysBetween(day(books.TODAY), day(date(2028, 1, 3)))
    assert ours.discount(ours.times[0]) == pytest.approx(1.13 ** (-count / 252))


@pytest.mark.parametrize("today", [books.TODAY, date(2025, 2, 26)])
@pytest.mark.parametrize(
    "name", ["SOFR", "ESTR", "SONIA", "TONA", "CORRA", "EURIBOR-6M", "BBSW-3M", "TIIE", "CDI"]
)
def test_a_trade_typed_as_a_quote_is_worth_nothing(today, name):
    index = find_index(name)
    terms = index_conventions(index)
    tenor = "1092D" if name == "TIIE" else "3Y"
    start = bootstrap.spot(today, terms)
    maturity = bootstrap.end_of(start, tenor, terms)
    rolls = {"roll": "EOM"} if terms.end_of_month and today.month == 2 and start.day == 28 else {}
    swap = books.trade(start=start, maturity=maturity, rate=0.04, index=name, **rolls)
    curves = rows("swap", {"1Y": 0.03, tenor: 0.04, "5Y": 0.042}, index=name)
    scenario = books.scenario([swap], curves=curves, today=today, currency=index.currency)
    assert trade_values(open_book(scenario))["npv"][0] == pytest.approx(0, abs=0.01)


def test_a_basis_swap_and_an_fra_typed_as_quotes_are_worth_nothing():
    curves = rows("ois", {"1Y": 0.02, "9Y": 0.025}, index="ESTR")
    curves += rows("fra", {"6x12": 0.024}, index="EURIBOR")
    curves += rows("swap", {"9Y": 0.028}, index="EURIBOR-6M")
    curves += rows("basis", {"5Y": 0.0008}, index="EURIBOR-3M", other_index="EURIBOR-6M")
    fra = {"start": date(2026, 7, 20), "maturity": date(2027, 1, 20), "rate": 0.024}
    basis = {"start": date(2026, 1, 19), "maturity": date(2031, 1, 19), "rate": None}
    legs = {"index": "EURIBOR-3M", "other_index": "EURIBOR-6M", "spread": 0.0008}
    trades = [
        books.trade(trade_id="F", type="fra", index="EURIBOR-6M", **fra),
        books.trade(trade_id="B", type="basis_swap", **basis, **legs),
    ]
    values = trade_values(open_book(books.scenario(trades, curves=curves)))["npv"]
    assert values.tolist() == pytest.approx([0, 0], abs=0.01)


def test_rates_of_hyperinflation():
    deposits = {"1M": 1.33, "3M": 1.6, "1Y": 4.1}
    curves = rows("deposit", deposits, day_count="ACT/360", calendar="weekends")
    ours = market_curve(quoted_in_pesos := books.scenario(curves=curves, currency="ARS"))
    assert ours.discount(1.0) == pytest.approx(1 / (1 + 4.1 * 365 / 360))
    assert read_files(scenario_files(quoted_in_pesos)) == quoted_in_pesos
    with pytest.raises(engine.InputError, match="too high for a rate in EUR"):
        books.scenario(curves=curves)


FILE = """currency,tenor,kind,{header}
USD,O/N,deposit,{rate}
USD,T/N,depo,{rate}
USD,2026-03-18,Futures,96.45
USD,6 x 9,FRA,{rate}
USD,5Y,swap,{rate}
"""


@pytest.mark.parametrize(
    ("header", "rate"),
    [("rate", "3.7%"), ("rate", "0.037"), ("rate (%)", "3.7"), ("rate (bp)", "370")],
)
def test_a_futures_price_is_read_among_rates_of_any_unit(header, rate):
    files = scenario_files(books.scenario(currency="USD"))
    scenario = read_files(files | {"curves.csv": FILE.format(header=header, rate=rate).encode()})
    assert [(q.tenor, q.quoted_rate) for q in scenario.curves] == [
        *(("1D", 0.037), ("TN", 0.037), (date(2026, 3, 18), pytest.approx(0.0355))),
        *(("6x9", 0.037), ("5Y", 0.037)),
    ]
    assert read_files(scenario_files(scenario)) == scenario


def test_a_stress_lowers_futures_prices_and_leaves_a_basis():
    curves = rows("future", {date(2026, 3, 18): 0.98}) + rows("ois", {"5Y": 0.02}, index="ESTR")
    curves += rows("basis", {"5Y": 0.001}, index="ESTR", other_index="EURIBOR-6M")
    curves += rows("fra", {"6x12": 0.02}) + rows("deposit", {"TN": 0.02})
    moved, _ = stressed(quoted(curves), [Shock(stress="S", risk_factor="rates", shift=0.01)])
    assert [q.rate for q in moved.curves] == pytest.approx([0.97, 0.03, 0.001, 0.03, 0.03])


def curve_notes(scenario):
    notes = engine.calibration(scenario)["calibration_notes"]
    return " ".join(notes["note"][notes["subject"] == "curves"])


def test_swap_quotes_on_a_ceased_indexs_conventions_are_warned_of():
    swaps = rising(0.035, "1Y", "10Y")
    note = curve_notes(quoted(rows("swap", swaps), currency="USD"))
    assert "USD-LIBOR-3M, which ceased on 2023-06-30" in note
    assert "moves zero rates by up to" in note
    assert not curve_notes(quoted(rows("swap", swaps, index="SOFR"), currency="USD"))
    assert not curve_notes(quoted(rows("swap", swaps), date(2021, 1, 15), "USD"))
    assert not curve_notes(quoted(rows("swap", swaps)))


def test_distant_futures_with_no_convexity_are_warned_of():
    futures = {date(2029, 3, 21): 0.97}
    assert "5.5 bp too high" in curve_notes(quoted(rows("future", futures)))
    assert not curve_notes(quoted(rows("future", futures, convexity=5e-4)))


@pytest.mark.parametrize(
    ("quote", "message"),
    [
        ({"kind": "future", "tenor": "3M", "rate": 0.97}, "is not a date"),
        ({"kind": "future", "tenor": date(2025, 12, 17), "rate": 0.97}, "started to accrue"),
        ({"kind": "future", "tenor": date(2026, 3, 18)}, "is not a future's price"),
        ({"kind": "swap", "tenor": "3x6"}, "does not fit this quote"),
        ({"kind": "fra", "tenor": "6x3"}, "does not fit this quote"),
        ({"kind": "swap", "tenor": "TN"}, "only to a deposit"),
        ({"index": "SOFR"}, "is a rate in USD, not EUR"),
        ({"index": "EUROBOR"}, "is not a known index"),
        ({"kind": "ois", "index": "EURIBOR"}, "is not an overnight rate"),
        ({"kind": "basis", "index": "ESTR"}, "other_index: is blank"),
        ({"kind": "basis", "index": "EURIBOR-1M", "other_index": "EURIBOR-3M"}, "has no curve"),
        ({"convexity": 1e-4}, "does not apply to a swap"),
        ({"start": date(2025, 1, 15)}, "has started to accrue"),
    ],
)
def test_a_quote_that_cannot_be_used_is_named(quote, message):
    curves = [*rows("zero", {"9Y": 0.02}), {"kind": "swap", "tenor": "5Y", "rate": 0.02} | quote]
    with pytest.raises(engine.InputError, match=f"row 3.*{message}"):
        market_of(quoted(curves))
