"""Trades on the market's terms, valued today against QuantLib and closed forms."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import engine
from engine.analyses.book.book import open_book
from engine.analyses.book.notes import assumptions
from engine.analyses.exposure.drilldown import trade_flows
from engine.market import calendars, dates
from engine.market.indices import FAMILIES, find_index
from tests.support import books, markets, oracles, random_legs
from tests.support.books import TODAY
from tests.support.markets import international
from tests.support.oracles import BOND_BASIS, day

CENT_PER_MILLION = 1e-8
START, END = date(2027, 1, 19), date(2032, 1, 19)
TARGET, ROLL = ql.TARGET(), ql.ModifiedFollowing


def values(scenario):
    return open_book(scenario).netting_sets["NS"].values


def notes(scenario):
    return " ".join(f"{subject}: {note}" for subject, note in assumptions(open_book(scenario)))


def schedule(tenor, start=START, end=END, calendar=TARGET):
    terms = ql.Period(tenor), calendar, ROLL, ROLL, ql.DateGeneration.Backward, False
    return ql.Schedule(day(start), day(end), *terms)


def discount(when):
    return random_legs.curve().discount(day(when))


THREE_MONTHS = ql.Period("3M")
NO_CURVE = ql.YieldTermStructureHandle()
QUANTLIBS = {name: kind(NO_CURVE) for name, (_, kind) in random_legs.INDICES.items()} | {
    "EONIA": ql.Eonia(), "NZIONA": ql.Nzocr(), "SWESTR": ql.Swestr(), "DESTR": ql.Destr(),
    "ZARONIA": ql.Zaronia(), "CDI": ql.Cdi(), "BBSW-3M": ql.Bbsw3M(),
    "NIBOR-3M": ql.Nibor(THREE_MONTHS), "PRIBOR-3M": ql.Pribor(THREE_MONTHS),
    "JIBAR": ql.Jibar(THREE_MONTHS), "CDOR": ql.Cdor(THREE_MONTHS),
    "USD-LIBOR-3M": ql.USDLibor(THREE_MONTHS), "GBP-LIBOR-3M": ql.GBPLibor(THREE_MONTHS),
    "JPY-LIBOR-3M": ql.JPYLibor(THREE_MONTHS), "CHF-LIBOR-3M": ql.CHFLibor(THREE_MONTHS),
    "EUR-LIBOR-3M": ql.EURLibor(THREE_MONTHS), "WIBOR-3M": ql.Wibor(THREE_MONTHS),
}  # fmt: skip


@pytest.mark.parametrize("name", QUANTLIBS)
def test_an_index_has_quantlibs_conventions(name):
    ours, theirs = find_index(name), QUANTLIBS[name]
    span = day(date(2024, 1, 1)), day(date(2028, 1, 1))
    assert ours.currency == theirs.currency().code()
    assert dates.DAY_COUNTS[ours.day_count] == theirs.dayCounter()
    assert calendars.holidays(ours.calendar).holidayList(
        *span
    ) == theirs.fixingCalendar().holidayList(*span)
    assert ours.is_overnight == (theirs.tenor() == ql.Period("1D"))
    if not ours.is_overnight:
        assert ours.end_of_month == theirs.endOfMonth()
        assert ours.fixing_lag == theirs.fixingDays()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("USD-SOFR-OIS Compound", "SOFR"),
        ("€STR", "ESTR"),
        ("Euribor3M", "EURIBOR-3M"),
        ("EUR-EURIBOR-Telerate", "EURIBOR-6M"),
        ("USD-Federal Funds-H.15", "FEDFUNDS"),
        ("TIIE 28", "TIIE-28D"),
        ("SOFR 3M", None),
        ("GBP-SOFR", None),
        ("USD-CMS-10Y", None),
    ],
)
def test_spellings_of_an_index(text, name):
    assert getattr(find_index(text), "name", None) == name


@pytest.mark.slow
def test_every_index_prices_a_par_swap_and_every_calendar_can_be_named():
    for name, index in FAMILIES.items():
        trade = books.trade(index=name, start=START, maturity=END, rate=0.027)
        (value,) = values(books.scenario([trade], currency=index.currency))
        assert abs(value) < 0.03 * trade["notional"], name
    for name in calendars.CALENDARS:
        assert len(calendars.business_days(name, dates.serial(START), dates.serial(END))) > 1150


@pytest.mark.slow
@pytest.mark.parametrize("name", random_legs.INDICES)
def test_legs_drawn_over_every_term_agree_with_quantlib(name):
    random = np.random.default_rng([*name.encode()])
    index, scenario = random_legs.market(name, random)
    drawn = [random_legs.draw_leg(random, name, index) for _ in range(40)]
    rows, expected = [row for row, _ in drawn], [random_legs.value(*each) for each in drawn]
    found = values(random_legs.as_trades(scenario, rows, find_index(name).calendar))
    assert (
        np.abs(found - expected) < CENT_PER_MILLION * np.array([r["notional"] for r in rows])
    ).all()


@pytest.mark.parametrize("name", ["SOFR", "ESTR", "SONIA", "TONA"])
def test_one_row_swaps_agree_with_quantlibs_overnight_swaps(name):
    random = np.random.default_rng([*name.encode()])
    (index, scenario), terms = random_legs.market(name, random), find_index(name)
    trades, expected = [], []
    for number in range(15):
        # The first ends a day or two ago, so that only its lagged payment is left.
        start = TODAY + timedelta(-731 if number == 0 else int(random.integers(-700, 300)))
        end = dates.add_tenor(start, "2Y" if number == 0 else f"{random.integers(3, 20)}Y")
        lookback, lag = int(random.choice([0, 2, 5])), [None, 3][number % 2]
        row = {"start": start, "maturity": end, "lookback_days": lookback, "payment_lag": lag}
        row |= {"index": name, "currency": terms.currency, "end_of_month": False}
        trades.append(books.trade(trade_id=f"T{number}", **row))
        swap = ql.OvernightIndexedSwap(
            *(ql.Swap.Payer, 1e7, schedule("12M", start, end, index.fixingCalendar())),
            *(0.03, index.dayCounter(), index, 0.0, lag or terms.payment_lag),
            *(ql.Following, index.fixingCalendar(), False, ql.RateAveraging.Compound, lookback),
        )
        swap.setPricingEngine(ql.DiscountingSwapEngine(random_legs.curve()))
        expected.append(swap.NPV())
    assert values(scenario.edit(trades=trades)) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("how", ["compounded", "averaged", "compounded_with_spread", "flat"])
def test_a_term_rate_that_compounds_within_its_periods(how):
    index, scenario = random_legs.market("EURIBOR-3M", np.random.default_rng(1))
    start, spread, expected = date(2025, 3, 3), 0.004, 0.0
    resets = [*schedule("3M", start, date(2028, 3, 3))]
    for first in range(0, 12, 4):
        interest = plain = 0.0
        for begin, end in zip(resets[first : first + 4], resets[first + 1 :], strict=False):
            rate, years = index.fixing(index.fixingDate(begin)), (end - begin) / 360
            earning = {"compounded": plain * rate, "averaged": 0.0, "flat": interest * rate}
            interest += years * (rate + spread + earning.get(how, interest * (rate + spread)))
            plain += (1 + plain) * rate * years
        expected += 1e7 * interest * discount(end.to_date())
    row = {"kind": "floating", "side": "receive", "index": "EURIBOR-3M", "frequency": "12M"}
    row |= {"start": start, "maturity": date(2028, 3, 3), "spread": spread, "compounding": how}
    assert values(random_legs.as_trades(scenario, [row], "TARGET"))[0] == pytest.approx(
        expected, abs=0.1
    )


def test_a_zero_coupon_swap_against_quantlib():
    end, index = date(2036, 1, 20), oracles.euro_index(oracles.zero_curve(), "6M")
    terms = day(START), day(end), 0.03, oracles.ACT_365, index, TARGET, ROLL
    swap = ql.ZeroCouponSwap(ql.Swap.Payer, 1e7, *terms)
    swap.setPricingEngine(ql.DiscountingSwapEngine(oracles.zero_curve()))
    once = {"fixed_frequency": "once", "float_frequency": "once", "day_count": "ACT/365F"}
    trade = books.trade(start=START, maturity=end, **once)
    assert values(books.scenario([trade]))[0] == pytest.approx(swap.NPV(), abs=0.1)


def test_a_seasoned_cdi_swap_compounds_on_business_days():
    start, end, brazil = date(2025, 7, 1), date(2029, 1, 2), ql.Brazil()
    past = brazil.businessDayList(day(start), day(TODAY) - 1)
    fixings = [{"index": "CDI", "date": each.to_date(), "rate": 0.149} for each in past]
    trade = books.trade(index="CDI", start=start, maturity=end, rate=0.13)
    scenario = books.scenario([trade], currency="BRL").edit(fixings=fixings)
    fixed = 1.13 ** (brazil.businessDaysBetween(day(start), day(end)) / 252) * discount(end)
    assert values(scenario)[0] == pytest.approx(1e7 * (1.149 ** (len(past) / 252) - fixed), abs=0.1)


def test_a_basis_swap_and_an_fra_against_quantlib():
    index, scenario = random_legs.market("EURIBOR-3M", np.random.default_rng(2))
    estr, curve = ql.Estr(random_legs.curve()), random_legs.curve()
    paid = ql.IborLeg([1e7], schedule("3M"), index, spreads=[0.001])
    received = ql.OvernightLeg([1e7], schedule("3M"), estr, paymentCalendar=TARGET, paymentLag=1)
    swap = ql.CashFlows.npv(received, curve, False) - ql.CashFlows.npv(paid, curve, False)
    fra = ql.ForwardRateAgreement(index, day(START), ql.Position.Long, 0.03, 1e7, curve)
    basis = {"type": "basis_swap", "rate": None, "other_index": "ESTR", "spread": 0.001}
    trades = [
        books.trade(index="EURIBOR-3M", start=START, maturity=END, **basis),
        books.trade(
            trade_id="F", type="fra", index="EURIBOR", start=START, maturity=date(2027, 4, 19)
        ),
    ]
    assert values(scenario.edit(trades=trades)) == pytest.approx([swap, fra.NPV()], abs=0.1)


def test_a_collared_coupon_is_a_swap_with_a_floor_bought_and_a_cap_sold():
    curve, index = oracles.zero_curve(), oracles.euro_index(oracles.zero_curve(), "6M")
    leg, at_start = ql.IborLeg([1e7], schedule("6M"), index), {"start": START, "maturity": END}
    collar = ql.Collar(leg, [0.039], [0.019])
    collar.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve, 0.03, 0.01)))
    plain = books.trade(spread=0.001, fixing_lag=0, **at_start)
    collared = plain | {"trade_id": "C", "floor": 0.02, "cap": 0.04}
    without, with_collar = values(books.scenario([plain, collared]))
    # QuantLib's engine lets a caplet expire at its period's start.
    assert with_collar - without == pytest.approx(-collar.NPV(), rel=2e-3)


def test_a_cap_on_an_overnight_rate_has_variance_until_each_periods_end():
    a, sigma, strike, expected = 0.03, 0.01, 0.03, 0.0
    bounds = [each.to_date() for each in schedule("3M")]
    for start, end in pairwise(bounds):
        s, length = (start - TODAY).days / 365, (end - start).days / 365
        b = (1 - np.exp(-a * length)) / a
        variance = sigma**2 * b**2 * (1 - np.exp(-2 * a * s)) / (2 * a)
        variance += sigma**2 / a**2 * (length - 2 * b + (1 - np.exp(-2 * a * length)) / (2 * a))
        owed = (1 + strike * (end - start).days / 360) * discount(end)
        d = np.log(discount(start) / owed) / np.sqrt(variance) + np.sqrt(variance) / 2
        expected += 1e7 * (discount(start) * norm.cdf(d) - owed * norm.cdf(d - np.sqrt(variance)))
    cap = {"type": "cap", "direction": "long", "index": "ESTR", "payment_lag": 0}
    scenario = books.scenario([books.trade(start=START, maturity=END, **cap)])
    assert values(scenario)[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("side", "strike"), [("payer", 0.03), ("receiver", 0.02)])
def test_a_bermudan_against_quantlibs_finite_differences(side, strike):
    curve, kind = oracles.zero_curve(), ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
    floating = schedule("6M"), oracles.euro_index(curve, "6M"), 0.0, ql.Actual360()
    swap = ql.VanillaSwap(kind, 1e7, schedule("12M"), strike, BOND_BASIS, *floating)
    days = [TARGET.advance(each, -2, ql.Days) for each in [*schedule("12M")][:-1]]
    option = ql.Swaption(swap, ql.BermudanExercise(days))
    option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.03, 0.01), 400, 800))
    terms = {"type": "swaption", "position": "long", "exercise_style": "bermudan"}
    trade = books.trade(start=START, maturity=END, direction=side, rate=strike, **terms)
    scenario = books.scenario([trade])
    assert values(scenario)[0] == pytest.approx(option.NPV(), rel=2e-4)

    # The same trade, written out leg by leg and date by date.
    sides = ("pay", "receive") if side == "payer" else ("receive", "pay")
    listed = scenario.edit(
        trades=[trade | {"rate": None}],
        legs=[
            {"trade_id": "T", "leg": "1", "kind": "fixed", "side": sides[0], "rate": strike},
            {"trade_id": "T", "leg": "2", "kind": "floating", "side": sides[1], "index": "EURIBOR"},
        ],
        exercise_dates=[{"trade_id": "T", "exercise_date": each.to_date()} for each in days],
    )
    assert values(listed)[0] == pytest.approx(values(scenario)[0], rel=1e-9)


def dollars(when):
    return np.exp(-markets.DOLLAR_RATE * (when - TODAY).days / 365)


CROSS = {"type": "cross_currency_swap", "start": START, "maturity": END, "calendar": "TARGET"}
CROSS |= {"other_currency": "USD", "other_notional": 1.1e7, "fixed_frequency": "12M"}
CROSS |= {"day_count": "ACT/365F", "other_rate": 0.05}


@pytest.mark.parametrize("initial", [True, False])
@pytest.mark.parametrize("variant", ["plain", "amortising", "resetting"])
def test_cross_currency_swaps_as_a_loan_for_each_period(variant, initial):
    terms = {"amortising": {"final_notional": 2e6}, "resetting": {"fx_reset": True}}.get(
        variant, {}
    )
    scenario = international([CROSS | terms | {"initial_exchange": initial}])
    spot, bounds = open_book(scenario).simulated.market.spot("USD"), [*schedule("12M")]
    shares, expected = np.linspace(1, 0.2, 5) if variant == "amortising" else np.ones(5), 0.0
    for k, share in enumerate(shares):
        start, end = bounds[k].to_date(), bounds[k + 1].to_date()
        years, lent, theirs = (end - start).days / 365, initial or k > 0, 1.1e7 * share
        if variant == "resetting" and k:
            theirs = 1e7 * discount(start) / dollars(start) / spot
        expected -= 1e7 * share * ((1 + 0.03 * years) * discount(end) - lent * discount(start))
        expected += spot * theirs * ((1 + 0.05 * years) * dollars(end) - lent * dollars(start))
    assert values(scenario)[0] == pytest.approx(expected, abs=0.1)
    assert trade_flows(open_book(scenario), "T0").present_value.sum() == pytest.approx(expected)


FORWARD = {"type": "fx_forward", "direction": "long", "start": None, "rate": None}
FORWARD |= {"other_currency": "USD", "strike": 1.15, "maturity": START}


def test_ndfs_fx_swaps_and_premiums_are_made_of_forwards_and_payments():
    near, soon = date(2026, 6, 16), TODAY + timedelta(1)
    fixed = {"maturity": soon, "ndf_fixed_on": TODAY - timedelta(1), "ndf_fixed_at": 1.2}
    scenario = international(
        [
            FORWARD,
            FORWARD | {"type": "ndf"},
            FORWARD | {"type": "ndf", "settlement_currency": "EUR"},
            FORWARD | {"type": "ndf"} | fixed,
            FORWARD | {"type": "fx_swap", "start": near, "near_strike": 1.12},
            FORWARD | {"premium": 5e4, "premium_date": near, "premium_currency": "USD"},
        ]
    )
    spot = open_book(scenario).simulated.market.spot("USD")
    forward = 1e7 * (discount(START) - 1.15 * spot * dollars(START))
    swap = forward - 1e7 * (discount(near) - 1.12 * spot * dollars(near))
    settled, premium = 1e7 * 0.05 * spot * dollars(soon), 5e4 * spot * dollars(near)
    expected = [forward, forward, forward, settled, swap, forward - premium]
    assert values(scenario) == pytest.approx(expected, abs=0.01)


def test_a_maturity_that_was_moved_off_a_holiday_keeps_its_roll_day():
    unmoved = books.trade(start=date(2021, 1, 14), maturity=date(2034, 1, 14), current_fixing=0.02)
    moved = books.scenario([unmoved | {"maturity": date(2034, 1, 16)}])
    assert values(moved) == values(books.scenario([unmoved]))
    assert "first period of only a few days" in notes(moved.edit("conventions", strict=False))


def test_missing_fixings_are_estimated_with_the_amount_at_stake():
    trade = books.trade(index="ESTR", start=date(2025, 7, 15), maturity=date(2030, 7, 15))
    scenario = books.scenario([trade])
    at_stake = 1e7 * 0.01 * (TODAY - trade["start"]).days / 360
    assert "fixings lack ESTR for 129 rates, from 2025-07-15 to 2026-01-14" in notes(scenario)
    assert f"by {at_stake:,.0f} EUR" in notes(scenario)


def test_an_index_of_ones_own_takes_its_fixings_and_a_ceased_one_is_warned_of():
    trade = books.trade(index="EURIBOR-6M", start=date(2025, 9, 15), maturity=date(2030, 9, 15))
    fixing = {"index": "EURIBOR-6M", "date": date(2025, 9, 11), "rate": 0.05}
    known = books.scenario([trade]).edit(fixings=[fixing])
    own = {"index": "House rate", "currency": "EUR", "index_tenor": "6M", "calendar": "TARGET"}
    own |= {"day_count": "ACT/360", "fixing_lag": 2, "fixed_day_count": "30/360"}
    named = {"index": "House rate"}
    mine = known.edit(indices=[own], trades=[trade | named], fixings=[fixing | named])
    assert values(mine) == values(known)
    assert "fixing" not in notes(mine)
    dollar = books.scenario([books.trade(start=START)], currency="USD")
    assert "those of USD-LIBOR, which ended on 2023-06-30" in notes(dollar)


@pytest.mark.slow
def test_a_matured_trade_needs_no_market_data():
    past = {"start": date(2020, 1, 15), "maturity": date(2025, 1, 15)}
    old = [
        books.trade(trade_id="A", currency="GBP", index="SONIA", **past),
        books.trade(trade_id="B", **FORWARD | past | {"currency": "JPY"}),
    ]
    scenario = books.scenario(paths=100)
    with_old = scenario.edit(trades=[*scenario.trades, *old])
    assert engine.xva(with_old)["xva"].cva[0] == engine.xva(scenario)["xva"].cva[0]
    assert engine.exposure(with_old)["npv"].npv.tolist()[1:] == [0, 0]
    assert engine.capital(with_old)["capital"].equals(engine.capital(scenario)["capital"])
    unpaid = old[0] | {"maturity": TODAY - timedelta(1), "payment_lag": 3}
    with pytest.raises(engine.InputError, match="leaves a payment in GBP still to be made"):
        open_book(scenario.edit(trades=[*scenario.trades, unpaid]))


LEG = {"trade_id": "T", "leg": "1", "kind": "floating", "side": "pay", "index": "ESTR"}
LEGS = {"type": "legs", "direction": "long", "rate": None}


@pytest.mark.parametrize(
    ("trade", "tables", "said"),
    [
        ({"index": "SOFER"}, {}, "is not a known index. Did you mean SOFR"),
        ({"index": "SOFR"}, {}, "is in USD, but its leg is in EUR"),
        ({"lookback_days": 2}, {}, "needs an overnight index"),
        ({"index": "ESTR", "fixing_lag": 2}, {}, "Give it as lookback_days"),
        ({"index": "EURIBOR-3M", "float_frequency": "6M"}, {}, "a 3M rate is paid every 6M"),
        ({"floor": 0.03, "cap": 0.02}, {}, "is above the cap"),
        ({"premium": 1000.0}, {}, "column premium_date"),
        ({"exercise_style": "bermudan"}, {}, "does not apply to the type swap"),
        ({"roll": "IMM", "float_frequency": "28D"}, {}, "does not apply to periods of 28D"),
        (LEGS, {}, "has no rows in the legs table"),
        ({}, {"legs": [LEG]}, "cannot be a leg of a swap"),
        (LEGS | {"day_count": "ACT/360"}, {"legs": [LEG]}, "since the trade has rows of legs"),
        (LEGS, {"legs": [LEG | {"rate": 0.01}]}, "does not apply to a floating leg"),
        (LEGS, {"legs": [LEG | {"maturity": END}]}, "Make the two agree"),
        (LEGS, {"legs": [LEG, LEG]}, "is repeated"),
        ({}, {"fixings": [{"index": "EURIBOR", "date": TODAY, "rate": 0.02}]}, "which tenor"),
        ({}, {"exercise_dates": [{"trade_id": "T", "exercise_date": END}]}, "no exercise dates"),
    ],
)
def test_terms_that_cannot_be_priced_are_refused_by_name(trade, tables, said):
    with pytest.raises(engine.InputError, match=said):
        open_book(books.scenario().edit(trades=[books.trade(**trade)], **tables))
