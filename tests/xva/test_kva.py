"""KVA against a calculation by hand, and its profile against the capital table."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine.analyses.book.book import open_book
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.xva.kva import FutureCapital
from engine.scenario.columns import columns
from engine.scenario.settings import Xva
from tests.support import books
from tests.support.books import PLAIN, within_errors

PARTY = {"rating": "BBB", "sector": "industrial", "pd": 0.002}


def rated(scenario):
    return scenario.edit("counterparties", "CPTY", **PARTY).edit("xva", cost_of_capital=0.1)


def swap(**terms):
    return books.trade(**PLAIN, maturity=date(2031, 1, 15), rate=0.027) | terms


def test_kva_of_one_fx_forward_agrees_with_a_hand_calculation():
    """Rates are a constant 0, so the value is 10m × (a lognormal − 1)."""
    flat = [{"currency": c, "tenor": "1Y", "kind": "zero", "rate": 0.0} for c in ("EUR", "USD")]
    forward = {"trade_id": "F", "netting_set": "NS", "type": "fx_forward", "currency": "USD"}
    forward |= {"notional": 1e7, "other_currency": "EUR", "strike": 1.0}
    forward |= {"direction": "long", "maturity": date(2029, 1, 15)}
    base = rated(books.scenario(paths=20_000, rates={"a": 0.03, "sigma": 1e-6}))
    base = replace(base, rates=(*base.rates, replace(base.rates[0], currency="USD")))
    scenario = base.edit(
        trades=[forward],
        curves=flat,
        fx=[{"pair": "USDEUR", "spot": 1.0, "vol": 0.1}],
    )
    years = 1096 / 365
    t, z = (np.arange(1096)[:, None] + 0.5) / 365, norm.ppf((np.arange(4000) + 0.5) / 4000)
    value, left = 1e7 * np.expm1(0.1 * np.sqrt(t) * z - 0.005 * t), (years - t) * 3 / years
    add_on = 0.04 * 1e7 * np.sqrt(np.clip(left, 10 / 250, 1))
    multiplier = 0.05 + 0.95 * np.exp(np.minimum(value, 0) / (1.9 * add_on))
    ead = 1.4 * (np.maximum(value, 0) + multiplier * add_on).mean(axis=1, keepdims=True)
    maturity = np.maximum(left, 1)
    default = 0.08 * 0.75 * ead  # A BBB corporate weighs 75%.
    cva = 0.65 * 0.03 / 1.4 * ead * -np.expm1(-0.05 * maturity) / 0.05  # BA-CVA on one name.
    expected = 0.1 * ((default + cva) * np.exp(-0.02 * t)).sum() / 365
    found = engine.xva(scenario, allocate=False)["xva_total"].iloc[0]
    assert within_errors(found["kva"], found["kva_se"], expected)
    assert found["kva_se"] < 0.005 * expected


def mixed_book(**simulation):
    sets = [
        books.netting_set(),
        books.netting_set(netting_set="CSA", margined=True, threshold=1e5, variation_margin=3e4),
        books.netting_set(netting_set="LONE", netting=False),
    ]
    trades = [
        swap(trade_id=f"{terms['netting_set']}{k}", netting_set=terms["netting_set"], **other)
        for terms in sets
        for k, other in enumerate([{"rate": 0.02}, {"direction": "receiver", "notional": 4e6}])
    ]
    hedge = {"hedge_id": "H", "relation": "same_name", "counterparty": "CPTY", "notional": 2e5}
    position = {"trade_id": "P", "netting_set": "ELSEWHERE", "counterparty": "CPTY", "mtm": 1e4}
    position |= {"asset_class": "rates", "hedging_set": "EUR", "direction": "long"}
    return rated(books.scenario(trades, sets, **simulation)).edit(
        cva_hedges=[hedge | {"maturity_years": 2.0}],
        positions=[position | {"notional": 1e6, "maturity_years": 7.0}],
        capital={"stressed_volatility_factor": 1.5, "spread_volatility": 0.5}
        | {"stressed_spread_volatility": 1.0, "sensitivity_paths": 500, "jurisdiction": "eu"},
    )


@pytest.mark.slow
def test_todays_point_of_the_profile_is_the_capital_tables_in_every_regime():
    scenario = mixed_book(paths=500, step="6M").edit("xva", integration="trapezoid")
    book, table = open_book(scenario), engine.capital(scenario)["capital"]
    assert set(columns(Xva)["capital_regime"].choices) == set(REGIMES)
    for today in table.to_dict("records"):
        profile = FutureCapital.of(book, today["regime"]).profile()
        for name in ("ead", "default_capital", "cva_capital", "capital"):
            assert profile[name][0] == pytest.approx(today[name], rel=1e-9), today["regime"]
        assert np.isfinite(profile["capital"]).all()
        assert profile["capital"][-1] < 0.2 * profile["capital"].max()


@pytest.mark.parametrize("regime", ["final-irb", "basel-3-standardised"])
def test_capital_in_a_still_market_is_the_capital_of_the_book_on_that_later_day(regime):
    """With no volatility and a flat curve, the book can simply be valued two years on."""
    still = {"rates": {"a": 0.03, "sigma": 1e-7}, "paths": 50}
    still["curves"] = [{"tenor": "1Y", "kind": "zero", "rate": 0.03}]
    trades = [
        swap(final_notional=2e6, rate=0.02),
        swap(trade_id="U", direction="receiver", notional=2e6),
    ]
    now, later = (
        rated(books.scenario(trades, today=day, **still))
        for day in (books.TODAY, date(2028, 1, 15))
    )
    profile = FutureCapital.of(open_book(now), regime).profile()
    then = FutureCapital.of(open_book(later), regime).today
    assert profile["capital"][8] == pytest.approx(then["capital"], rel=1e-3)


def test_kva_is_blank_with_the_reason_when_capital_is():
    scenario = books.scenario([swap()], paths=500).edit(
        "xva", cost_of_capital=0.1, capital_regime="final-irb"
    )
    tables = engine.xva(scenario, allocate=False)
    assert tables["xva_total"][["kva", "total_xva"]].isna().all(axis=None)
    assert tables["xva_notes"]["note"].str.contains("no KVA.*pd").any()
