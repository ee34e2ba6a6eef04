"""Options and foreign currencies under the models that have no closed form on the paths."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from engine.analyses.book.book import open_book
from engine.analyses.book.notes import assumptions
from engine.pricing import pricer
from tests.support import books, markets, oracles
from tests.support.books import mean_and_error

MODELS = ["black-karasinski", "black-derman-toy", "hjm", "cir"]
START, END = date(2027, 1, 15), date(2032, 1, 15)
PLAIN = books.PLAIN | {"start": START, "maturity": END, "fixing_lag": 0}
SWAPTION = {"type": "swaption", "position": "long"}
BERMUDAN = SWAPTION | {"exercise_style": "bermudan"}
G2 = 0.04, 0.011, 0.6, 0.009, -0.7


def npv(name, trade, **changes):
    scenario = books.scenario([books.trade(**trade)], rates=markets.settings(name, **changes))
    return open_book(scenario).netting_sets["NS"].values.sum()


def schedule(tenor):
    rolls = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    return ql.Schedule(oracles.day(START), oracles.day(END), ql.Period(tenor), *rolls)


def index(curve):
    terms = 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, oracles.ACT_365
    return ql.IborIndex("Plain", ql.Period("6M"), *terms, curve)


def quantlib_swaption(curve, pricing, side, chances):
    kind, basis = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver, oracles.ACT_365
    floating = schedule("6M"), index(curve), 0.0, basis
    swap = ql.VanillaSwap(kind, 1e7, schedule("12M"), 0.03, basis, *floating)
    days = [*schedule("12M")][:chances]
    exercise = ql.BermudanExercise(days) if chances > 1 else ql.EuropeanExercise(days[0])
    option = ql.Swaption(swap, exercise)
    option.setPricingEngine(pricing)
    return option.NPV()


def tree_model(name, curve):
    terms = markets.MODELS[name]
    return ql.BlackKarasinski(curve, terms.get("a", 1e-6), terms["sigma"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "side", "chances"),
    [(MODELS[0], "payer", 1), (MODELS[0], "receiver", 5), (MODELS[1], "payer", 5)],
)
def test_lognormal_swaptions_against_quantlibs_tree(name, side, chances):
    curve = oracles.zero_curve()
    tree = ql.TreeSwaptionEngine(tree_model(name, curve), 600)
    ours = npv(name, PLAIN | (BERMUDAN if chances > 1 else SWAPTION) | {"direction": side})
    assert ours == pytest.approx(quantlib_swaption(curve, tree, side, chances), rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "option"), [(MODELS[0], "cap", ql.Cap), (MODELS[1], "floor", ql.Floor)]
)
def test_lognormal_caps_and_floors_against_quantlibs_tree(name, kind, option):
    curve = oracles.zero_curve()
    theirs = option(ql.IborLeg([1e7], schedule("6M"), index(curve)), [0.03])
    theirs.setPricingEngine(ql.TreeCapFloorEngine(tree_model(name, curve), 600))
    trade = PLAIN | {"type": kind, "direction": "long", "fixed_frequency": None}
    assert npv(name, trade) == pytest.approx(theirs.NPV(), rel=3e-3)


@pytest.mark.slow
def test_hjm_swaptions_against_quantlibs_g2():
    curve = oracles.zero_curve()
    model = ql.G2(curve, *G2)
    european = quantlib_swaption(curve, ql.G2SwaptionEngine(model, 7.0, 64), "payer", 1)
    assert npv("hjm", PLAIN | SWAPTION) == pytest.approx(european, rel=5e-4)
    bermudan = quantlib_swaption(curve, ql.FdG2SwaptionEngine(model, 100, 100, 50), "payer", 5)
    assert npv("hjm", PLAIN | BERMUDAN) == pytest.approx(bermudan, rel=3e-3)


@pytest.mark.parametrize("name", ["hjm", "cir"])
@pytest.mark.parametrize(("kind", "side"), [("cap", ql.Option.Put), ("floor", ql.Option.Call)])
def test_caps_and_floors_against_quantlibs_bond_options(name, kind, side):
    model = ql.G2(oracles.zero_curve(), *G2)
    if name == "cir":
        model = ql.CoxIngersollRoss(0.02, 0.04, 0.15, 0.06)
    t = np.array([oracles.days_from_today(each) for each in schedule("6M")]) / 365
    repaid = 1 + 0.03 * np.diff(t)
    each = [model.discountBondOption(side, 1 / c, *t[k : k + 2]) for k, c in enumerate(repaid)]
    trade = PLAIN | {"type": kind, "direction": "long", "fixed_frequency": None}
    assert npv(name, trade) == pytest.approx(1e7 * repaid @ each, rel=5e-4)


def test_hjm_with_one_factor_values_an_overnight_floor_as_hull_white_does():
    floor = {"type": "floor", "direction": "long", "index": "ESTR", "maturity": END, "rate": 0.025}
    one_factor = {"a1": 0.05, "sigma1": 0.009, "sigma2": 0.0}
    assert npv("hjm", floor, **one_factor) == pytest.approx(npv("hull-white", floor), rel=5e-4)


SOON = {"start": date(2026, 4, 21), "maturity": date(2029, 4, 21), "rate": 0.024}
DOLLARS = {"currency": "USD", "rate": 0.03}
ASSET = {"start": None, "rate": None, "maturity": END, "direction": "long", "currency": "USD"}
LONG_OPTIONS = {
    "cap": SOON | {"type": "cap", "direction": "long", "start": date(2028, 4, 21)},
    "overnight floor": SOON | {"type": "floor", "direction": "long", "index": "ESTR"},
    "dollar cap": SOON | DOLLARS | {"type": "cap", "direction": "long", "index": "SOFR"},
    "swaption": SWAPTION | {"start": START, "maturity": END, "settlement": "cash"},
    "dollar bermudan": SOON | DOLLARS | BERMUDAN | {"index": "SOFR", "settlement": "cash"},
    "bermudan": SOON | BERMUDAN | {"direction": "receiver"},
    "fx call": ASSET
    | {"type": "fx_option", "option_type": "call", "other_currency": "EUR", "strike": 0.85},
    "equity put": ASSET
    | {"type": "equity_option", "option_type": "put", "underlying": "ACME", "strike": 55.0},
}


def both_currencies(name, trade, **simulation):
    scenario = markets.international([trade], name, **simulation)
    home = scenario.rates[0]
    return replace(scenario, rates=(home, replace(home, currency="USD")))


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("option", LONG_OPTIONS)
def test_a_long_options_discounted_value_is_flat_with_what_it_has_paid(name, option):
    """Until it first pays, or is exercised into a swap, that is its discounted EE."""
    book = open_book(both_currencies(name, LONG_OPTIONS[option], paths=4000))
    netting_set = book.netting_sets["NS"]
    trade_set, today = netting_set.trade_set, netting_set.values[0]
    events = trade_set.event_days
    days = np.unique([0, *events, *(events - 1), *np.arange(0, events[-1], 200)])
    simulated = replace(book.simulated, days=days)
    values, deflators = pricer.netted_values(simulated, trade_set), pricer.deflators(simulated)
    total = np.cumsum(deflators * pricer.margin_values(simulated, trade_set, 1).due, axis=0)
    total[:-1] += deflators[:-1] * values
    assert values[days[:-1] < events[0]].min() >= 0
    assert total[0] == pytest.approx(today, rel=1e-4)
    mean, error = mean_and_error(total[1:])
    assert books.within_errors(mean, error, today)


@pytest.mark.parametrize("name", MODELS)
def test_a_foreign_bond_is_a_martingale_at_home_under_any_model(name):
    forward = ASSET | {"type": "fx_forward", "other_currency": "EUR", "strike": 1e-9}
    book = open_book(both_currencies(name, forward, step="12M"))
    netting_set = book.netting_sets["NS"]
    values = pricer.netted_values(book.simulated, netting_set.trade_set)
    deflated = values * pricer.deflators(book.simulated)[: len(values)]
    assert books.within_errors(*mean_and_error(deflated[1:]), netting_set.values[0])


@pytest.mark.parametrize(("name", "noted"), [("black-derman-toy", True), ("hjm", False)])
def test_a_long_dated_fx_option_under_lognormal_rates_has_a_note(name, noted):
    book = open_book(
        both_currencies(name, LONG_OPTIONS["fx call"] | {"maturity": date(2036, 1, 15)})
    )
    assert any("skew" in note for _, note in assumptions(book)) == noted
