"""Each simulated product as the formulas see it, against calculations on flat curves."""

from datetime import date
from math import exp, log, sqrt
from statistics import NormalDist

import numpy as np
import pytest

from tests.support import books
from tests.support.capital_books import (
    EUR_RATE,
    GBP,
    GBP_RATE,
    USD,
    USD_RATE,
    details,
    ead,
    mixed,
    plain,
)

approx, phi = pytest.approx, NormalDist().cdf
Y1, Y2, Y4 = date(2027, 1, 15), date(2028, 1, 15), date(2030, 1, 15)
ANNUAL = {"float_frequency": "12M"}
FORWARD = {"type": "fx_forward", "currency": "USD", "other_currency": "EUR", "strike": 0.85}
FORWARD |= {"direction": "long", "maturity": Y2, "rate": None}
SHARES = {"type": "equity_forward", "currency": "USD", "underlying": "Share", "strike": 40}
SHARES |= {"direction": "long", "maturity": Y2, "rate": None}
CROSS = {"type": "cross_currency_swap", "currency": "USD", "other_currency": "EUR"}
CROSS |= {"other_notional": 8.8e6, "maturity": Y2}


def row(terms, method="sa-ccr", **tables):
    return details(mixed(plain(**terms), **tables), method)["trades"].iloc[0]


def risks(terms):
    rows = details(mixed(plain(**terms)), "sm")["hedging_sets"]
    return dict(zip(rows.hedging_set, rows.risk_position, strict=True))


def x(price, strike, vol, years):
    return (log(price / strike) + vol**2 * years / 2) / (vol * sqrt(years))


def duration(start, end):
    return (exp(-0.05 * start) - exp(-0.05 * end)) / 0.05


def two_year_bond(coupon, rate):
    first, second = coupon * exp(-rate), (1 + coupon) * exp(-2 * rate)
    return (first + 2 * second) / (first + second)


def test_a_foreign_swap_is_converted_and_its_legs_take_their_own_curve():
    terms = {"currency": "USD", "maturity": Y2}
    found = row(terms)
    assert (found.hedging_set, found.delta) == ("USD", 1)
    assert found.adjusted_notional == approx(1e7 * USD * duration(0, 2))
    assert row(terms, "cem").add_on == approx(0.005 * 1e7 * USD)
    assert risks(terms) == approx(
        {
            "USD rates, 1y to 5y": -1e7 * USD * two_year_bond(0.03, USD_RATE),
            "USD rates, up to 1y": 1e7 * USD * 181 / 365,
            "USD/EUR": 0,
        }
    )


def test_a_running_overnight_leg_has_no_duration():
    terms = {"type": "ois", "start": date(2025, 7, 15), "maturity": date(2028, 7, 15)}
    assert risks(terms)["EUR rates, up to 1y"] == 0


def test_an_amortising_notional_is_averaged_over_the_time_left():
    assert row({"maturity": Y2, "final_notional": 4e6}).notional == approx(7e6)
    steps = [{"trade_id": "T", "from_date": date(2026, 7, 15), "notional": 2e6}]
    found = row({"start": date(2024, 1, 15), "maturity": Y2}, notional_steps=steps)
    assert found.notional == approx((1e7 * 181 + 2e6 * 549) / 730)


def test_cem_counts_the_notional_outstanding_and_not_its_average():
    running = {"start": date(2025, 1, 15), "maturity": Y2, "currency": "USD"}
    assert row(running | {"final_notional": 4e6}, "cem").add_on == approx(0.005 * 7e6 * USD)
    assert row(running | {"final_notional": 2e7}, "cem").notional == approx(2e7 * USD)


@pytest.mark.parametrize(("kind", "side"), [("cap", 1), ("floor", -1)])
@pytest.mark.parametrize(("direction", "held"), [("long", 1), ("short", -1)])
def test_a_cap_is_one_option_to_its_last_fixing(kind, side, direction, held):
    terms = {"type": kind, "direction": direction, "maturity": date(2029, 1, 14), "rate": 0.025}
    terms |= ANNUAL | {"fixed_frequency": None}
    delta = held * side * phi(side * x(exp(EUR_RATE) - 1, 0.025, 0.5, 2))
    assert row(terms).effective_notional == approx(1e7 * delta * duration(0, 3 - 1 / 366))
    assert risks(terms)["EUR rates, up to 1y"] == approx(1e7 * delta)


def test_a_cap_that_has_fixed_for_the_last_time_is_linear_or_nothing():
    terms = {"type": "cap", "direction": "long", "maturity": Y1, "fixed_frequency": None} | ANNUAL
    assert row(terms | {"rate": 0.01}).effective_notional == approx(1e7 * duration(0, 1))
    assert row(terms | {"rate": 0.05}).effective_notional == 0


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "side"), [("payer", 1), ("receiver", -1)])
@pytest.mark.parametrize(("position", "held"), [("long", 1), ("short", -1)])
def test_a_swaption_in_cash_ends_at_its_expiry(direction, side, position, held):
    terms = {"type": "swaption", "currency": "GBP", "start": date(2026, 7, 15)}
    terms |= {"maturity": date(2027, 7, 15), "direction": direction, "position": position}
    start, end = 181 / 365, 1 + 181 / 365
    delta = held * side * phi(side * x(exp(GBP_RATE) - 1, 0.03, 0.5, start))
    physical = 1e7 * GBP * delta * duration(start, end)
    assert row(terms).effective_notional == approx(physical)
    assert row(terms | {"settlement": "cash"}).effective_notional == approx(physical * sqrt(start))
    assert risks(terms)["GBP rates, 1y to 5y"] == approx(-1e7 * GBP * delta * end)


def test_an_expired_option_adds_nothing():
    expired = plain(trade_id="OLD", type="swaption", position="long", start=date(2025, 1, 15))
    for method in ("cem", "sm", "sa-ccr"):
        assert ead(mixed(plain(), expired), method) == approx(ead(mixed(plain()), method))


def test_an_fx_forward_counts_its_foreign_leg():
    value = 1e7 * (USD * exp(-2 * USD_RATE) - 0.85 * exp(-2 * EUR_RATE))
    scenario = mixed(plain(**FORWARD))
    assert ead(scenario, "sa-ccr") == approx(1.4 * (value + 0.04 * 1e7 * USD))
    assert ead(scenario, "cem") == approx(value + 0.05 * 1e7 * USD)
    assert ead(scenario, "sm") == approx(1.4 * 1e7 * (0.025 * USD + 0.004 * (USD + 0.85)))


def test_between_two_foreign_currencies_the_larger_leg_counts():
    for strike, larger in ((0.7, USD), (0.9, 0.9 * GBP)):
        found = row(FORWARD | {"other_currency": "GBP", "strike": strike})
        assert (found.hedging_set, found.delta) == ("GBP/USD", -1)
        assert found.adjusted_notional == approx(1e7 * larger)


@pytest.mark.parametrize(("kind", "other", "side"), [("call", "put", 1), ("put", "call", -1)])
def test_an_fx_option_is_the_same_from_either_currency(kind, other, side):
    terms = FORWARD | {"type": "fx_option", "option_type": kind}
    inverse = terms | {"currency": "EUR", "other_currency": "USD", "option_type": other}
    inverse |= {"notional": 8.5e6, "strike": 1 / 0.85}
    delta = side * phi(side * x(USD * exp(2 * (EUR_RATE - USD_RATE)), 0.85, 0.15, 2))
    for each in (terms, inverse):
        assert row(each).effective_notional == approx(1e7 * USD * delta)
        assert risks(each) == approx(
            {
                "USD/EUR": 1e7 * USD * delta,
                "USD rates, 1y to 5y": 2e7 * USD * delta,
                "EUR rates, 1y to 5y": -2 * 8.5e6 * delta,
            }
        )


def test_the_payer_of_a_currency_is_short_of_it():
    assert row(CROSS).effective_notional == approx(-1e7 * USD)
    assert risks(CROSS) == approx(
        {
            "USD/EUR": -1e7 * USD,
            "USD rates, 1y to 5y": -1e7 * USD * two_year_bond(0.03, USD_RATE),
            "EUR rates, up to 1y": 8.8e6 * 181 / 365,
        }
    )


def test_an_exchange_still_to_come_offsets_the_legs():
    found = risks(CROSS | {"start": Y1, "maturity": Y4})
    assert (found["USD/EUR"], found["EUR rates, up to 1y"]) == approx((0, 0))
    assert found["USD rates, up to 1y"] == approx(1e7 * USD)


@pytest.mark.parametrize(("name", "factor"), [("Share", 0.32), ("Index", 0.2)])
def test_an_equity_forward_counts_at_todays_price(name, factor):
    terms, worth = SHARES | {"underlying": name}, 1e7 / 40 * 50 * USD
    value = worth * exp(-0.02) - 1e7 * USD * exp(-2 * USD_RATE)
    assert ead(mixed(plain(**terms)), "sa-ccr") == approx(1.4 * (value + factor * worth))
    assert ead(mixed(plain(**terms)), "cem") == approx(value + 0.08 * worth)
    assert risks(terms) == approx(
        {f"equity: {name}": worth, "USD/EUR": -1e7 * USD, "USD rates, 1y to 5y": -2e7 * USD}
    )


@pytest.mark.parametrize(("name", "vol"), [("Share", 1.2), ("Index", 0.75)])
def test_a_sold_equity_put_is_long_at_its_forward(name, vol):
    terms = SHARES | {"type": "equity_option", "option_type": "put", "direction": "short"}
    delta = phi(-x(50 * exp(2 * (USD_RATE - 0.01)), 40, vol, 2))
    found = row(terms | {"underlying": name})
    assert found.effective_notional == approx(1e7 / 40 * 50 * USD * delta)


def test_imm_on_an_fx_forward_is_its_option_formula():
    """With no rate volatility, EE(t) is a call on the forward, carried to t."""
    scenario = mixed(plain(**FORWARD), sigma=1e-7, paths=20_000)
    t = np.arange(1, 366) / 365
    forward = USD * exp(2 * (EUR_RATE - USD_RATE))
    d = [x(forward, 0.85, 0.1, each) for each in t]
    calls = [forward * phi(a) - 0.85 * phi(a - 0.1 * sqrt(b)) for a, b in zip(d, t, strict=True)]
    eepe = 1e7 * (np.exp(-EUR_RATE * (2 - t)) * calls) @ np.diff(t, prepend=0)
    found = details(scenario, "imm")["netting_sets"].iloc[0]
    assert abs(found.eepe - eepe) < 4.5 * found.eepe_se < 0.05 * eepe


BASIS = {"type": "basis_swap", "rate": None, "index": "EURIBOR-3M", "other_index": "EURIBOR-6M"}
BASIS |= {"start": Y1, "maturity": Y4, "fixed_frequency": None, "float_frequency": None}
FX_SWAP = FORWARD | {"type": "fx_swap", "start": date(2026, 4, 15), "near_strike": 0.9}
METHODS = ("cem", "sm", "sa-ccr", "simplified-sa-ccr", "oem")


def add_on(method, *trades, **tables):
    book = mixed(*(plain(trade_id=f"T{n}", **terms) for n, terms in enumerate(trades)), **tables)
    sets = details(book, method)["netting_sets"]
    return sets[{"sm": "weighted_sum", "oem": "gross_add_on"}.get(method, "add_on")].iloc[0]


def test_each_basis_is_a_hedging_set_at_half_the_factor():
    alone, swap = 0.0025 * 1e7 * duration(1, 4), {"start": Y1, "maturity": Y4}
    reversed_pair = BASIS | {"index": "EURIBOR-6M", "other_index": "EURIBOR-3M"}
    assert add_on("sa-ccr", BASIS) == approx(alone)
    assert add_on("sa-ccr", BASIS, reversed_pair) == approx(0, abs=1e-6)
    assert add_on("sa-ccr", BASIS, BASIS | {"other_index": "ESTR"}) == approx(2 * alone)
    assert add_on("sa-ccr", BASIS, swap) == approx(3 * alone)
    assert add_on("cem", BASIS) == 0
    assert add_on("oem", BASIS) == approx(0.005 * 4 * 1e7)


def test_a_geared_basis_swap_counts_on_the_larger_of_its_two_legs():
    alone = 0.0025 * 1e7 * duration(1, 4)
    assert add_on("sa-ccr", BASIS | {"gearing": 3}) == approx(3 * alone)
    assert add_on("sa-ccr", BASIS | {"gearing": 0.7}) == approx(alone)


def test_a_floor_on_coupons_is_an_option_only_where_the_method_has_a_delta():
    swap = {"start": Y1, "maturity": Y4}
    floored = swap | {"floor": 0.02}
    parts = details(mixed(plain(**floored)), "sa-ccr")["trades"]
    assert list(parts.part) == ["1 of 2: linear", "2 of 2: bought put"]
    put = parts.iloc[1]
    delta = -phi(-x(put.underlying_price, 0.02, 0.5, put.exercise_years))
    assert add_on("sa-ccr", floored) == approx((1 + delta) * add_on("sa-ccr", swap))
    for method in ("simplified-sa-ccr", "oem"):
        assert add_on(method, floored) == approx(add_on(method, swap))
    assert row(floored, "cem").add_on == approx(0.005 * 1e7)
    assert list(details(mixed(plain(**floored)), "cem")["trades"].part) == [""]


def test_an_fx_swap_is_two_forwards():
    size = 1e7 * USD
    assert add_on("sa-ccr", FX_SWAP) == approx(0.04 * size * (1 - sqrt(90 / 365)))
    assert details(mixed(plain(**FX_SWAP)), "cem")["trades"].add_on.tolist() == approx(
        [0.05 * size, 0.01 * size]
    )
    assert add_on("oem", FX_SWAP) == approx(2 * 0.04 * size)


@pytest.mark.parametrize("method", METHODS)
def test_an_ndf_counts_as_the_forward_that_it_is(method):
    assert add_on(method, FORWARD | {"type": "ndf"}) == approx(add_on(method, FORWARD))


def test_a_resetting_cross_currency_swap_keeps_its_foreign_notional_and_its_maturity():
    for terms in (CROSS, CROSS | {"fx_reset": True}):
        assert add_on("sa-ccr", terms) == approx(0.04 * 1e7 * USD)
        assert row(terms, "cem").add_on == approx(0.05 * 1e7 * USD)


def test_a_bermudan_starts_at_its_first_exercise_and_its_delta_runs_to_its_last():
    terms = {"type": "swaption", "start": Y1, "maturity": Y4, "exercise_style": "bermudan"}
    found = row(terms | {"position": "long"})
    years = found.start_years, found.exercise_years, found.end_years, found.maturity_years
    assert years == approx((1, 3, 4, 4), abs=0.02)
    assert found.delta == approx(phi(x(found.underlying_price, 0.03, 0.5, found.exercise_years)))


def test_a_mandatory_break_shortens_the_maturity_and_not_the_period():
    terms = {"break_date": date(2026, 7, 15)}
    assert add_on("sa-ccr", terms) == approx(0.005 * 1e7 * duration(0, 10) * sqrt(181 / 365))
    assert row(terms, "cem").factor == 0.005  # The floor on a long trade that resets, not 1.5%.


@pytest.mark.parametrize("method", METHODS)
def test_a_swap_written_as_legs_counts_as_that_swap(method):
    leg = {"trade_id": "T0", "frequency": "12M", "day_count": "ACT/360"}
    legs = [
        leg | {"leg": "1", "kind": "fixed", "side": "pay", "rate": 0.03},
        leg | {"leg": "2", "kind": "floating", "side": "receive", "index": "ESTR"},
    ]
    dates = dict.fromkeys(books.PLAIN) | {"start": Y1, "maturity": Y4}
    listed = dates | {"type": "legs", "direction": "long", "rate": None}
    swap = add_on(method, dates | {"index": "ESTR"})
    assert add_on(method, listed, legs=legs) == approx(swap, 1e-3)


@pytest.mark.parametrize("terms", [{}, {"type": "cap", "direction": "long"}])
def test_a_leveraged_trade_is_the_plain_one_on_a_larger_notional(terms):
    """CRE52.37(3): every rate is three times the plain trade's, so the payments are the same."""
    terms = terms | {"start": Y1, "maturity": Y4}
    geared = mixed(plain(**terms, notional=1e7, rate=0.09, gearing=3))
    larger = mixed(plain(**terms, notional=3e7, rate=0.03))
    assert ead(geared, "sa-ccr") == approx(ead(larger, "sa-ccr"))


@pytest.mark.parametrize(
    ("inverse", "same"),
    [
        ({"rate": 0.02}, {"rate": 0.03, "direction": "receiver"}),
        (
            {"type": "cap", "direction": "long", "rate": 0.02},
            {"type": "floor", "direction": "long", "rate": 0.03},
        ),
    ],
)
def test_an_inverse_floater_is_short_the_rate(inverse, same):
    """5% − L against 2% pays what 3% against L does. A plain swap beside it shows the sign."""
    dates, beside = {"start": Y1, "maturity": Y4} | ANNUAL, plain(trade_id="B", maturity=Y4)
    found = mixed(plain(**dates, **inverse, gearing=-1, spread=0.05), beside)
    assert ead(found, "sa-ccr") == approx(ead(mixed(plain(**dates, **same), beside), "sa-ccr"))
