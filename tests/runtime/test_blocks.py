"""A run that is cut into blocks of dates gives the figures of one that is not."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.counterparty.drivers import pfe_drivers
from engine.analyses.exposure import drilldown
from engine.analyses.vine.counterparty import Link
from engine.pricing import date_blocks
from engine.runtime.cache import Cache, _in_use, computed, scratch
from engine.runtime.progress import listening
from tests.support import books
from tests.support.books import TODAY
from tests.support.random_books import KINDS, random_book

PATHS = 200


@pytest.fixture
def cut(monkeypatch):
    """Cuts every later run into blocks of so many dates."""

    def into(dates):
        monkeypatch.setattr(date_blocks, "WHOLE_VALUES", PATHS * dates)
        monkeypatch.setattr(date_blocks, "BLOCK_VALUES", PATHS * dates)
        monkeypatch.setattr(date_blocks, "LEAST_DATES", dates)

    return into


@pytest.fixture
def compare(cut):
    """Polynomials are fitted to each block's dates, and so agree to their 10⁻⁹ of a bond."""

    def check(analysis, scenario, dates=7):
        with scratch():
            whole = analysis(scenario)
        cut(dates)
        heard = set()
        with scratch(), listening(lambda _, activity: heard.add(activity)):
            in_blocks = analysis(scenario)
        assert any("blocks of dates (2 of" in activity for activity in heard)
        assert in_blocks.keys() == whole.keys()
        for name, table in whole.items():
            pd.testing.assert_frame_equal(in_blocks[name], table, rtol=1e-6, atol=0.02, obj=name)

    return check


def exposure_and_xva(scenario):
    return engine.exposure(scenario) | engine.xva(scenario, adjust=False)


def cva(scenario):
    return engine.xva(scenario, adjust=False)


def small(seed, kinds=("swap",), trades=2, **terms):
    scenario = random_book(seed, trades=trades, years=1, kinds=list(kinds), paths=PATHS)
    scenario = scenario.edit("counterparties", "CPTY", wrong_way_model=None, rating="BBB")
    return scenario.edit("netting_sets", "NS", **{"netting": True} | terms)


MARGINED = {"margined": True, "threshold": 2e4, "mta": 1e4, "rounding": 1e3}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(sorted(set(KINDS)))))
def test_every_product(compare, seed, kind):
    compare(exposure_and_xva, small(seed, [kind], **MARGINED), dates=9)


@pytest.mark.slow
def test_credit_swaps_with_contagion(compare):
    scenario = engine.load("protection-seller").edit("simulation", paths=PATHS, step="6M")
    compare(cva, books.on_grid(scenario), dates=4)


@pytest.mark.parametrize(
    "terms",
    [
        {"netting": False},
        MARGINED | {"variation_margin": 5e4, "mpor_days": 40, "remargin_days": 5},
        MARGINED | {"initial_margin_model": "dynamic", "collateral_spread": 0.001},
    ],
)
@pytest.mark.slow
def test_agreements_and_every_adjustment(compare, terms):
    scenario = small(3, ["swap", "fx_forward"], 3, **terms)
    costs = {"borrowing_spread": 0.01, "lending_spread": 0.005, "cost_of_capital": 0.1}
    compare(engine.xva, scenario.edit("xva", **costs), dates=13)


@pytest.mark.parametrize("integration", ["daily", "trapezoid", "end"])
@pytest.mark.parametrize(
    ("model", "parameter"), [("clayton", 1.5), ("hazard", 1e-5), ("intensity", 0.6)]
)
def test_wrong_way_models_under_first_to_default(compare, model, parameter, integration):
    scenario = small(5, mta=1e4, margined=True).edit("simulation", step="1M")
    scenario = scenario.edit("xva", integration=integration, first_to_default=True)
    link = {"wrong_way_model": model, "wrong_way_parameter": parameter}
    scenario = scenario.edit("counterparties", "CPTY", **link)
    compare(cva, scenario, dates=11 if integration == "daily" else 3)


def two_sets():
    scenario = small(6, ["swap", "fx_forward"], 3, **MARGINED)
    short = books.trade(netting_set="B", maturity=TODAY + timedelta(100), **books.PLAIN)
    return scenario.edit(
        netting_sets=[*scenario.netting_sets, books.netting_set(netting_set="B", **MARGINED)],
        trades=[*scenario.trades, short],
    )


@pytest.mark.slow
@pytest.mark.parametrize(("model", "parameter"), [("gaussian", 0.5), ("hazard", 1e-6)])
def test_sets_that_drive_a_default_together_and_a_jump(compare, model, parameter):
    link = {"wrong_way_model": model, "wrong_way_parameter": parameter}
    scenario = two_sets().edit("counterparties", "CPTY", **link)
    jump = {"counterparty": "CPTY", "risk_factor": "USD", "drop": 0.2}
    scenario = scenario.edit("xva", wrong_way_driver="counterparty").edit(default_jumps=[jump])
    compare(exposure_and_xva, scenario, dates=12)


@pytest.mark.slow
def test_the_closer_looks_and_the_vine(compare):
    def looks(scenario):
        book = open_book(scenario)
        own = book.by_counterparty()["CPTY"]
        at_default = Link(book, "NS", "CPTY", None, 0.5).exposure()
        return {
            "fan": drilldown.path_fan(book, own),
            "distribution": drilldown.distribution(book, own, 20),
            "drivers": pfe_drivers(book, "CPTY").rows,
            "vine": pd.DataFrame({"quantile": at_default.quantile(np.linspace(0.01, 0.99, 50))}),
        }

    compare(looks, two_sets(), dates=12)


def test_the_paths_are_held_from_block_to_block_even_with_no_cache(cut, monkeypatch):
    monkeypatch.setattr("engine.runtime.cache.scratch_bytes", lambda: 0)
    scenario = books.on_grid(small(1, ["fx_option"], 1)).edit("simulation", step="1W")

    def simulations(dates):
        cut(dates)
        before, token = computed.copy(), _in_use.set(Cache(0))
        try:
            engine.xva(scenario, allocate=False, adjust=False)
        finally:
            _in_use.reset(token)
        return [(computed - before)[name] for name in ("simulate_paths", "driven_paths")]

    assert simulations(2) == simulations(6)
