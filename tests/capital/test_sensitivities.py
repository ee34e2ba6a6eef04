"""SA-CVA and the stressed calibration across currencies and equities."""

from datetime import date
from math import sqrt

import numpy as np
import pytest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.sa_cva import Sensitivities, aggregate
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.sensitivities.bumps import (
    PARALLEL,
    Factor,
    Obligation,
    market_factors,
    obligations,
)
from engine.analyses.sensitivities.revaluation import market_sensitivities
from engine.runtime.cache import computed
from engine.runtime.sampling import BATCHES
from tests.support import books
from tests.support.capital_books import USD, USD_RATE, book, mixed, notes, plain, position

approx = pytest.approx
BOUGHT = {"currency": "USD", "direction": "long", "maturity": date(2027, 10, 15), "rate": None}
FORWARD = plain(**BOUGHT, trade_id="FX", type="fx_forward", other_currency="EUR", strike=0.85)
PUT = plain(**BOUGHT, trade_id="PUT", type="equity_option", option_type="put")
PUT |= {"underlying": "Share", "strike": 50}
SWAP = plain(currency="USD", maturity=date(2029, 1, 15))
JUMP = [{"counterparty": "CPTY", "risk_factor": "Share", "drop": 0.6}]


def cva(scenario):
    return engine.xva(scenario)["xva_total"].cva[0]


def charge(scenario):
    return Assessment.of(scenario).charge("sa-cva", "imm")


def summed(scenario):
    rows = charge(scenario).tables["sa_cva_sensitivities"]
    return rows.groupby(["risk_class", "name"]).cva_sensitivity.sum()


def owed(scenario):
    opened, curves = open_book(scenario), CreditCurves(scenario)
    return obligations(opened, {name: curves.curve(name) for name in opened.by_counterparty()})


@pytest.mark.slow
@pytest.mark.parametrize("jumps", [[], JUMP])
def test_deltas_and_vegas_match_the_price_under_edited_inputs(jumps):
    base = mixed(FORWARD, PUT, SWAP, default_jumps=jumps)
    edited = {
        ("fx_delta", "USD"): base.edit("fx", "USDEUR", spot=1.01 * USD),
        ("fx_vega", "USD"): base.edit("fx", "USDEUR", vol=0.101),
        ("equity_delta", "Share"): base.edit("equities", "Share", spot=50.5),
        ("equity_vega", "Share"): base.edit("equities", "Share", vol=0.2525),
        ("rate_vega", "USD"): base.edit("rates", "USD", sigma=0.0101),
    }
    found = summed(base)
    for key, scenario in edited.items():
        assert found[key] == approx((cva(scenario) - cva(base)) / 0.01, rel=1e-5), key
    assert ("PUT: A drop at default" in notes(base)) == bool(jumps)


def test_a_currency_that_is_not_specified_moves_in_parallel(monkeypatch):
    monkeypatch.setattr("engine.analyses.capital.parameters.SPECIFIED_CURRENCIES", ())
    base = mixed(SWAP)
    quotes = [
        {"currency": q.currency, "tenor": q.tenor, "kind": q.kind}
        | {"rate": USD_RATE + 1e-4 if q.currency == "USD" else q.rate}
        for q in base.curves
    ]
    rows = charge(base).tables["sa_cva_sensitivities"].query("risk_class == 'rate_delta'")
    assert list(rows.tenor) == ["1Y", "2Y", "5Y", "10Y", "30Y", PARALLEL]
    expected = (cva(base.edit(curves=quotes)) - cva(base)) / 1e-4
    assert rows.weighted.iloc[-1] == approx(0.0158 * expected, rel=1e-5)


def test_a_bump_that_is_skipped_would_have_moved_nothing(monkeypatch):
    sets = [books.netting_set(margined=True), books.netting_set(netting_set="B")]
    sets[1]["counterparty"] = "OTHER"
    home = plain(trade_id="H", netting_set="B", maturity=date(2028, 1, 15))
    cases = owed(mixed(FORWARD, PUT, home, netting_sets=sets))
    factors = market_factors(cases[0].book.simulated.market, cases[0].netting_sets)
    before = computed["bumped_cva"]
    found = market_sensitivities(cases, factors)
    assert computed["bumped_cva"] - before == 10 + 4
    monkeypatch.setattr(Obligation, "depends_on", lambda *_: True)
    assert market_sensitivities(cases, factors) == approx(found, abs=1e-4)


def test_sensitivities_are_steady_across_seeds():
    factors = [Factor("fx", "delta", "USD"), Factor("rate", "delta", "USD", "2Y")]
    scenario = mixed(FORWARD, paths=2000)
    runs = [owed(scenario.edit("simulation", seed=seed)) for seed in range(4)]
    found = np.array([market_sensitivities(each, factors)[0].mean(axis=-1) for each in runs])
    assert np.all(found.std(axis=0, ddof=1) < 0.05 * np.abs(found.mean(axis=0)))


def test_currencies_and_equities_are_aggregated_by_their_buckets():
    market = {
        Factor("fx", "delta", "EUR"): 100 / 0.11,
        Factor("fx", "delta", "BRL"): -100 / 0.11,
        Factor("fx", "vega", "EUR"): 30,
        Factor("fx", "vega", "BRL"): 40,
        Factor("rate", "delta", "EUR", "5Y"): 3 / 0.0074,
        Factor("rate", "delta", "BRL", PARALLEL): 4 / 0.0158,
        **{Factor("equity", "delta", name): 100 for name in "ABCDEF"},
        **{Factor("equity", "vega", name): 100 for name in "AD"},
    }
    equities = dict(zip("ABCDEF", ("5", "5", "10", "11", "12", "13"), strict=True))
    batches = {factor: np.full(BATCHES, float(each)) for factor, each in market.items()}
    parties = list(Assessment.of(book([position()])).covered.values())
    terms = aggregate(
        parties, Sensitivities(np.zeros((1, 5, BATCHES)), batches), [], equities
    ).terms
    cross = 0.15 * 60 * 50 + 0.45 * (60 + 50) * (15 + 25) + 0.75 * 15 * 25
    assert terms == approx(
        {
            "rate_delta": sqrt(9 + 16 + 12),
            "rate_vega": 0,
            "spread_delta": 0,
            "fx_delta": 89.4427191,
            "fx_vega": sqrt(900 + 1600 + 1.2 * 1200),
            "equity_delta": sqrt(60**2 + 50**2 + 70**2 + 15**2 + 25**2 + 2 * cross),
            "equity_vega": sqrt(78**2 + 100**2),
            "reference_delta": 0,
            "reference_vega": 0,
        }
    )


def test_an_equity_takes_its_stated_bucket_or_says_that_it_has_none(tmp_path):
    bare = mixed(PUT)
    engine.save(bare.edit(equity_buckets=[{"name": "Share", "bucket": 5}]), tmp_path / "saved")
    stated = engine.load(tmp_path / "saved")
    ratio = charge(stated).terms["equity_delta"] / charge(bare).terms["equity_delta"]
    assert ratio == approx(30 / 70)
    assert "Share: No bucket" in notes(bare) and "bucket" not in notes(stated)


def test_the_stress_raises_every_volatility():
    base = mixed(FORWARD, PUT, SWAP)
    raised = mixed(FORWARD, PUT, SWAP, sigma=0.015).edit("fx", "USDEUR", vol=0.15)
    raised = raised.edit("equities", "Share", vol=0.375)
    found = Assessment.of(base).exposures("imm", "stressed").ead
    assert found == approx(Assessment.of(raised).exposures("imm").ead)


def test_the_market_is_bumped_on_no_more_than_its_own_paths():
    few, many = mixed(FORWARD), mixed(FORWARD, paths=1000)
    capped = summed(many.edit("capital", sensitivity_paths=500))
    assert capped["fx_delta", "USD"] == summed(few)["fx_delta", "USD"]
    assert capped["fx_delta", "USD"] != summed(many)["fx_delta", "USD"]
    assert capped["spread_delta", "CPTY"] == summed(many)["spread_delta", "CPTY"]
