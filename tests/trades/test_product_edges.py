"""Schedules, curves, markets and jumps at their edges."""

from datetime import date

import pytest
import QuantLib as ql

import engine
from engine.analyses.book.book import open_book
from engine.analyses.book.market import market_of
from tests.support import books, oracles
from tests.support.markets import CORRELATIONS, international
from tests.trades.test_products import END, START, SWAPTION, TRADES


def value(scenario):
    return open_book(scenario).netting_sets["NS"].values.sum()


def test_an_overnight_stub_that_accrues_nothing_adds_a_days_interest_at_most():
    swap = {"type": "ois", "maturity": date(2027, 3, 31), "day_count": "30/360"}
    stub, none = (value(international([swap | {"start": date(2026, 3, d)}])) for d in (30, 31))
    assert 0 < stub - none < 1e7 * 0.05 / 360


def test_a_swaption_whose_notional_starts_at_zero_is_one_on_the_later_swap():
    later = date(2029, 1, 19)
    steps = [(START, 0), (later, 1e7)]
    stepped = international([SWAPTION]).edit(
        notional_steps=[{"trade_id": "T0", "from_date": d, "notional": n} for d, n in steps]
    )
    plain = SWAPTION | {"start": later, "maturity": END, "expiry": date(2028, 1, 17)}
    assert value(stepped) == pytest.approx(value(international([plain])), rel=1e-9)


def notes(scenario, analysis="exposure"):
    table = getattr(engine, analysis)(scenario)[f"{analysis}_notes"]
    return " ".join(table.subject + ": " + table.note)


def test_a_swaption_lives_to_an_expiry_after_its_first_fixing():
    """Its rate fixes today, two business days before it starts and expires."""
    start, end = date(2026, 1, 19), date(2031, 1, 19)
    terms = SWAPTION | {"start": start, "maturity": end, "expiry": start, "rate": 0.027}
    curve = oracles.zero_curve()
    plain = books.trade(
        **terms, stub="short_front", float_frequency="6M", current_fixing=0, spread=0
    )
    theirs = ql.Swaption(oracles.euro_swap(plain, curve), ql.EuropeanExercise(oracles.day(start)))
    theirs.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.05, 0.009)))
    scenario = international([terms], paths=2000)
    assert value(scenario) == pytest.approx(theirs.NPV(), rel=1e-5)
    row = engine.exposure(scenario)["exposure_profile"].iloc[1]  # Before its first payment.
    assert row.discounted_ee - row.discounted_ene == pytest.approx(
        theirs.NPV(), abs=4.5 * (row.discounted_ee_se + row.discounted_ene_se)
    )


RUNNING = TRADES["cross-currency"] | {"start": date(2025, 3, 3)}
ONE_PERIOD = {"start": START, "maturity": date(2029, 1, 19)}


@pytest.mark.parametrize(
    ("trade", "note"),
    [
        (SWAPTION | {"expiry": date(2027, 7, 31)}, "is taken to be 2027-07-30"),
        (ONE_PERIOD | {"final_notional": 1e6}, "final_notional is not used"),
        (
            RUNNING | {"current_fixing": 0.04},
            "current_fixing is not used, since that leg pays a fixed rate",
        ),
        (RUNNING, "other_fixing is blank"),
        (
            RUNNING | {"start": date(2025, 1, 16), "maturity": date(2030, 1, 16)},
            "A further rate has fixed",
        ),
    ],
)
def test_terms_that_are_moved_or_unused_are_noted(trade, note):
    assert note in notes(international([trade], paths=100))


def test_an_unused_final_notional_leaves_the_running_spread_alone():
    plain, stated = (
        engine.xva(international([ONE_PERIOD | more], paths=100))["xva"]
        for more in ({}, {"final_notional": 1e6})
    )
    assert stated.equals(plain)


def test_a_cross_pair_is_compared_with_what_is_simulated():
    scenario = international([TRADES["fx forward"]], paths=100)
    pounds = {"currency": "GBP", "tenor": "30Y", "kind": "zero", "rate": 0.04}
    quotes = [("GBPEUR", 1.17, 0.05), ("GBPUSD", 1.31, 0.09)]
    scenario = scenario.edit(
        curves=[*scenario.curves, pounds],
        fx=[*scenario.fx, *({"pair": p, "spot": s, "vol": v} for p, s, v in quotes)],
        correlations=[{"first": "EURGBP", "second": "USDEUR", "correlation": -0.5}],
    ).edit("rates", "GBP", a=0.03, sigma=0.01)
    scenario = scenario.edit("conventions", fx_spot="today")
    vol = (0.05**2 + 0.12**2 - 0.05 * 0.12) ** 0.5
    assert f"a spot of 1.3 and a vol of {vol:.1%}, against its 1.31 and 9.0%" in notes(scenario)


def test_correlations_are_read_in_either_case():
    lower = {(a.lower(), b.lower()): rho for (a, b), rho in CORRELATIONS.items()}
    stated, typed = (
        market_of(international([SWAPTION], correlations=each)) for each in (CORRELATIONS, lower)
    )
    assert (typed.correlation == stated.correlation).all()


def test_a_jump_that_counts_for_nothing_is_noted():
    """Another counterparty's trade in the asset does not make it count."""
    scenario = international([SWAPTION, TRADES["fx forward"]], paths=100)
    other = {"counterparty": "OTHER", "recovery": 0.4, "hazard_rate": 0.01}
    scenario = scenario.edit(
        counterparties=[*scenario.counterparties, other],
        netting_sets=[
            *scenario.netting_sets,
            books.netting_set(netting_set="B", counterparty="OTHER"),
        ],
        default_jumps=[
            {"counterparty": name, "risk_factor": "USD", "drop": 0.3} for name in ("CPTY", "OTHR")
        ],
    ).edit("trades", "T1", netting_set="B")
    found = notes(scenario, "xva")
    assert "CPTY: The drop at default in USD moves none of the trades" in found
    assert (
        "OTHR: The drop at default is not used, since there is no such counterparty. Was OTHER"
        in found
    )


def test_margined_shares_of_cva_with_a_jump_are_its_derivatives():
    """With no threshold, CVA is homogeneous in the notionals, and Euler's rule is exact."""
    trades = [TRADES[name] for name in ("fx put", "equity put", "cash swaption", "dollar swap")]
    jumps = [
        {"counterparty": "CPTY", "risk_factor": name, "drop": drop}
        for name, drop in (("USD", -0.05), ("ACME", 0.1))
    ]
    scenario = international(trades, terms={"margined": True}, paths=100, step="6M")
    scenario = scenario.edit(default_jumps=jumps)
    shares = engine.xva(scenario)["trade_xva"].cva
    for trade, share in zip(scenario.trades, shares, strict=True):
        bumped = scenario.edit("trades", trade.trade_id, notional=trade.notional * (1 + 1e-6))
        change = engine.xva(bumped, allocate=False)["xva"].cva[0] - shares.sum()
        assert change / 1e-6 == pytest.approx(share, rel=1e-4)
