from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure.drilldown import trade_flows, trade_values
from tests.support import books, oracles
from tests.support.oracles import day


def npv(*trades, **more):
    return trade_values(open_book(books.scenario(list(trades), **more))).npv.to_numpy()


def flows(**terms):
    return trade_flows(open_book(books.scenario([books.trade(**terms)])), "T")


@pytest.mark.parametrize("seed", range(8))
def test_swaps_match_quantlib(seed):
    swaps = [trade for trade in books.scattered_trades(seed, 24) if trade["type"] == "swap"]
    curve = oracles.zero_curve()
    assert npv(*swaps) == pytest.approx(
        [oracles.euro_swap(s, curve).NPV() for s in swaps], abs=0.01
    )


def test_blank_conventions_are_the_dollar_markets():
    curve, us = oracles.zero_curve(), ql.UnitedStates(ql.UnitedStates.Settlement)
    start, maturity = date(2026, 7, 4), date(2033, 11, 24)  # Both are holidays.

    def schedule(tenor):
        rolls = us, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
        return ql.Schedule(day(start), day(maturity), ql.Period(tenor), *rolls)

    terms = 2, ql.USDCurrency(), us, ql.ModifiedFollowing, False, ql.Actual360(), curve
    floating = schedule("3M"), ql.IborIndex("Dollar", ql.Period("3M"), *terms), 0, ql.Actual360()
    swap = ql.VanillaSwap(ql.Swap.Payer, 1e7, schedule("6M"), 0.03, oracles.BOND_BASIS, *floating)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    ours = npv(books.trade(start=start, maturity=maturity), currency="USD")
    assert ours == pytest.approx([swap.NPV()], abs=0.01)


def test_a_fra_matches_quantlib():
    curve, start, end = oracles.zero_curve(), date(2026, 7, 15), date(2027, 1, 15)
    index = oracles.euro_index(curve, "6M")
    fra = ql.ForwardRateAgreement(index, day(start), ql.Position.Short, 0.025, 1e7, curve)
    ours = books.trade(type="fra", direction="receiver", start=start, maturity=end, rate=0.025)
    assert npv(ours) == pytest.approx([fra.NPV()], abs=0.01)


@pytest.mark.parametrize(
    ("stub", "ends"),
    [
        ("short_front", ["2026-04-15", "2027-04-15", "2028-04-15"]),
        ("long_front", ["2027-04-15", "2028-04-15"]),
        ("short_back", ["2027-01-15", "2028-01-15", "2028-04-15"]),
        (None, ["2027-01-15", "2028-01-15", "2028-04-15"]),
        ("long_back", ["2027-01-15", "2028-04-15"]),
    ],
)
def test_stubs(stub, ends):
    fixed = flows(maturity=date(2028, 4, 15), stub=stub, **books.PLAIN)
    assert list(fixed.query("rate_source == 'fixed rate'").end.astype(str)) == ends


def test_end_of_month_rolls():
    terms = {"start": date(2026, 2, 28), "maturity": date(2027, 2, 28)} | books.PLAIN
    assert flows(**terms).end.min().day == 28
    assert flows(**terms, end_of_month=True).end.min().day == 31


def test_a_running_swap_without_its_fixing_uses_the_short_rate_and_says_so():
    terms = {"start": date(2025, 10, 15), "maturity": date(2030, 10, 15)} | books.PLAIN
    first = flows(**terms).iloc[0]
    assert first.rate == pytest.approx(np.expm1(0.02 * 90 / 365) * 365 / 90)
    notes = engine.exposure(books.scenario([books.trade(**terms)]))["exposure_notes"]
    assert list(notes.subject) == ["T"]
    assert "current_fixing is blank" in notes.note[0]
    given = books.scenario([books.trade(**terms, current_fixing=0.05)])
    assert engine.exposure(given)["exposure_notes"].empty


def test_a_matured_trade_is_worth_nothing_and_is_noted():
    old = books.trade(
        trade_id="OLD", netting_set="DEAD", start=date(2020, 1, 15), maturity=books.TODAY
    )
    sets = [books.netting_set(), books.netting_set(netting_set="DEAD", margined=True)]
    tables = engine.exposure(books.scenario([books.trade(**books.PLAIN), old], sets))
    assert tables["npv"].npv[1] == 0
    assert tables["exposure_summary"].peak_pfe[1] == 0
    assert list(tables["exposure_notes"].subject) == ["OLD"]
