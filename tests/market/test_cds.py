"""Standard CDS against QuantLib's ISDA model, and the quotes' recovery wherever a CDS is priced."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.drilldown import benchmark_quote, with_spread
from engine.analyses.what_if.stress import stressed
from engine.market import cds
from engine.scenario.what_if import Shock
from tests.support import books
from tests.support.oracles import ACT_365, day

DAYS = st.dates(date(2020, 1, 1), date(2030, 1, 1)).filter(lambda d: d.weekday() < 5)
SPREADS = {"6M": 0.008, "1Y": 0.01, "3Y": 0.014, "5Y": 0.018, "10Y": 0.022}
UPFRONTS = {"1Y": 0.06, "3Y": 0.16, "5Y": 0.22}


def quoted(rows, today=books.TODAY):
    flat = [{"tenor": "30Y", "kind": "zero", "rate": 0.035}]
    swap = books.trade(start=today, **books.PLAIN)
    scenario = books.scenario([swap], curves=flat, today=today, paths=200)
    return scenario.edit(credit_spreads=[{"name": "CPTY"} | row for row in rows])


def with_upfronts(upfronts=UPFRONTS):
    return quoted({"tenor": t, "spread": 0.05, "upfront": u} for t, u in upfronts.items())


@pytest.mark.slow
@given(DAYS, st.sampled_from(["3M", "6M", "9M", "1Y", "5Y", "30Y"]))
def test_standard_maturities_are_quantlibs(today, tenor):
    theirs = ql.cdsMaturity(day(today), ql.Period(tenor), ql.DateGeneration.CDS2015)
    assert day(cds.maturity(today, tenor, standard=True)) == theirs


def isda_value(today, quote, curve):
    """Of protection of 1 at the quote, on our hazard rates."""
    ql.Settings.instance().evaluationDate = now = day(today)
    rule, weekends = ql.DateGeneration.CDS2015, ql.WeekendsOnly()
    end = ql.cdsMaturity(now, ql.Period(quote.tenor), rule)
    schedule = ql.Schedule(
        now, end, ql.Period("3M"), weekends, ql.Following, ql.Unadjusted, rule, False
    )
    swap = ql.CreditDefaultSwap(
        *(ql.Protection.Buyer, 1.0, quote.upfront or 0.0, quote.spread, schedule, ql.Following),
        *(ql.Actual360(), True, True, now, weekends.advance(now, 3, ql.Days)),
        *(ql.FaceValueClaim(), ql.Actual360(True), True, now),
    )
    pillars = [now, *(now + round(365 * t) for t in curve.times)]
    hazard = ql.HazardRateCurve(pillars, [curve.hazard_rates[0], *curve.hazard_rates], ACT_365)
    hazard.enableExtrapolation()
    discount = ql.YieldTermStructureHandle(ql.FlatForward(now, 0.035, ACT_365))
    isda = ql.IsdaCdsEngine
    handle = ql.DefaultProbabilityTermStructureHandle(hazard)
    swap.setPricingEngine(isda(handle, 0.4, discount, False, isda.Taylor, isda.NoBias))
    return swap.NPV()


@pytest.mark.slow
@settings(max_examples=40)
@given(DAYS, st.floats(0.1, 5), st.sampled_from([None, 0.01, 0.05]))
def test_each_standard_quote_is_worth_nothing_in_the_isda_model(today, level, coupon):
    rows = [{"tenor": tenor, "spread": level * spread} for tenor, spread in SPREADS.items()]
    curves = CreditCurves(quoted(rows, today))
    curve = curves.curve("CPTY")
    if coupon:
        for row in rows:
            protection, annuity = cds.legs(today, row["tenor"], curve, curves.discount)
            row.update(spread=coupon, upfront=protection - coupon * annuity)
        curves = CreditCurves(quoted(rows, today))
    # QuantLib watches for default up to the eve of the last payment, and we up to the maturity.
    for quote in curves.quotes("CPTY"):
        assert isda_value(today, quote, curves.curve("CPTY")) == pytest.approx(0, abs=2e-7)


def test_a_dated_quote_keeps_its_maturity():
    ends = [books.TODAY + timedelta(days) for days in (1, 30, 900)]
    curve = CreditCurves(quoted({"tenor": end, "spread": 0.01} for end in ends)).curve("CPTY")
    assert (365 * curve.times).round().tolist() == [1, 30, 900]
    assert curve.hazard_rates == pytest.approx(0.01 / 0.6 * 365 / 360, rel=0.05)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"tenor": "5Y", "spread": 0.05, "upfront": 0.7}], 'upfront: "70%".*certain default'),
        ([{"tenor": "5Y", "spread": 0.01, "upfront": -0.1}], "upfront.*negative hazard rate"),
        ([{"tenor": t, "spread": 0.01} for t in ("5Y", date(2030, 12, 20))], "same day"),
    ],
)
def test_an_impossible_quote_is_named(rows, message):
    with pytest.raises(engine.InputError, match=message):
        CreditCurves(quoted(rows)).curve("CPTY")


def par_spreads(scenario):
    return engine.credit(scenario)["cds_curves"]["spread"].to_numpy()


def test_a_stress_or_a_slider_moves_an_upfronts_par_spread():
    scenario = with_upfronts()
    moved, _ = stressed(scenario, [Shock(stress="S", risk_factor="spreads", shift=0.01)])
    assert par_spreads(moved) == pytest.approx(par_spreads(scenario) + 0.01)
    benchmark = benchmark_quote(CreditCurves(scenario), "CPTY").spread
    halved = with_spread(scenario, "CPTY", benchmark / 2)
    assert par_spreads(halved) == pytest.approx(par_spreads(scenario) / 2)


@pytest.mark.slow
@pytest.mark.parametrize("cds_maturity", ["standard", "from_today"])
def test_a_cds_is_priced_on_its_quotes_recovery(cds_maturity):
    rows = [{"tenor": tenor, "spread": s, "recovery": 0.4} for tenor, s in SPREADS.items()]
    hedge = {"hedge_id": "H", "relation": "same_name", "counterparty": "CPTY"}
    usual = quoted(rows).edit("conventions", cds_maturity=cds_maturity)
    usual = usual.edit(cva_hedges=[hedge | {"notional": 1e6, "maturity_years": 5}])
    senior = usual.edit("counterparties", "CPTY", recovery=0.7)
    whole, half = (engine.sensitivities(each) for each in (usual, senior))
    for column, share in {"cs01": 0.5, "five_year_notional": 0.5, "hedge_cs01": 1}.items():
        assert half["cds_hedges"][column][0] == pytest.approx(
            share * whole["cds_hedges"][column][0], rel=1e-6
        )
    assert half["cds_hedges"]["spread_bp"][0] == pytest.approx(180)
    assert half["jump_to_default"]["hedge_payout"][0] == pytest.approx(6e5)
    methods = (engine.xva(each)["xva_methods"].set_index("method") for each in (usual, senior))
    assert np.divide(*(each.loc["regulatory", "value"] for each in methods)) == pytest.approx(2)
