"""Every product beyond the plain swap, and currencies and equities simulated together."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure.drilldown import trade_flows
from engine.files.loading import read_files
from engine.files.saving import scenario_files
from engine.files.uploads import read_uploads
from engine.models import correlation
from engine.pricing import pricer
from engine.pricing.simulated_market import deflators_on, states_on
from engine.runtime.locations import APP_ROOT
from engine.trades import PRODUCTS
from tests.support import books, markets, oracles
from tests.support.books import mean_and_error
from tests.support.markets import international
from tests.support.oracles import ACT_365, day

START, END = date(2028, 1, 19), date(2033, 1, 19)
DUE = date(2029, 1, 16)
T = (DUE - books.TODAY).days / 365
ASSET = {"start": None, "rate": None, "maturity": DUE, "direction": "long", "currency": "USD"}
FX = ASSET | {"other_currency": "EUR", "strike": 0.85}
SHARES = ASSET | {"underlying": "ACME", "strike": 55.0, "notional": 5.5e6}
SWAPTION = {"type": "swaption", "position": "long", "start": START, "maturity": END}
CAP = {
    "type": "cap",
    "direction": "long",
    "start": date(2026, 7, 20),
    "maturity": date(2031, 7, 20),
}
TRADES = {
    "dollar swap": {"currency": "USD", "rate": 0.045, "maturity": END, "current_fixing": 0.04},
    "ois": {
        "type": "ois",
        "start": date(2025, 9, 3),
        "maturity": date(2030, 9, 3),
        "current_fixing": 0.019,
        "spread": 0.001,
    },
    "dollar ois": {"type": "ois", "currency": "USD", "maturity": END, "rate": 0.045},
    "amortising": {"final_notional": 2e6, "start": START},
    "cap": CAP,
    "dollar floor": CAP | {"type": "floor", "currency": "USD", "rate": 0.04, "direction": "short"},
    "swaption": SWAPTION,
    "cash swaption": SWAPTION
    | {"settlement": "cash", "direction": "receiver", "position": "short"},
    "dollar swaption": SWAPTION | {"currency": "USD", "rate": 0.045, "direction": "receiver"},
    "fx forward": FX | {"type": "fx_forward"},
    "fx call": FX | {"type": "fx_option", "option_type": "call"},
    "fx put": FX
    | {
        "type": "fx_option",
        "option_type": "put",
        "currency": "EUR",
        "other_currency": "USD",
        "strike": 1.2,
    },
    "cross-currency": {
        "type": "cross_currency_swap",
        "start": date(2026, 3, 2),
        "maturity": END,
        "other_currency": "USD",
        "other_notional": 1.1e7,
    },
    "equity forward": SHARES | {"type": "equity_forward"},
    "equity put": SHARES | {"type": "equity_option", "option_type": "put"},
}


def npv(*trades, scenario=None):
    return open_book(scenario or international(trades)).netting_sets["NS"].values.sum()


def dollars():
    ql.Settings.instance().evaluationDate = day(books.TODAY)
    return ql.YieldTermStructureHandle(
        ql.FlatForward(day(books.TODAY), markets.DOLLAR_RATE, ACT_365)
    )


def schedule(start, end, tenor, calendar=None):
    rolls = calendar or ql.TARGET(), ql.ModifiedFollowing, ql.ModifiedFollowing
    return ql.Schedule(
        day(start), day(end), ql.Period(tenor), *rolls, ql.DateGeneration.Backward, False
    )


def value(leg, curve):
    return ql.CashFlows.npv(leg, curve, False)


def test_an_overnight_swap_against_quantlib():
    curve, terms = oracles.zero_curve(), TRADES["ois"]
    index = ql.OvernightIndex("Overnight", 0, ql.EURCurrency(), ql.TARGET(), ql.Actual360(), curve)
    past = ql.TARGET().businessDayList(day(terms["start"]), day(books.TODAY) - 1)
    index.addFixings(past, [0.019] * len(past), True)
    days = np.diff([each.serialNumber() for each in [*past, day(books.TODAY)]])
    so_far = (np.prod(1 + 0.019 * days / 360) - 1) * 360 / days.sum()
    dates = schedule(terms["start"], terms["maturity"], "12M")
    swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1e7, dates, 0.03, ql.Actual360(), index, 0.001)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    assert npv(terms | {"current_fixing": so_far}) == pytest.approx(swap.NPV(), abs=0.01)


def test_amortising_swaps_against_quantlib():
    curve, end = oracles.zero_curve(), date(2033, 1, 19)
    notionals = [1e7, 8e6, 6e6, 4e6, 2e6]
    fixed = ql.FixedRateLeg(schedule(START, end, "12M"), oracles.BOND_BASIS, notionals, [0.03])
    floating = ql.IborLeg(
        np.repeat(notionals, 2).tolist(),
        schedule(START, end, "6M"),
        oracles.euro_index(curve, "6M"),
    )
    theirs = value(floating, curve) - value(fixed, curve)
    terms = {"start": START, "maturity": end}
    assert npv(terms | {"final_notional": 2e6}) == pytest.approx(theirs, abs=0.01)
    steps = [
        {"trade_id": "T0", "from_date": date(2028 + k, 1, 19), "notional": n}
        for k, n in enumerate(notionals)
    ]
    assert npv(scenario=international([terms]).edit(notional_steps=steps)) == pytest.approx(
        theirs, abs=0.01
    )


FORWARDING = {"1Y": 0.024, "3Y": 0.027, "5Y": 0.031, "12Y": 0.035}


def with_forwarding(scenario):
    quotes = [
        {"currency": "EUR", "tenor": t, "kind": "swap", "rate": r, "curve": "6M"}
        for t, r in FORWARDING.items()
    ]
    return scenario.edit(curves=[*scenario.curves, *quotes])


def test_a_forwarding_curve_against_quantlib():
    discount, index = oracles.zero_curve(), oracles.euro_index(ql.YieldTermStructureHandle(), "6M")
    terms = (
        ql.TARGET(),
        ql.Annual,
        ql.ModifiedFollowing,
        oracles.BOND_BASIS,
        index,
        ql.QuoteHandle(),
        ql.Period("0D"),
        discount,
    )
    helpers = [
        ql.SwapRateHelper(rate, ql.Period(tenor), *terms) for tenor, rate in FORWARDING.items()
    ]
    forwarding = ql.YieldTermStructureHandle(
        ql.PiecewiseLogLinearDiscount(day(books.TODAY), helpers, ACT_365)
    )
    trade = books.trade(
        start=START, stub="short_front", float_frequency="6M", current_fixing=0.0, spread=0.002
    )
    swap = oracles.euro_swap(trade, forwarding)
    swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
    assert npv(scenario=with_forwarding(books.scenario([trade]))) == pytest.approx(
        swap.NPV(), abs=0.01
    )
    quarterly = books.scenario([trade | {"float_frequency": "3M"}])
    assert npv(scenario=with_forwarding(quarterly)) == npv(scenario=quarterly)


@pytest.mark.parametrize("kind", ["cap", "floor"])
def test_caps_and_floors_against_quantlib(kind):
    curve, terms = oracles.zero_curve(), CAP | {"type": kind, "fixing_lag": 0}
    index = ql.IborIndex(
        "Cap",
        ql.Period("6M"),
        0,
        ql.EURCurrency(),
        ql.TARGET(),
        ql.ModifiedFollowing,
        False,
        ql.Actual360(),
        curve,
    )
    leg = ql.IborLeg([1e7], schedule(terms["start"], terms["maturity"], "6M"), index)
    theirs = (ql.Cap if kind == "cap" else ql.Floor)(leg, [0.03])
    theirs.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve, 0.05, 0.009)))
    assert npv(terms) == pytest.approx(theirs.NPV(), rel=1e-8)


@pytest.mark.parametrize("direction", ["payer", "receiver"])
def test_swaptions_against_quantlib(direction):
    curve, terms = oracles.zero_curve(), SWAPTION | {"direction": direction}
    plain = books.trade(
        **terms, stub="short_front", float_frequency="6M", current_fixing=0, spread=0
    )
    theirs = ql.Swaption(oracles.euro_swap(plain, curve), ql.EuropeanExercise(day(START) - 2))
    theirs.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.05, 0.009)))
    assert npv(terms) == pytest.approx(theirs.NPV(), rel=1e-6)
    assert npv(terms | {"position": "short", "settlement": "cash"}) == -npv(terms)


def test_parity_holds_on_a_forwarding_curve():
    def valued(*trades):
        return npv(scenario=with_forwarding(international(trades)))

    swap = {"start": START, "maturity": END, "final_notional": 3e6, "spread": 0.001}
    receiver = SWAPTION | swap | {"direction": "receiver", "position": "short"}
    assert valued(SWAPTION | swap, receiver) == pytest.approx(valued(swap), abs=0.01)
    strip = {
        "start": CAP["start"],
        "maturity": CAP["maturity"],
        "fixed_frequency": "6M",
        "day_count": "ACT/360",
    }
    assert valued(CAP, CAP | {"type": "floor", "direction": "short"}) == pytest.approx(
        valued(strip), abs=0.01
    )


def test_a_cross_currency_swap_against_quantlib():
    euros, terms = oracles.zero_curve(), TRADES["cross-currency"] | {"other_spread": 0.002}
    calendar = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.Settlement))
    first, last = day(terms["start"]), day(END)
    index = ql.IborIndex(
        "Dollar",
        ql.Period("3M"),
        2,
        ql.USDCurrency(),
        calendar,
        ql.ModifiedFollowing,
        False,
        ql.Actual360(),
        dollars(),
    )
    paid = ql.FixedRateLeg(
        schedule(terms["start"], END, "12M", calendar), oracles.BOND_BASIS, [1e7], [0.03]
    )
    received = ql.IborLeg(
        [1.1e7], schedule(terms["start"], END, "3M", calendar), index, spreads=[0.002]
    )
    legs = [
        value(leg, curve) + notional * (curve.discount(last) - curve.discount(first))
        for leg, curve, notional in ((paid, euros, 1e7), (received, dollars(), 1.1e7))
    ]
    assert npv(terms) == pytest.approx(0.9 * legs[1] - legs[0], abs=0.01)


def test_an_equity_option_against_quantlibs_hybrid_engine():
    curve, today = dollars(), day(books.TODAY)
    dividends = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, ACT_365))
    vol = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), 0.3, ACT_365)
    )
    process = ql.BlackScholesMertonProcess(ql.makeQuoteHandle(50.0), dividends, curve, vol)
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 55.0), ql.EuropeanExercise(day(DUE))
    )
    put.setPricingEngine(
        ql.AnalyticBSMHullWhiteEngine(0.2, process, ql.HullWhite(curve, 0.1, 0.013))
    )
    assert npv(TRADES["equity put"]) == pytest.approx(0.9 * 1e5 * put.NPV(), rel=1e-9)
    forward = 50 * np.exp(-0.02 * T) - 55 * np.exp(-0.045 * T)
    assert npv(TRADES["equity forward"]) == pytest.approx(0.9 * 1e5 * forward)


def fx_call(expiry):
    """On the forward to DUE, by Black's formula with the variance of three factors."""

    def variance(t):
        home, abroad = (s * -np.expm1(-a * (T - t)) / a for a, s in ((0.05, 0.009), (0.1, 0.013)))
        own = 0.12**2 + home**2 + abroad**2
        return own + 2 * (0.3 * 0.12 * home + 0.4 * 0.12 * abroad - 0.5 * home * abroad)

    discount = oracles.zero_curve().discount(T)
    forward, deviation = (
        0.9 * np.exp(-0.045 * T) / discount,
        integrate.quad(variance, 0, expiry)[0] ** 0.5,
    )
    return 1e7 * ql.blackFormula(ql.Option.Call, 0.85, forward, deviation, discount)


def test_an_fx_option_and_an_fx_forwards_exposure_are_blacks_formula():
    assert npv(TRADES["fx call"]) == pytest.approx(fx_call(T), rel=1e-9)
    mirror = TRADES["fx put"] | {"strike": 1 / 0.85, "notional": 0.85e7}
    assert npv(mirror) == pytest.approx(fx_call(T), rel=1e-9)
    rows = engine.exposure(international([TRADES["fx forward"]], paths=20_000, step="1M"))[
        "exposure_profile"
    ][1:-1]
    assert books.within_errors(
        rows.discounted_ee, rows.discounted_ee_se, np.array([*map(fx_call, rows.time)])
    )


@pytest.mark.parametrize("home", markets.MODELS)
def test_deflated_assets_are_martingales_under_any_home_model(home):
    simulated = open_book(international([TRADES["cross-currency"]], home, paths=10_000)).simulated
    days, abroad = np.array([5, 100, 700, 2500]), simulated.economies["USD"]
    t, in_euros = days / 365, deflators_on(simulated.home, days) * simulated.prices("USD", days)
    bonds = abroad.model.bond_price(t[:, None], t[:, None] + 10, states_on(abroad, days))
    assert books.within_errors(*mean_and_error(in_euros * bonds), 0.9 * np.exp(-0.045 * (t + 10)))
    assert books.within_errors(
        *mean_and_error(in_euros * simulated.prices("ACME", days)), 45 * np.exp(-0.02 * t)
    )


@pytest.mark.parametrize("home", ["hull-white", "piecewise", "black-karasinski", "hjm"])
def test_moves_are_correlated_as_stated_over_days_and_months(home):
    simulated = open_book(international([TRADES["cross-currency"]], home, paths=20_000)).simulated
    # HJM is joined through its first factor, which its paths show in full only on the knots.
    spans = [(384, 640)] if home == "hjm" else [(400, 414), (0, 60), (790, 850)]
    for days in map(np.array, spans):
        read = simulated.paths().bridged.factors(days)
        factors = {
            "EUR": np.concatenate([*map(read, simulated.sampling.blocks())], -1).reshape(
                -1, 20_000
            )[:2],
            "USD": states_on(simulated.economies["USD"], days),
            "USDEUR": np.log(
                simulated.prices("USD", days)
                * deflators_on(simulated.home, days)
                / deflators_on(simulated.economies["USD"], days)
            ),
            "ACME": np.log(
                simulated.prices("ACME", days) * deflators_on(simulated.economies["USD"], days)
            ),
        }
        moves = {name: stats.zscore(np.diff(each, axis=0)[0]) for name, each in factors.items()}
        for (first, second), stated in (markets.CORRELATIONS | {("ACME", "EUR"): 0}).items():
            assert books.within_errors(*mean_and_error(moves[first] * moves[second]), stated)


@pytest.mark.slow
@pytest.mark.parametrize("name", TRADES)
def test_value_with_what_was_paid_is_a_martingale(name):
    """Daily margin dates show each day's payments, which the bank account then carries."""
    book = open_book(with_forwarding(international([TRADES[name]], step="1D", paths=500, seed=4)))
    simulated, netting_set = book.simulated, book.netting_sets["NS"]
    values, deflators = (
        pricer.netted_values(simulated, netting_set.trade_set),
        pricer.deflators(simulated),
    )
    paid = pricer.margin_values(simulated, netting_set.trade_set, 1).due
    gains = np.cumsum(deflators[: len(paid)] * paid, axis=0)
    gains[: len(values)] += deflators[: len(values)] * values
    assert values[0] == pytest.approx(netting_set.values[0], abs=0.01)
    assert books.within_errors(*mean_and_error(gains[::-97]), netting_set.values[0])
    # No day's gain, payment days included, stands out from the diffusion of the others.
    moves = np.diff(gains, axis=0).std(axis=1)
    assert moves.max() < 3 * np.quantile(moves, 0.9)
    assert trade_flows(book, "T0").present_value.sum() == pytest.approx(netting_set.values[0])


@pytest.mark.slow
def test_exercise_is_remembered_on_each_path():
    swap = {"start": START, "maturity": END}
    book = open_book(international([SWAPTION, swap], step="1D", paths=200))
    option, plain = (
        pricer.netted_values(book.simulated, book.netting_sets["NS"].trade_set.only(k))
        for k in (0, 1)
    )
    expiry = (START - books.TODAY).days - 2
    assert option[expiry:] == pytest.approx(plain[expiry:] * (plain[expiry] > 0), abs=1e-6)
    assert option[:expiry].min() >= 0
    assert option[expiry + 400].min() < 0  # Exercised, and since gone out of the money.


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"netting": False}, {"margined": True}])
def test_a_mixed_netting_set_is_the_sum_of_its_trades(terms):
    scenario = international(TRADES.values(), terms=terms, paths=200)
    book = open_book(scenario)
    trade_set = book.netting_sets["NS"].trade_set
    net, gross = pricer.gross_values(book.simulated, trade_set)
    each = [pricer.netted_values(book.simulated, trade_set.only(k)) for k in range(len(TRADES))]
    each = np.array([np.pad(v, ((0, len(net) - len(v)), (0, 0))) for v in each])
    assert pricer.netted_values(book.simulated, trade_set) == pytest.approx(
        each.sum(axis=0), abs=0.1
    )
    assert gross == pytest.approx(np.maximum(each, 0).sum(axis=0), abs=0.1)
    tables = engine.xva(scenario)
    assert tables["trade_xva"].cva.sum() == pytest.approx(tables["xva"].cva[0])
    assert tables["trade_xva"].cva_from_collateral_terms.abs().max() < 1e-3
    assert read_files(scenario_files(scenario)) == scenario


def test_other_currencies_leave_the_home_paths_alone():
    alone = books.scenario(rates=markets.settings("hull-white"))
    assert engine.xva(international([books.PLAIN]))["xva"].equals(engine.xva(alone)["xva"])


def jumping(trade, factor, drop, **terms):
    jump = {"counterparty": "CPTY", "risk_factor": factor, "drop": drop}
    scenario = international([trade], terms=terms, paths=10_000).edit(default_jumps=[jump])
    return engine.xva(scenario.edit("xva", integration="end"))


def test_a_put_on_the_sellers_own_shares_loses_its_whole_strike():
    tables = jumping(TRADES["equity put"], "ACME", 1.0)
    row, steps = tables["xva"].iloc[0], tables["counterparty_xva_profile"]
    strike = 0.9 * 5.5e6 * np.exp(-0.045 * T)
    assert books.within_errors(
        row.cva, row.cva_se, 0.6 * steps.default_probability[steps.time < T].sum() * strike
    )
    assert row.cva > 4 * row.cva_independent
    assert tables["trade_xva"].cva[0] == pytest.approx(row.cva)


def test_collateral_does_not_cover_a_currency_that_falls_at_default():
    tables = jumping(TRADES["fx forward"] | {"direction": "short"}, "USD", 0.3, margined=True)
    row, steps = tables["xva"].iloc[0], tables["counterparty_xva_profile"]
    # Until the default, the currency drifts up by drop × hazard rate. Margin is 14 days old.
    steps = steps[steps.time < T]
    called, now = (np.exp(0.3 * 0.02 * (steps.time - days / 365)) for days in (14, 0))
    fall = (called - 0.7 * now) * 0.9 * 1e7 * np.exp(-0.045 * T)
    assert books.within_errors(row.cva, row.cva_se, 0.6 * steps.default_probability @ fall)
    assert tables["trade_xva"].cva_from_collateral_terms[0] == pytest.approx(0, abs=1e-3)


def test_the_nearest_correlation_matrix_is_highams():
    matrix = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    assert correlation.nearest(matrix)[0] == pytest.approx([1, 0.7607, 0.1573], abs=5e-5)


def test_impossible_correlations_are_refused_and_can_be_repaired():
    stated = {("EUR", "USD"): 0.9, ("EUR", "EURUSD"): 0.9, ("USD", "USDEUR"): 0.9}
    scenario = international([TRADES["fx forward"]], correlations=stated)
    with pytest.raises(engine.InputError, match="repair_correlations = true"):
        engine.exposure(scenario)
    notes = engine.exposure(scenario.edit("simulation", repair_correlations=True))["exposure_notes"]
    assert "were repaired" in " ".join(notes.note)


@pytest.mark.parametrize(
    ("trade", "home", "message"),
    [
        (SWAPTION | {"position": None}, "hull-white", "column position: is blank"),
        (CAP | {"direction": "payer"}, "hull-white", "is not long or short"),
        (
            FX | {"type": "fx_forward", "rate": 0.85},
            "hull-white",
            "does not apply to the type fx_forward",
        ),
        (
            FX | {"type": "fx_forward", "currency": "GBP"},
            "hull-white",
            "Add GBPEUR to the fx table",
        ),
        (SHARES | {"type": "equity_forward", "currency": "EUR"}, "hull-white", "Quantos"),
        (
            SHARES | {"type": "equity_forward", "underlying": "X"},
            "hull-white",
            "is not in equities",
        ),
    ],
)
def test_what_is_not_supported_is_refused_by_name(trade, home, message):
    with pytest.raises(engine.InputError, match=message):
        engine.exposure(international([trade], home))


def test_a_strike_the_wrong_way_up_is_noted():
    notes = engine.exposure(international([TRADES["fx forward"] | {"strike": 1 / 0.9}]))[
        "exposure_notes"
    ]
    assert "right way up" in " ".join(notes.note)


@pytest.mark.slow
def test_the_manuals_template_rows_load_on_the_example_bank():
    manual = (APP_ROOT / "docs" / "trades.md").read_text(encoding="utf-8")
    rows = manual.partition("```csv\n")[2].partition("```")[0]
    scenario = read_uploads({"trades.csv": rows.encode()}, engine.load("example-bank"), {}).scenario
    assert [trade.type for trade in scenario.trades] == [
        kind for kind in PRODUCTS if kind != "legs"
    ]
    assert np.isfinite(engine.xva(scenario.edit("simulation", paths=100))["trade_xva"].cva).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["own-share-put", "em-cross-currency"])
def test_the_examples_of_specific_wrong_way_risk(name):
    scenario = engine.load(name).edit("simulation", paths=1000)
    row = engine.xva(scenario, allocate=False)["xva"].iloc[0]
    assert row.cva > 3 * row.cva_independent
    capital = engine.capital(scenario.edit("simulation", paths=100, step="6M"))["capital"]
    assert np.isfinite(capital.capital).all()
