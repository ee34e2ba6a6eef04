"""Agreements as they are signed: each side's terms, initial margin, ratings and collateral."""

from datetime import date
from math import exp, sqrt
from statistics import NormalDist

import numpy as np
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.exposure.collateral import Agreement, uncovered
from engine.analyses.exposure.profiles import profile
from engine.pricing.linear import MarginValues
from engine.scenario.rating_names import notch
from tests.support import books
from tests.support.capital_books import EUR_RATE, USD, USD_RATE, ead, mixed, plain, unit

approx, phi = pytest.approx, NormalDist().cdf
CSA = {"margined": True}
FORWARD = {"type": "fx_forward", "currency": "USD", "other_currency": "EUR", "rate": None}
FORWARD |= {"direction": "long", "maturity": date(2028, 1, 15)}
TINY = plain(**FORWARD, strike=0.9, notional=0.01)
EUROS = plain(**FORWARD | {"direction": "short"}, strike=1e7, notional=1)
"""Ten million euros for one dollar: a claim whose value hardly moves."""
DOLLARS = plain(**FORWARD, strike=1e-7)
EQUITIES = {"netting_set": "NS", "asset": "main_index_equity"}


def scenario(trade, terms, paths=100, **tables):
    sets = [books.netting_set(**terms)]
    return books.on_grid(mixed(trade, sigma=1e-8, paths=paths, netting_sets=sets, **tables))


def measured(source):
    book = open_book(source)
    return profile(book, [book.netting_sets["NS"]])


def in_a_year(source):
    """EE and ENE after four quarters."""
    found = measured(source)
    return found.ee[4].mean(), found.ene[4].mean()


def test_each_side_posts_above_its_own_threshold():
    terms = CSA | {"threshold": 1e6, "bank_threshold": 3e6, "mpor_days": 0}
    assert in_a_year(scenario(EUROS, terms)) == approx((1e6, 0))
    assert in_a_year(scenario(EUROS | {"direction": "long"}, terms)) == approx((0, 3e6))


def test_a_transfer_must_reach_the_minimum_of_the_party_who_makes_it():
    values = np.array([[0.0], [4], [6], [4.5], [3], [-1], [2]])
    margin = MarginValues(np.arange(7), values, np.zeros((7, 1)))
    terms = Agreement(0, 0, 5, 2, 0, None, lag=0, flows_paid=True)
    balance = values - uncovered(values, margin, terms, np.zeros(7))
    assert balance[:, 0].tolist() == [0, 0, 6, 6, 3, -1, -1]


@pytest.mark.slow
@pytest.mark.parametrize("margined", [True, False])
@pytest.mark.parametrize(
    ("held", "posted", "segregated", "expected"),
    [
        (5, 0, "", (0, 5)),
        (5, 0, "held", (0, 0)),
        (0, 3, "", (3, 0)),
        (0, 3, "posted", (0, 0)),
        (2, 3, "held", (1, 0)),
        (5, 3, "posted", (0, 2)),
    ],
)
def test_initial_margin_is_at_risk_unless_it_is_segregated(
    margined, held, posted, segregated, expected
):
    terms = {"margined": margined, "initial_margin_held": held, "initial_margin_posted": posted}
    source = scenario(TINY, terms | ({f"{segregated}_segregated": True} if segregated else {}))
    assert in_a_year(source) == approx(expected, abs=0.01)
    for method in ("imm", "sa-ccr"):
        assert ead(source, method) == approx(1.4 * expected[0], abs=0.01)


def test_segregated_margin_protects_both_sides_at_once():
    both = {"initial_margin_held": 2e5, "initial_margin_posted": 3e5}
    swap = books.on_grid(books.scenario(sets=[books.netting_set(**both)], paths=200))
    apart = swap.edit("netting_sets", "NS", held_segregated=True, posted_segregated=True)
    held, posted = (
        measured(swap.edit("netting_sets", "NS", **{other: None})) for other in reversed(both)
    )
    assert measured(apart).ee == approx(held.ee)
    assert measured(apart).ene == approx(posted.ene)


@pytest.mark.parametrize(
    ("rating", "threshold"), [("A", 3e6), ("A-", 2e6), ("Baa1", 2e6), ("BB+", 0), (None, 0)]
)
def test_a_threshold_follows_the_rating_in_exposure_and_in_capital(rating, threshold):
    rows = [
        {"netting_set": "NS", "at_or_below": "BBB-", "threshold": 0},
        {"netting_set": "NS", "at_or_below": "A3", "threshold": 2e6},
    ]
    source = scenario(EUROS, CSA | {"threshold": 3e6, "mpor_days": 0}, rating_thresholds=rows)
    source = source.edit("counterparties", "CPTY", rating=rating)
    assert in_a_year(source)[0] == approx(threshold, abs=1)
    assert unit(source).replacement_cost == approx(threshold)
    assert ead(source, "imm") == approx(1.4 * threshold, abs=2e4)  # Ten days' interest remains.
    owing = source.edit("trades", "T", direction="long")
    assert in_a_year(owing)[1] == approx(3e6)
    notes = " ".join(engine.exposure(source)["exposure_notes"].note)
    assert ("has no rating" in notes) == (rating is None)


def test_the_banks_threshold_follows_its_own_rating():
    rows = [{"netting_set": "NS", "party": "bank", "at_or_below": "BBB", "threshold": 1e6}]
    terms = CSA | {"threshold": 3e6, "mpor_days": 0}
    source = scenario(EUROS | {"direction": "long"}, terms, rating_thresholds=rows)
    source = source.edit("xva", own_name="OTHER")
    assert in_a_year(source)[1] == approx(1e6)
    assert in_a_year(source.edit("counterparties", "OTHER", rating="BBB+"))[1] == approx(3e6)


def test_ratings_of_both_agencies_fall_on_one_scale():
    scale = ["AAA", "Aa1", "AA", "AA−", "A1", "a2", "A-", "BBB+", "Baa2", "Baa3", "BB+"]
    assert list(map(notch, scale)) == list(range(11))
    assert notch("D") > notch("Ca") > notch("CCC-") and notch("NR") is None


def test_securities_leave_each_party_exposed_to_their_haircut():
    value, haircut = 1e7 * exp(-EUR_RATE * (365 + 28) / 365), 0.2 * sqrt(2)
    source = scenario(EUROS, CSA | {"mpor_days": 20}, collateral=[EQUITIES])
    interest = 1e7 * exp(-EUR_RATE) - value
    expected = haircut * value + interest, haircut * value - interest
    assert in_a_year(source) == approx(expected, 1e-4)
    generous = scenario(
        EUROS, CSA | {"mpor_days": 20}, collateral=[EQUITIES | {"agreed_haircut": 0.3}]
    )
    assert in_a_year(generous)[0] == 0


def black(forward, years):
    """A call and a put struck at 1, at the dollar's volatility of 10%."""
    deviation = 0.1 * sqrt(years)
    d = np.log(forward) / deviation + deviation / 2
    call = forward * phi(d) - phi(d - deviation)
    return call, call - forward + 1


def assert_within_errors(batches, expected):
    assert abs(batches.mean() - expected) < 4.5 * batches.std(ddof=1) / sqrt(len(batches))


def test_collateral_in_another_currency_is_an_option_on_it_over_the_margin_period():
    years, value = 14 / 365, 1e7 * exp(-EUR_RATE)
    found = measured(scenario(EUROS, CSA | {"settlement_currency": "USD"}, paths=10_000))
    call, put = black(exp(-USD_RATE * years), years)
    assert_within_errors(found.ee[4], value * put)
    assert_within_errors(found.ene[4], value * call)


def test_collateral_in_the_trades_own_currency_leaves_only_the_interest():
    value = 1e7 * USD * exp(-USD_RATE) * exp(EUR_RATE - USD_RATE)
    found = measured(scenario(DOLLARS, CSA | {"settlement_currency": "USD"}, paths=2000))
    assert_within_errors(found.ee[4], value * (1 - exp(-USD_RATE * 14 / 365)))


def test_foreign_margin_that_is_never_called_again_moves_from_today():
    rows = [{"netting_set": "NS", "margin": "initial_posted", "asset": "cash", "currency": "USD"}]
    terms = {"initial_margin_held": 1e6, "initial_margin_posted": 1e6}
    found = measured(scenario(TINY, terms, paths=10_000, collateral=rows))
    assert_within_errors(found.ee[4], 1e6 * black(exp(EUR_RATE - USD_RATE), 1)[0])


def test_collateral_drops_with_its_currency_at_default():
    jump = [{"counterparty": "CPTY", "risk_factor": "USD", "drop": 0.3}]
    terms = CSA | {"settlement_currency": "USD", "mpor_days": 0}
    found = engine.xva(scenario(EUROS, terms, default_jumps=jump))
    bare = engine.xva(scenario(EUROS, {}))["xva"].cva[0]
    assert found["xva"].cva[0] == approx(0.3 * bare, 1e-4)
    assert found["trade_xva"].cva.sum() == approx(found["xva"].cva[0])


@pytest.mark.slow
def test_the_chosen_dates_stand_for_every_day_under_all_the_terms():
    terms = CSA | {"threshold": 1e5, "bank_threshold": 0, "settlement_currency": "USD"}
    terms |= {"initial_margin_held": 3e4, "held_segregated": True}
    sets, rows = [books.netting_set(**terms)], [EQUITIES | {"share": 0.3}]
    source = mixed(
        plain(maturity=date(2028, 1, 15)), paths=2000, netting_sets=sets, collateral=rows
    )
    chosen = engine.xva(source)["xva"].iloc[0]
    daily = engine.xva(books.on_grid(source).edit("simulation", step="1D"))["xva"].iloc[0]
    assert chosen.cva == approx(daily.cva, abs=2 * chosen.cva_se)


def test_the_schedules_are_saved_and_follow_a_renamed_netting_set(tmp_path):
    rows = [{"netting_set": "NS", "at_or_below": "A-", "threshold": 0}]
    source = scenario(TINY, CSA | {"bank_mta": 5}, collateral=[EQUITIES], rating_thresholds=rows)
    engine.save(source.edit("netting_sets", "NS", netting_set="NEW"), tmp_path / "book")
    loaded = engine.load(tmp_path / "book")
    assert loaded.collateral[0].netting_set == loaded.rating_thresholds[0].netting_set == "NEW"
    assert loaded.netting_sets[0].bank_mta == 5


@pytest.mark.parametrize(
    ("table", "rows", "said"),
    [
        ("collateral", [EQUITIES | {"netting_set": "SN"}], "is not in netting_sets"),
        ("collateral", [EQUITIES | {"asset": "other_bond", "rating": "A"}], "maturity_years"),
        ("collateral", [EQUITIES | {"rating": "A"}], "does not apply"),
        ("collateral", [EQUITIES | {"share": 0.6}] * 2, "above 1"),
        ("collateral", [EQUITIES] * 2, "every row but one"),
        ("collateral", [EQUITIES | {"currency": "JPY"}], "JPY, which is not simulated"),
        (
            "rating_thresholds",
            [{"netting_set": "NS", "at_or_below": "X", "threshold": 0}],
            "rating",
        ),
    ],
)
def test_a_faulty_schedule_is_refused(table, rows, said):
    with pytest.raises(engine.InputError, match=said):
        open_book(scenario(TINY, CSA, **{table: rows}))


def test_sa_cva_bumps_a_currency_that_only_the_collateral_is_in():
    source = scenario(plain(maturity=date(2028, 1, 15)), CSA | {"settlement_currency": "USD"})
    buckets = Assessment.of(source).charge("sa-cva", "imm").tables["sa_cva_buckets"]
    assert buckets.query("risk_class == 'fx_vega'").weighted_sum.item() > 0
