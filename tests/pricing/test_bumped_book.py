"""A book moved to a bumped market is the book that would have been laid out in it."""

import gc
import weakref

import numpy as np
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.market.indices import find_index
from engine.runtime.cache import CACHE, computed
from tests.support import books, random_legs
from tests.support.random_books import random_book

TIMES, SHIFTS = np.array([0.5, 3.0, 10.0]), np.array([0.02, -0.01, 0.015])


def assert_moves_as_laid_out(scenario):
    book = open_book(scenario)
    for currency in book.simulated.market.currencies:
        market = book.simulated.market.with_rates(currency, TIMES, SHIFTS, 1.1)
        moved, laid = book.under(market), open_book(scenario, market)
        assert moved.simulated.digest == laid.simulated.digest
        for name, each in laid.netting_sets.items():
            ours, theirs = moved.netting_sets[name].trade_set, each.trade_set
            assert [(k, o.digest) for k, o in ours.options] == [
                (k, o.digest) for k, o in theirs.options
            ]
            assert ours.breaks == theirs.breaks
            floating = ~theirs.flows["known"]  # A known flow's bonds are never read.
            for field in theirs.flows.dtype.names:
                rows = floating if field in ("at_start", "at_end") else slice(None)
                found, wanted = ours.flows[field][rows], theirs.flows[field][rows]
                if wanted.dtype.kind == "f":
                    scale = np.abs(wanted).max(initial=0)
                    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-10 * scale)
                else:
                    np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize("seed", range(3))
def test_every_product(seed):
    assert_moves_as_laid_out(random_book(seed, trades=30, years=6))


@pytest.mark.parametrize("name", random_legs.INDICES)
def test_every_way_to_set_a_rate(name):
    random = np.random.default_rng(7)
    index, scenario = random_legs.market(name, random)
    rows = [random_legs.draw_leg(random, name, index)[0] for _ in range(25)]
    assert_moves_as_laid_out(random_legs.as_trades(scenario, rows, find_index(name).calendar))


def test_rates_that_compound_on_business_days():
    terms = ({}, {"spread": 0.01}, {"gearing": 1.1}, {"start": books.TODAY.replace(day=17)})
    trades = [
        books.trade(trade_id=f"T{k}", type="ois", index="CDI", **more)
        for k, more in enumerate(terms)
    ]
    assert_moves_as_laid_out(books.scenario(trades, currency="BRL"))


@pytest.mark.slow
def test_the_example_with_its_forwarding_curves():
    assert_moves_as_laid_out(engine.load("example-bank"))


def test_swaps_whose_fixings_are_given_are_not_laid_out_again():
    swaps = [row for row in books.scattered_trades(1) if row["type"] == "swap"]
    book = open_book(books.scenario(swaps))
    computed.clear()
    book.under(book.simulated.market.with_rates("EUR", TIMES, SHIFTS))
    assert not computed["cash_flows"]


def test_a_scenario_is_opened_once_and_is_not_kept_alive():
    scenario = books.scenario()
    first = open_book(scenario).netting_sets
    assert open_book(scenario).netting_sets is first
    CACHE.clear()
    assert open_book(scenario).netting_sets is not first
    alive = weakref.ref(scenario)
    del scenario
    gc.collect()
    assert alive() is None
