"""A trade's four figures against edits of the scenario itself."""

from datetime import date

import numpy as np
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.xva.allocation import ADJUSTMENTS
from engine.pricing import pricer
from engine.runtime.cache import computed
from tests.support import books

NAMES = list(ADJUSTMENTS)


def book(model=None, parameter=None, **terms):
    trades = [
        books.trade(trade_id="A", notional=1e8, maturity=date(2032, 1, 15), **books.PLAIN),
        books.trade(
            trade_id="B", notional=8e7, maturity=date(2030, 1, 15), direction="receiver", rate=0.031
        ),
        books.trade(trade_id="C", notional=5e7, maturity=date(2029, 1, 15), rate=0.012),
    ]
    scenario = books.scenario(trades, [books.netting_set(**terms)], paths=500, step="6M")
    scenario = scenario.edit("xva", borrowing_spread=0.01, lending_spread=0.004)
    return scenario.edit(
        "counterparties", "CPTY", wrong_way_model=model, wrong_way_parameter=parameter
    )


def totals(scenario):
    return engine.xva(scenario, allocate=False)["xva_total"].loc[0, NAMES].to_numpy(float)


def figures(scenario):
    return engine.attribution(scenario)["trade_attribution"].set_index(["trade_id", "adjustment"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [
        {"netting": False},
        {"margined": True, "threshold": 1e6, "initial_margin_held": 2e5},
        {"model": "hazard", "parameter": 2e-7},
    ],
)
def test_each_figure_is_that_of_the_edit_that_defines_it(terms):
    scenario = books.on_grid(book(**terms))
    rows, whole = figures(scenario), totals(scenario)
    assert rows.allocated.groupby("adjustment").sum()[NAMES].to_numpy() == pytest.approx(whole)
    for trade in scenario.trades:
        own = rows.loc[trade.trade_id].loc[NAMES]
        up, down = (
            totals(scenario.edit("trades", trade.trade_id, notional=trade.notional * factor))
            for factor in (1.01, 0.99)
        )
        others = totals(scenario.edit(trades=[t for t in scenario.trades if t != trade]))
        expected = [(up - down) / 0.02, whole - others, totals(scenario.edit(trades=[trade]))]
        found = own[["marginal", "incremental", "stand_alone"]].to_numpy().T
        assert found == pytest.approx(np.array(expected), abs=1e-4 * whole.max())


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"netting": False}, {"margined": True}])
def test_with_nothing_fixed_every_allocation_is_marginal(terms):
    rows = figures(books.on_grid(book(**terms)))
    size = rows.allocated.abs().groupby("adjustment").transform("max")
    assert ((rows.allocated - rows.marginal).abs() < 0.01 * size).all()


@pytest.mark.slow
def test_under_a_threshold_the_allocation_can_have_the_other_sign():
    """The marginal figures are those of a separate simulation of 60,000 paths."""
    yearly = books.PLAIN | {"float_frequency": "12M"}
    swaps = [
        ("payer", 1e8, 2036, 0.035),
        ("receiver", 8e7, 2033, 0.036),
        ("payer", 5e7, 2031, 0.02),
    ]
    trades = [
        books.trade(trade_id=str(year), direction=side, notional=size, rate=rate, **yearly)
        | {"maturity": date(year, 1, 15)}
        for side, size, year, rate in swaps
    ]
    zeros = {"1Y": 0.025, "2Y": 0.028, "5Y": 0.033, "10Y": 0.037, "30Y": 0.04}
    curves = [{"tenor": tenor, "kind": "zero", "rate": rate} for tenor, rate in zeros.items()]
    scenario = books.scenario(trades, [books.netting_set(margined=True, threshold=2e6)], curves)
    scenario = books.on_grid(scenario).edit("counterparties", "CPTY", hazard_rate=0.03)
    rows = figures(scenario).xs("cva", level="adjustment")
    assert books.within_errors(rows.marginal, rows.marginal_se, np.array([-4228, 14482, 8962]))
    assert np.sign(rows.allocated * rows.marginal).tolist() == [-1, -1, 1]


@pytest.mark.slow
def test_removing_one_of_two_offsetting_trades_reveals_the_other_in_full():
    """Together they have no profile, so their own valuation dates would not do for one alone."""
    terms = {"maturity": date(2029, 3, 2), "start": date(2026, 3, 2), "rate": 0.01}
    trades = [books.trade(trade_id=side, direction=side, **terms) for side in ("payer", "receiver")]
    rows = figures(books.scenario(trades, paths=500))
    alone = engine.xva(books.scenario(trades[:1], paths=500))["xva"].cva[0]
    assert rows.stand_alone["payer", "cva"] == pytest.approx(alone, rel=1e-4)
    assert rows.incremental["receiver", "cva"] == pytest.approx(-alone, rel=2e-3)


@pytest.mark.slow
def test_resizing_a_trade_scales_its_value_whatever_its_product():
    for name in ("example-bank", "protection-seller"):
        opened = open_book(engine.load(name).edit("simulation", paths=100, step="12M"))
        seen = set()
        for netting_set in opened.netting_sets.values():
            for number, option in netting_set.trade_set.options:
                if type(option) not in seen:
                    seen.add(type(option))
                    trade = netting_set.trade_set.only(number)
                    once, twice = (
                        pricer.netted_values(opened.simulated, each)
                        for each in (trade, trade.resized(0, 2.0))
                    )
                    assert twice == pytest.approx(2 * once, abs=1e-6 * np.abs(once).max())
        assert seen


def test_a_default_run_revalues_no_trade_and_a_missing_input_is_named():
    scenario, before = books.scenario(paths=100), computed["revalued_trade"]
    engine.xva(scenario)
    assert computed["revalued_trade"] == before
    tables = engine.attribution(scenario)
    assert tables["trade_attribution"].adjustment.tolist() == ["cva", "dva"]
    assert tables["attribution_notes"].subject.tolist() == ["FCA", "FBA"]
    row = tables["trade_attribution"].iloc[0]
    assert [row.marginal, row.incremental, row.stand_alone] == pytest.approx(
        [row.allocated] * 3, 1e-3
    )
