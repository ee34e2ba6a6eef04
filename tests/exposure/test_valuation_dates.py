"""The default figures against a grid of every day, which needs no choice of dates."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.exposure.analysis import detailed_profile
from engine.analyses.exposure.valuation_dates import _unbiased_days, valuation_dates
from engine.analyses.xva.cva import Relationship
from tests.support import books
from tests.support.books import TODAY
from tests.support.random_books import KINDS, random_book

EXPOSURES = ("epe", "eepe", "epe_lifetime", "peak_pfe")
ADJUSTMENTS = ("cva", "dva")


def every_day(scenario):
    """Another set's late trade takes the grid past the margin period after the last payment."""
    last = max(trade.maturity for trade in scenario.trades) + timedelta(60)
    late = books.trade(trade_id="LATE", netting_set="LATE", type="fra", maturity=last)
    late["start"] = last - timedelta(20)
    longer = scenario.edit(
        netting_sets=[*scenario.netting_sets, books.netting_set(netting_set="LATE")],
        trades=[*scenario.trades, late],
    )
    return books.on_grid(longer).edit("simulation", step="1D")


def figures(scenario):
    """The first netting set's, each with its standard error."""
    row = {
        **engine.exposure(scenario, compare=False)["exposure_summary"].iloc[0],
        **engine.xva(scenario, allocate=False)["xva"].iloc[0],
    }
    return {name: (row[name], row[f"{name}_se"]) for name in (*EXPOSURES, *ADJUSTMENTS)}


def assert_near_every_day(scenario):
    """Within 1% beyond sampling error. Amounts below one unit of currency do not count."""
    found, on_grid = figures(scenario), Relationship.default_exposure
    with pytest.MonkeyPatch.context() as patch:  # A grid would stop at the last payment.
        patch.setattr(
            Relationship, "default_exposure", lambda *each: replace(on_grid(*each), daily=True)
        )
        daily = figures(every_day(scenario))
    for name, (expected, expected_se) in daily.items():
        value, se = found[name]
        assert abs(value - expected) <= 0.01 * expected + 3 * np.hypot(se, expected_se) + 1, name


@pytest.mark.slow
@pytest.mark.parametrize("margined", [False, True])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(sorted(set(KINDS)))))
def test_each_product_alone_has_the_figures_of_every_day(seed, kind, margined):
    years = (0.5, 1.5)[seed % 2]
    assert_near_every_day(random_book(seed, trades=1, years=years, margined=margined, kinds=[kind]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "years", "margined"),
    [(20, 0.5, False), (21, 0.5, True), (22, 2, True), (23, 3, False), (24, 6, False)],
)
def test_a_random_book_has_the_figures_of_every_day(seed, years, margined):
    assert_near_every_day(random_book(seed, trades=5, years=years, margined=margined, paths=1_000))


@pytest.mark.slow
def test_a_minimum_transfer_has_its_full_effect_on_an_option():
    """Margin calls on a bridge would put this EPE 8% low, and the DVA 8% high."""
    scenario = random_book(1, trades=1, years=2, margined=True, kinds=["bermudan"], paths=4_000)
    assert scenario.netting_sets[0].mta
    assert_near_every_day(scenario)


def test_small_errors_do_not_pile_up_on_a_profile_of_many_payments():
    """Lines from each quarter's peak to the next would pass 0.5% above this sawtooth."""
    days = np.arange(7_300)
    profile = 1 + 0.012 * np.random.default_rng(1).random(len(days)) * (days % 7 == 0)
    peaks = np.array([0, *(k + profile[k : k + 91].argmax() for k in days[1:-91:91]), days[-1]])

    def bias(chosen):
        return np.interp(days, chosen, profile[chosen]).sum() / profile.sum() - 1

    chosen, _ = _unbiased_days(profile[None] / profile.sum(), peaks, 1e-4)
    assert bias(peaks) > 0.005 and abs(bias(chosen)) < 0.0025


@pytest.mark.slow
def test_allocations_limits_imm_and_sensitivities_are_those_of_every_day():
    """Nothing is margined, so both read the same paths and need no room for sampling error."""
    scenario = random_book(4, trades=4, years=1.5, kinds=["swap", "fx_forward"], paths=1_000)
    limits = [{"counterparty": "CPTY", "limit": 1e6, "up_to": up_to} for up_to in ("1M", "7M")]
    scenario = scenario.edit(pfe_limits=limits).edit("counterparties", "CPTY", rating="BBB")

    def tables(each):
        imm = engine.capital(each)["imm_netting_sets"].query("calibration == 'current'")
        return (
            engine.xva(each)["trade_xva"].cva,
            engine.what_if(each)["limit_use"].use,
            imm.ead,
            engine.sensitivities(each)["sensitivities"].cva_effect,
        )

    daily = books.on_grid(scenario).edit("simulation", step="1D")
    for found, expected in zip(tables(scenario), tables(daily), strict=True):
        largest = expected.abs().max()
        assert largest > 0
        assert list(found) == pytest.approx(list(expected), abs=0.01 * largest)


def test_the_step_only_says_how_often_profiles_are_tabulated():
    scenario = random_book(1, trades=4, years=3, margined=True, paths=200)
    monthly, yearly = (scenario.edit("simulation", step=step) for step in ("1M", "1Y"))
    assert np.allclose([*figures(monthly).values()], [*figures(yearly).values()], rtol=1e-9)
    rows = engine.exposure(yearly, compare=False)["exposure_profile"]
    assert list(rows.date.dt.date) == [date(2026 + k, 1, 15) for k in range(len(rows))]


def test_another_counterpartys_trades_move_no_figure():
    scenario = random_book(2, trades=3, years=2, margined=True, paths=200)
    other = {"counterparty": "OTHER", "recovery": 0.4, "hazard_rate": 0.01}
    beside = scenario.edit(
        counterparties=[*scenario.counterparties, other],
        netting_sets=[
            *scenario.netting_sets,
            books.netting_set(netting_set="B", counterparty="OTHER"),
        ],
        trades=[*scenario.trades, books.trade(netting_set="B")],
    )
    assert np.allclose([*figures(scenario).values()], [*figures(beside).values()], rtol=1e-6)


def test_an_options_cva_follows_its_maturity_day_by_day():
    """A bought option's discounted EE is its price, up to the day on which it is paid."""
    scenario = random_book(0, trades=1, years=1, kinds=["fx_option"])
    terms = {"type": "fx_option", "other_currency": "USD", "option_type": "call", "strike": 1.1}
    terms |= {"direction": "long", "start": None, "rate": None}
    for days in (89, 90, 91, 92):
        option = books.trade(maturity=TODAY + timedelta(days), **terms)
        book = open_book(each := scenario.edit(trades=[option]))
        life = (book.netting_sets["NS"].trade_set.last_day - 0.5) / 365
        row = engine.xva(each, allocate=False)["xva"].iloc[0]
        exact = 0.6 * book.netting_sets["NS"].values[0] * -np.expm1(-0.03 * life)
        assert books.within_errors(row.cva, row.cva_se, exact)


def test_the_detailed_profile_has_both_sides_of_a_large_payment():
    book = open_book(books.scenario(paths=200))
    days = (detailed_profile(book, [book.netting_sets["NS"]]).time * 365).round()
    assert {1095, 1096} <= set(days)  # The third fixed coupon is paid on day 1,096.


def test_the_standard_error_covers_the_dates_where_no_path_differs():
    """With no volatility, all the error is that of the dates."""
    trades = [t for t in books.scattered_trades(3, 60) if t["maturity"] < date(2033, 1, 1)]
    scenario = books.scenario(trades, rates={"a": 0.03, "sigma": 0}, paths=50)
    book = open_book(scenario)
    assert valuation_dates(book, [book.netting_sets["NS"]]).error > 0
    found, daily = figures(scenario), figures(books.on_grid(scenario).edit("simulation", step="1D"))
    for name in ("epe_lifetime", *ADJUSTMENTS):
        assert books.within_errors(*found[name], daily[name][0], errors=2), name
