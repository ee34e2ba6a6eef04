"""FCA, FBA, COLVA, dynamic initial margin and MVA, against sums and closed forms done by hand."""

from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure.margin_profile import margin_profile
from tests.support import books
from tests.support.books import PLAIN, within_errors

FUNDED = {"borrowing_spread": 0.008, "lending_spread": 0.003}
SWAP = books.trade(**PLAIN, maturity=date(2031, 1, 15), rate=0.027)


def book(paths=2000, **terms):
    made = books.scenario([SWAP], [books.netting_set(**terms)], paths=paths)
    return made.edit("xva", **FUNDED)


def row(scenario):
    return engine.xva(scenario, allocate=False)["xva_total"].iloc[0]


def daily_profile(scenario):
    on_days = scenario.edit("xva", integration="end").edit("simulation", step="5D")
    return engine.exposure(on_days, compare=False)["exposure_profile"]


def test_funding_on_the_grid_is_the_stated_sum():
    tenors = [{"tenor": "1Y", "borrowing_spread": 0.004}, {"tenor": "3Y", "borrowing_spread": 0.01}]
    scenario = book().edit("xva", integration="end").edit(funding_spreads=tenors)
    profile = engine.exposure(scenario, compare=False)["exposure_profile"]
    t, end = profile["time"].to_numpy(), 1096 / 365
    discounts = open_book(scenario).simulated.model.curve.discount(t)
    weights = np.exp(-0.03 * t[:-1]) * discounts[:-1] / discounts[1:]
    accrued = np.interp(t, [0, 1, end, 10], [0, 0.004, 0.01 * end, 0.1])
    tables = engine.xva(scenario, allocate=False)
    found = tables["xva"].iloc[0]
    assert found["fca"] == pytest.approx(
        weights * np.expm1(np.diff(accrued)) @ profile["discounted_ee"][1:]
    )
    assert found["fba"] == pytest.approx(
        weights * np.expm1(0.003 * np.diff(t)) @ profile["discounted_ene"][1:]
    )
    assert "xva.borrowing_spread" in set(tables["xva_notes"]["subject"])


@pytest.mark.slow
def test_daily_funding_and_colva_are_integrals_over_every_day():
    profile = daily_profile(book())
    t = profile["time"]
    found, cost = row(book()), np.trapezoid(0.008 * np.exp(-0.03 * t) * profile["discounted_ee"], t)
    assert within_errors(found["fca"], found["fca_se"], cost)
    one_way = row(book(margined=True, posted_by="counterparty", collateral_spread=0.002))
    held = np.trapezoid(profile["discounted_ee"], t)
    assert within_errors(one_way["colva"], one_way["colva_se"], 0.002 * held)
    assert row(book(margined=True, posted_by="bank", collateral_spread=0.002))["colva"] < 0


def test_a_total_counts_one_benefit_unless_it_is_asked_for_both():
    for benefit, names in (("dva", ["dva"]), ("fba", ["fba"]), ("both", ["dva", "fba"])):
        found = row(book().edit("xva", benefit=benefit))
        assert found["total_xva"] == pytest.approx(found["cva"] + found["fca"] - found[names].sum())
    assert row(book())["total_counts"] == "CVA − DVA + FCA + MVA"
    assert row(book().edit("xva", own_name=None))["total_counts"] == "CVA + FCA − FBA + MVA"


def test_an_adjustment_without_its_inputs_is_blank_with_the_reason():
    tables = engine.xva(books.scenario([SWAP]), allocate=False)
    found, notes = tables["xva"].iloc[0], " ".join(tables["xva_notes"]["note"])
    assert found[["fca", "fba", "colva", "mva", "kva"]].isna().all()
    assert found["total_xva"] == pytest.approx(found["bcva"])
    for needed in ("borrowing_spread", "lending_spread", "collateral_spread", "cost_of_capital"):
        assert needed in notes


def test_a_repeated_funding_tenor_is_refused():
    rows = [{"tenor": tenor, "borrowing_spread": 0.01} for tenor in ("1Y", "12M")]
    with pytest.raises(engine.InputError, match="is repeated"):
        book().edit(funding_spreads=rows)


def test_segregated_margin_funds_nothing_and_posted_margin_is_priced_once():
    plain = row(book())
    apart = row(book(initial_margin_held=2e5, held_segregated=True, initial_margin_posted=1e5))
    assert within_errors(apart["fca"], apart["fca_se"], plain["fca"])
    assert row(book(initial_margin_held=2e5))["fca"] < 0.6 * plain["fca"]
    t = np.arange(1827) / 365
    discounts = open_book(book()).simulated.model.curve.discount(t)
    assert apart["mva"] == pytest.approx(np.trapezoid(800 * np.exp(-0.03 * t) * discounts, t), 2e-3)


def test_margin_today_is_the_quantile_of_a_hull_white_swaps_move():
    """The swap is a floater less a bond, and each bond price moves by B(T) σ √Δ."""
    opened = open_book(book(10_000, margined=True, initial_margin_model="dynamic"))
    t = np.array([181, 365, 730, 1096, 1461, 1826]) / 365
    values = 1e7 * opened.simulated.model.curve.discount(t) * [1, *[-0.027] * 4, -1.027]
    values[0] = 1e7
    delta = values @ (-np.expm1(-0.03 * (t - 7 / 365)) / 0.03)
    margin = margin_profile(opened, opened.netting_sets["NS"]).posted[0]
    expected = norm.ppf(0.99) * abs(delta) * 0.01 * np.sqrt(14 / 365)
    assert within_errors(margin.mean(), margin.std(ddof=1) / 5, expected)


@pytest.mark.slow
def test_margin_at_99_per_cent_leaves_the_normal_tail_unless_flows_are_paid():
    margined = book(10_000, margined=True)
    dynamic = margined.edit("netting_sets", "NS", initial_margin_model="dynamic")
    z = norm.ppf(0.99)
    tail = (norm.pdf(z) - z * norm.sf(z)) / norm.pdf(0)
    assert row(dynamic)["cva"] / row(margined)["cva"] == pytest.approx(tail, rel=0.15)
    paid = [
        row(each.edit("simulation", margin_period_flows="paid")) for each in (dynamic, margined)
    ]
    assert paid[0]["cva"] / paid[1]["cva"] > 2 * tail


@pytest.mark.slow
def test_stated_margin_scales_the_model_and_a_clearing_house_posts_none():
    dynamic = book(margined=True, initial_margin_model="dynamic")
    tables = engine.xva(dynamic, allocate=False)
    today = tables["initial_margin_profile"]["posted"].iloc[0]
    doubled = row(dynamic.edit("netting_sets", "NS", initial_margin_posted=2 * today))
    assert doubled["mva"] == pytest.approx(2 * tables["xva"]["mva"].iloc[0])
    cleared = engine.xva(dynamic.edit("netting_sets", "NS", clearing_role="member"), allocate=False)
    assert not cleared["initial_margin_profile"]["held"].any()
    assert cleared["xva"]["mva"].iloc[0] == pytest.approx(tables["xva"]["mva"].iloc[0])
    capital = engine.capital(dynamic.edit(capital={"simulate": False}))
    assert capital["sa_ccr_netting_sets"]["nica"].iloc[0] == pytest.approx(today)


@pytest.mark.slow
def test_the_error_of_mva_covers_its_spread_between_seeds():
    dynamic = book(1000, margined=True, initial_margin_model="dynamic").edit(
        "xva", integration="end"
    )
    rows = [row(dynamic.edit("simulation", seed=seed, step="1Y")) for seed in range(12)]
    spread, error = np.std([r["mva"] for r in rows], ddof=1), np.mean([r["mva_se"] for r in rows])
    assert 0.5 < spread / error < 2


def test_an_options_margin_follows_its_delta_on_each_path():
    """With no rates, a call's delta × spot is a martingale, so its mean margin stays level."""
    flat = [{"currency": "EUR", "tenor": "1Y", "kind": "zero", "rate": 0.0}]
    call = {"trade_id": "C", "netting_set": "NS", "type": "equity_option", "currency": "EUR"}
    call |= {"underlying": "X", "strike": 100.0, "option_type": "call", "direction": "long"}
    scenario = book(10_000, margined=True, initial_margin_model="dynamic").edit(
        trades=[call | {"notional": 1e6, "maturity": date(2028, 1, 15)}],
        equities=[{"name": "X", "currency": "EUR", "spot": 100.0, "vol": 0.25}],
        curves=flat,
    )
    rows = engine.xva(scenario.edit("rates", "EUR", sigma=1e-6), allocate=False)[
        "initial_margin_profile"
    ]
    delta = norm.cdf(0.25 * np.sqrt(2) / 2)
    expected = norm.ppf(0.99) * 1e6 * delta * 0.25 * np.sqrt(14 / 365)
    for years in (0, 1, 1.7):
        near = rows[(rows["time"] - years).abs() < 0.2]
        assert near["posted"].mean() == pytest.approx(expected, rel=0.05)
