"""Trades on the market's terms, on the paths: martingales, and payments worked out plainly."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from engine.analyses.book.book import open_book
from engine.market import calendars, dates
from engine.market.indices import find_index
from engine.pricing import pricer
from engine.pricing.simulated_market import deflators_on
from tests.support import books, random_legs
from tests.support.books import TODAY, mean_and_error
from tests.support.markets import international

START, END = date(2026, 4, 21), date(2029, 4, 21)
RUNNING = {"start": date(2025, 11, 3), "maturity": date(2028, 11, 3)}
SWAP = {"start": START, "maturity": END, "rate": 0.023}
BERMUDAN = SWAP | {"type": "swaption", "position": "long", "exercise_style": "bermudan"}
CROSS = SWAP | {"type": "cross_currency_swap", "other_currency": "USD", "other_notional": 1.1e7}
RESETTING = CROSS | {"rate": None, "index": "ESTR", "other_index": "SOFR", "fx_reset": True}
FORWARD = {"type": "ndf", "direction": "long", "start": None, "rate": None, "maturity": START}
FORWARD |= {"other_currency": "USD", "strike": 1.12}
TRADES = {
    "floored overnight swap": RUNNING | {"index": "ESTR", "floor": 0.02, "lookback_days": 5},
    "dollar cap in arrears": RUNNING
    | {"type": "cap", "direction": "short", "currency": "USD", "index": "SOFR", "rate": 0.045},
    "lagged collared swap": SWAP | {"index": "EURIBOR-3M", "payment_lag": 5, "cap": 0.03},
    "zero-coupon swap": RUNNING | {"fixed_frequency": "once", "float_frequency": "once"},
    "overnight swaption": BERMUDAN | {"index": "ESTR", "exercise_style": None, "lookback_days": 5},
    "bermudan": BERMUDAN | {"fixed_frequency": "6M", "premium": 1e5, "premium_date": START},
    "sold dollar bermudan": BERMUDAN
    | {"currency": "USD", "index": "SOFR", "rate": 0.045, "position": "short"},
    "cash bermudan": BERMUDAN | {"settlement": "cash", "direction": "receiver"},
    "resetting": RESETTING | {"other_spread": 0.005, "final_notional": 5e6},
    "running fixed reset": CROSS | RUNNING | {"other_rate": 0.06, "fx_reset": True},
    "ndf": FORWARD | {"ndf_fixed_on": START - timedelta(30)},
    "ndf in euros": FORWARD | {"settlement_currency": "EUR"},
    "late delivery": FORWARD
    | {"type": "fx_option", "option_type": "put", "expiry": START - timedelta(40)},
    "break": SWAP | {"floor": 0.02, "break_date": date(2027, 10, 21)},
}


def daily(scenario):
    book = open_book(scenario)
    trade_set = book.netting_sets["NS"].trade_set
    return replace(book.simulated, days=np.arange(trade_set.last_day + 31)), book.netting_sets["NS"]


def gains(simulated, trade_set):
    """The deflated value with all that has been paid, on each day and path."""
    values, deflators = pricer.netted_values(simulated, trade_set), pricer.deflators(simulated)
    paid = pricer.margin_values(simulated, trade_set, 1).due
    total = np.cumsum(deflators[: len(paid)] * paid, axis=0)
    total[: len(values)] += deflators[: len(values)] * values
    return total


@pytest.mark.slow
@pytest.mark.parametrize("name", TRADES)
def test_value_with_what_was_paid_is_a_martingale_that_never_jumps(name):
    simulated, netting_set = daily(international([TRADES[name]], paths=500, seed=4))
    total = gains(simulated, netting_set.trade_set)
    assert total[0] == pytest.approx(netting_set.values[0], rel=1e-5, abs=0.01)
    assert books.within_errors(*mean_and_error(total[::-53]), total[0, 0])
    # A payment, fixing or exercise that was counted wrongly would show as one day's large move.
    moves = np.diff(total, axis=0).std(axis=1)
    assert moves.max() < 2.5 * np.quantile(moves, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("name", TRADES)
def test_a_margin_period_holds_the_values_and_payments_of_its_days(name):
    lag, trade = 14, TRADES[name]
    simulated, netting_set = daily(international([trade], paths=50))
    trade_set, weekly = netting_set.trade_set, replace(simulated, days=simulated.days[::5])
    values, margin = (
        pricer.netted_values(simulated, trade_set),
        pricer.margin_values(weekly, trade_set, lag),
    )
    assert margin.value == pytest.approx(values[margin.days], abs=0.5)
    if "other_currency" not in trade and "currency" not in trade:
        paid = np.cumsum(pricer.margin_values(simulated, trade_set, 1).due, axis=0)
        ends = np.minimum(weekly.days[: len(margin.days)], len(paid) - 1)
        assert margin.due == pytest.approx(paid[ends] - paid[margin.days], abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SOFR", "EURIBOR-3M"])
def test_legs_drawn_over_every_term_are_martingales_and_add_up(name):
    random = np.random.default_rng(7)
    index, scenario = random_legs.market(name, random)
    rows = [random_legs.draw_leg(random, name, index)[0] for _ in range(25)]
    simulated, netting_set = daily(random_legs.as_trades(scenario, rows, find_index(name).calendar))
    trade_set, total = netting_set.trade_set, gains(simulated, netting_set.trade_set)
    assert total[0] == pytest.approx(netting_set.values.sum(), abs=1)
    assert books.within_errors(*mean_and_error(total[::-97]), total[0, 0])
    sparse = replace(simulated, days=simulated.days[::41])
    each = [pricer.netted_values(sparse, trade_set.only(k)) for k in range(len(rows))]
    gross = pricer.gross_values(sparse, trade_set)[1]
    padded = [np.pad(np.maximum(v, 0), ((0, len(gross) - len(v)), (0, 0))) for v in each]
    assert gross == pytest.approx(np.sum(padded, axis=0), abs=1)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"lookback_days": 5},
        {"lookback_days": 5, "observation_shift": True},
        {"lockout_days": 3},
        {"compounding": "averaged"},
        {"compounding": "compounded_with_spread", "spread": 0.01},
        {"floor": 0.02},
    ],
    ids=str,
)
def test_an_overnight_coupon_pays_what_its_paths_daily_rates_give(terms):
    end = date(2026, 10, 21)
    row = {"kind": "floating", "side": "receive", "index": "ESTR", "start": START, "maturity": end}
    scenario = random_legs.as_trades(books.scenario(paths=200), [row | terms], "TARGET")
    simulated, netting_set = daily(scenario)
    paid = pricer.margin_values(simulated, netting_set.trade_set, 1).due.sum(axis=0)

    today = dates.serial(TODAY)
    days = calendars.business_days("TARGET", today, dates.serial(end)) - today
    deflators, years = deflators_on(simulated.home, days), np.diff(days)[:, None] / 360
    rates = (deflators[:-1] / deflators[1:] - 1) / years
    accrued = np.flatnonzero(days[:-1] >= (START - TODAY).days)
    seen = accrued - terms.get("lookback_days", 0)
    weights = years[seen if terms.get("observation_shift") else accrued]
    earned = (
        rates[np.minimum(seen, seen[-1] - terms.get("lockout_days", 0))] + terms.get("spread", 0)
    ) * weights
    interest = (
        earned.sum(axis=0)
        if terms.get("compounding") == "averaged"
        else (1 + earned).prod(axis=0) - 1
    )
    rate = np.maximum(interest / weights.sum(), terms.get("floor", -1))
    assert np.abs(paid / (1e7 * (end - START).days / 360) - rate).max() < 1e-4


def test_a_bermudan_is_the_swap_or_nothing_after_its_last_exercise():
    simulated, netting_set = daily(international([BERMUDAN, SWAP], paths=500))
    option, swap = (pricer.netted_values(simulated, netting_set.trade_set.only(k)) for k in (0, 1))
    late, between = (date(2028, 6, 1) - TODAY).days, (date(2026, 6, 1) - TODAY).days
    exercised = option[late] != 0
    assert exercised.any()
    assert not exercised.all()
    assert option[late, exercised] == pytest.approx(swap[late, exercised], abs=0.5)
    assert option[late].min() < 0  # Once entered, the swap can turn against its holder.
    early = np.abs(option[between] - swap[between]) < 0.5
    assert early.any()
    assert exercised[early].all()


def test_a_reset_takes_away_the_exchange_rates_past_moves():
    simulated, netting_set = daily(international([RESETTING], paths=500))
    deviations = pricer.netted_values(simulated, netting_set.trade_set).std(axis=1)
    reset = (date(2028, 4, 19) - TODAY).days
    for days in (20, 80):
        assert deviations[reset + days] == pytest.approx(1e7 * 0.12 * np.sqrt(days / 365), rel=0.15)
