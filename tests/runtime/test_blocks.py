"""A run that is cut into blocks of dates gives the figures of one that is not."""

import pickle
from contextvars import ContextVar
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.counterparty.drivers import pfe_drivers
from engine.analyses.execution import cluster
from engine.analyses.exposure import drilldown
from engine.analyses.exposure.profiles import profile
from engine.analyses.vine.counterparty import Link
from engine.analyses.what_if.charges import Increment
from engine.analyses.what_if.headroom import Headroom
from engine.analyses.what_if.tickets import Ticket
from engine.pricing import date_blocks
from engine.runtime.cache import Cache, computed, knowing, scratch
from engine.runtime.memory import MEGABYTE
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
    compare(cva, small(seed, [kind], 1, **MARGINED), dates=9)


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
    compare(cva, scenario, dates=25)


@pytest.mark.slow
def test_exposure_the_closer_looks_and_the_vine(compare):
    def looks(scenario):
        book = open_book(scenario)
        own = book.by_counterparty()["CPTY"]
        at_default = Link(book, "NS", "CPTY", None, 0.5).exposure()
        return engine.exposure(scenario) | {
            "fan": drilldown.path_fan(book, own),
            "distribution": drilldown.distribution(book, own, 20),
            "drivers": pfe_drivers(book, "CPTY").rows,
            "vine": pd.DataFrame({"quantile": at_default.quantile(np.linspace(0.01, 0.99, 50))}),
        }

    compare(looks, two_sets(), dates=16)


@pytest.mark.parametrize("terms", [{"netting": False}, {"initial_margin_model": "dynamic"}])
def test_a_tickets_headroom(compare, terms):
    def headroom(scenario):
        ticket = Ticket("NS", "swap", "EUR", 5e6, "payer", "1Y")
        return {"pfe": pd.DataFrame(Headroom(Increment.of(scenario, ticket)).pfe(1.7))}

    margined = terms.get("netting", True)
    scenario = two_sets().edit("netting_sets", "NS", margined=margined, **terms)
    compare(headroom, scenario, dates=16)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rates",
    [
        {"model": "black-karasinski", "a": 0.05, "sigma": 0.2},
        {"model": "cir", "k": 0.2, "theta": 0.03, "sigma": 0.05, "r0": 0.02},
    ],
)
def test_models_whose_deflator_is_a_sum_over_steps(compare, rates):
    swap = books.trade(maturity=TODAY + timedelta(1500), **books.PLAIN)
    compare(cva, books.on_grid(books.scenario([swap], rates=rates, paths=PATHS)), dates=3)


def weekly_profile(scenario):
    book = open_book(books.on_grid(scenario).edit("simulation", step="1W"))
    return profile(book, [book.netting_sets["NS"]])


def test_the_paths_are_held_from_block_to_block_even_with_no_cache(cut, monkeypatch):
    monkeypatch.setattr("engine.runtime.cache.scratch_bytes", lambda: 0)
    scenario = small(1, ["fx_forward"], 1)

    def simulations(dates):
        cut(dates)
        before = computed.copy()
        with scratch():
            weekly_profile(scenario)
        return [(computed - before)[name] for name in ("simulate_paths", "driven_paths")]

    assert simulations(2) == simulations(6)


@pytest.mark.parametrize(("megabytes", "fewest", "most"), [(64, 0, 0), (4, 1, 3), (2, 6, 6)])
def test_only_blocks_whose_values_did_not_fit_are_valued_again(
    cut, monkeypatch, megabytes, fewest, most
):
    """There are 6 blocks. The four arrays that a whole block retains take 0.64 MB."""
    cache = Cache(megabytes * MEGABYTE)
    monkeypatch.setattr("engine.runtime.cache._in_use", ContextVar("cache", default=cache))
    scenario = books.scenario(sets=[books.netting_set(**MARGINED)], paths=PATHS)
    cut(100)
    weekly_profile(scenario)
    before = computed.copy()
    weekly_profile(scenario.edit("netting_sets", "NS", threshold=3e4))
    assert fewest <= (computed - before)["ladder_values"] <= most


def test_blocks_of_values_give_way_to_older_paths():
    cache = Cache(10 * MEGABYTE)
    cache.get("paths", lambda: np.zeros(MEGABYTE // 4))
    for number in range(20):
        cache.get(str(number), lambda: np.zeros(MEGABYTE // 4), fleeting=True)
    assert cache.holds("paths")
    assert not cache.holds("0")


def test_work_that_is_cancelled_between_blocks_can_be_taken_up_again(cut):
    def cancel(_, activity):
        if "blocks of dates (3 of" in activity:
            raise KeyboardInterrupt

    scenario = small(2, **MARGINED)
    cut(5)
    with scratch():
        expected = weekly_profile(scenario)
    with scratch():
        with pytest.raises(KeyboardInterrupt), listening(cancel):
            weekly_profile(scenario)
        assert np.array_equal(weekly_profile(scenario).ee, expected.ee)
        before = computed.copy()
        weekly_profile(scenario)
        assert computed == before


def test_a_workers_blocks_give_the_same_tables_and_stay_on_the_worker(cut):
    scenario = small(2, **MARGINED)
    cut(15)
    with scratch():
        sent = cluster._compute(cluster._fingerprint(), pickle.dumps(scenario), ["xva"])
    before = computed.copy()
    with scratch(), knowing(pickle.loads(sent)):
        spread = engine.xva(scenario)
    assert "ladder_values" not in computed - before
    with scratch():
        assert all(table.equals(spread[name]) for name, table in engine.xva(scenario).items())
