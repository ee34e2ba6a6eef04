from dataclasses import replace
from datetime import date, timedelta
from statistics import NormalDist

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure.drilldown import trade_flows
from engine.market.credit import CreditCurve
from tests.exposure.test_exposure import swaption
from tests.support import books
from tests.support.random_books import random_book


def total(scenario):
    return engine.xva(scenario)["xva_total"].iloc[0]


def test_cva_on_annual_steps_is_a_strip_of_swaptions():
    scenario = books.scenario(step="1Y", paths=50_000).edit("xva", integration="end")
    expiries = [date(year, 1, 15) for year in range(2026, 2036)]
    times = np.array([(expiry - books.TODAY).days / 365 for expiry in expiries])
    ours = total(scenario)
    for name, side, hazard, lgd in (
        ("cva", ql.Swap.Payer, 0.02, 0.6),
        ("dva", ql.Swap.Receiver, 0.01, 0.7),
    ):
        prices = [swaption(side, expiry, 0.03, 0.01) for expiry in expiries[1:]]
        strip = lgd * -np.diff(np.exp(-hazard * times)) @ prices
        assert books.within_errors(ours[name], ours[f"{name}_se"], strip)


def test_the_trapezoid_averages_both_ends_of_a_step():
    scenario = books.on_grid(books.scenario())
    rows = engine.exposure(scenario)["exposure_profile"]
    area = np.trapezoid(rows.discounted_ee, -np.exp(-0.02 * rows.time))
    assert total(scenario).cva == pytest.approx(0.6 * area)


def test_first_to_default_probabilities_against_quadrature():
    times = np.array([0, 0.5, 3.0])
    ours = CreditCurve.flat(0.3, 0.4).default_probabilities(times, CreditCurve.flat(0.1, 0.4))
    density = lambda t: 0.3 * np.exp(-0.3 * t) * np.exp(-0.1 * t)  # noqa: E731
    assert ours == pytest.approx(
        [integrate.quad(density, *step)[0] for step in ((0, 0.5), (0.5, 3))]
    )


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 999), st.booleans(), st.booleans())
def test_the_two_parties_bcvas_are_opposite(seed, first_to_default, margined):
    def bcva(us, them, sign, poster):
        flip = {"payer": "receiver", "receiver": "payer"}
        trades = books.scattered_trades(seed, 4)
        trades = [t | {"direction": flip[t["direction"]]} if sign < 0 else t for t in trades]
        terms = {
            "threshold": 1e5,
            "mta": 5e4,
            "independent_amount": sign * 3e4,
            "posted_by": poster,
        }
        scenario = books.scenario(
            trades, [books.netting_set(margined=margined, **terms)], paths=100
        )
        scenario = books.on_grid(scenario).edit("xva", own_name=None)
        scenario = scenario.edit("netting_sets", "NS", counterparty=them)
        return total(scenario.edit("xva", own_name=us, first_to_default=first_to_default)).bcva

    assert bcva("BANK", "CPTY", 1, "counterparty") == pytest.approx(
        -bcva("CPTY", "BANK", -1, "bank")
    )


def test_a_sets_cva_does_not_depend_on_how_far_other_sets_reach():
    short = books.trade(maturity=date(2027, 1, 15), **books.PLAIN)
    sets = [books.netting_set(margined=True, threshold=1e6), books.netting_set(netting_set="B")]
    alone, beside = (
        engine.xva(books.scenario(trades, sets))["xva"].cva[0]
        for trades in ([short], [short, books.trade(trade_id="L", netting_set="B")])
    )
    assert alone == pytest.approx(beside)


def test_the_default_is_the_integral_over_continuous_time():
    """With no volatility, discounted value is flat between payments: CVA has a closed form."""
    trade = books.trade(direction="receiver", rate=0.08, maturity=date(2028, 1, 15), **books.PLAIN)
    scenario = books.scenario([trade], rates={"a": 0.03, "sigma": 0}, paths=50)
    flows = trade_flows(open_book(scenario), "T")
    years = (flows.payment_date - np.datetime64(books.TODAY)).dt.days / 365
    exact = 0.6 * flows.present_value @ -np.expm1(-0.02 * years)
    a_day_of_each_flow = 0.6 * 0.02 / 365 * flows.amount.abs().sum()
    on_the_grid = total(books.on_grid(scenario)).cva
    assert abs(total(scenario).cva - exact) < a_day_of_each_flow / 2
    assert abs(on_the_grid - exact) > 10 * a_day_of_each_flow


def short_margined_forward(days):
    """It buys a share at its price, with no interest, under a margin period of 14 days."""
    scenario = random_book(0, trades=1, years=1, paths=10_000)
    terms = {"type": "equity_forward", "underlying": "ACME", "strike": 50, "direction": "long"}
    forward = books.trade(maturity=books.TODAY + timedelta(days), start=None, rate=None, **terms)
    scenario = scenario.edit(
        trades=[forward],
        netting_sets=[books.netting_set(margined=True, mpor_days=10)],
        curves=[replace(row, rate=0.0) for row in scenario.curves],
    )
    scenario = scenario.edit("rates", "EUR", sigma=0)
    return scenario.edit("simulation", margin_period_flows="unpaid", step="1M")


def test_a_default_counts_until_a_margin_period_after_the_last_payment():
    """Each day's EE is Black's at-the-money option on the move since the last margin call."""
    scenario = short_margined_forward(56)
    last = open_book(scenario).netting_sets["NS"].trade_set.last_day
    shares = open_book(scenario).netting_sets["NS"].trade_set.options[0][1].units

    def loss(day, hazard):
        at_risk = min(day, last) - max(day - 14, 0)
        ee = 50 * shares * (2 * NormalDist().cdf(0.25 * np.sqrt(at_risk / 365) / 2) - 1)
        return ee * hazard / 365 * np.exp(-hazard * day / 365)

    tables = engine.xva(scenario)
    row, steps = tables["xva"].iloc[0], tables["counterparty_xva_profile"]
    for name, hazard, lgd in (("cva", 0.03, 0.6), ("dva", 0.01, 0.7)):
        exact = lgd * integrate.quad(loss, 0, last + 14, (hazard,), points=(14, last))[0]
        assert books.within_errors(row[name], row[f"{name}_se"], exact)
        assert row[f"{name}_se"] < 0.01 * exact
        assert steps[name].sum() == pytest.approx(row[name])
    assert len(steps) == len(engine.exposure(scenario)["exposure_profile"])  # One step more.
    assert tables["trade_xva"].cva[0] == pytest.approx(row.cva)
    assert abs(tables["trade_xva"].cva_from_collateral_terms[0]) < 1e-9 * row.cva


def test_exposure_after_a_firms_debt_is_due_meets_its_mean_hazard_rate():
    """This firm's Merton PD peaks before its debt is due, and would leave later years free."""
    firm = {"assets": 100, "asset_volatility": 0.1, "face": 99, "maturity_years": 1, "rate": 0.05}
    scenario = books.scenario(paths=100)
    merton = scenario.edit(credit_models=[{"name": "M", "model": "merton"} | firm])
    merton = merton.edit("counterparties", "CPTY", credit_model="M", hazard_rate=None)
    survives = NormalDist().cdf((np.log(100 / 99) + 0.05 - 0.1**2 / 2) / 0.1)
    flat = scenario.edit("counterparties", "CPTY", hazard_rate=-np.log(survives))
    later = [engine.xva(each)["counterparty_xva_profile"].cva[4:] for each in (merton, flat)]
    assert later[0].sum() == pytest.approx(later[1].sum(), rel=1e-4)


@pytest.mark.slow
def test_every_table_adds_up_to_the_total():
    tables = engine.xva(engine.load("example-bank"))
    for name in ("xva", "counterparty_xva", "counterparty_xva_profile"):
        for column in ("cva", "dva"):
            assert tables[name][column].sum() == pytest.approx(tables["xva_total"][column][0])


def test_no_hazard_costs_nothing_but_a_blank_one_is_unknown():
    base = books.scenario()
    assert total(base.edit("counterparties", "CPTY", hazard_rate=0)).cva == 0
    tables = engine.xva(base.edit("counterparties", "CPTY", hazard_rate=None))
    assert tables["xva"].cva.isna().all()
    assert tables["xva"].dva[0] == pytest.approx(total(base).dva)
    assert set(tables["xva_notes"].subject) == {"CPTY", "Adjustments"}


def test_without_an_own_name_dva_is_blank_with_its_reason():
    tables = engine.xva(books.scenario().edit("xva", own_name=None))
    assert tables["xva"][["dva", "bcva"]].isna().all(axis=None)
    assert set(tables["xva_notes"].subject) == {"xva.own_name", "Adjustments"}
