"""Calibration on the forwarding curve, beside doubtful quotes, and to negative reversion."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

import engine
from engine.analyses.book.book import open_book
from engine.analyses.book.rate_market import rate_model
from engine.analyses.calibration.simulated import martingale_check
from engine.analyses.exposure.drilldown import trade_values
from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
from tests.support import books, markets
from tests.support.oracles import ACT_365, BOND_BASIS, day

FITTED = {"calibrate": True, "a": 0.03, "fixed": ("a",)}
FLAT = {"tenor": "30Y", "kind": "zero", "rate": 0.02}
TWO_CURVES = [FLAT, FLAT | {"rate": 0.025, "curve": "6M"}]
QUOTE = {"currency": "EUR", "expiry": "5Y", "tenor": "5Y", "kind": "lognormal", "vol": 0.3}
SWAPTION = {
    "type": "swaption",
    "position": "long",
    "start": date(2031, 1, 17),
    "maturity": date(2036, 1, 17),
}


def flat(rate):
    ql.Settings.instance().evaluationDate = day(books.TODAY)
    return ql.YieldTermStructureHandle(ql.FlatForward(day(books.TODAY), rate, ACT_365))


def npv(scenario):
    return trade_values(open_book(scenario))["npv"][0]


def fit_row(scenario):
    return engine.calibration(scenario)["calibration_fit"].iloc[0]


def quantlib_swaption(projected):
    terms = ql.Euribor6M(flat(projected)), ql.Period("1Y"), BOND_BASIS, ql.Actual360(), flat(0.02)
    return ql.SwaptionHelper(ql.Period("5Y"), ql.Period("5Y"), ql.makeQuoteHandle(0.3), *terms)


@pytest.mark.parametrize("model", ["hull-white", "black-karasinski"])
def test_a_quoted_swaption_reprices_on_two_curves(model):
    theirs = quantlib_swaption(0.025)
    forward = theirs.underlying().fixedRate()
    trade = books.trade(**SWAPTION, rate=forward)
    scenario = books.scenario([trade], curves=TWO_CURVES, rates=FITTED | {"model": model})
    scenario = scenario.edit(swaption_vols=[QUOTE])
    row = fit_row(scenario)
    assert row.forward == pytest.approx(forward, abs=1e-7)
    assert row.model_price == pytest.approx(theirs.marketValue(), rel=1e-5)
    if model == "hull-white":
        assert npv(scenario) == pytest.approx(1e7 * theirs.marketValue(), rel=1e-4)


def test_the_first_formats_convention_fits_on_the_discount_curve():
    scenario = books.scenario(curves=TWO_CURVES, rates=FITTED).edit(swaption_vols=[QUOTE])
    row = fit_row(scenario.edit("conventions", calibrate_on_forwarding=False))
    assert row.market_price == pytest.approx(quantlib_swaption(0.02).marketValue(), rel=1e-5)


def test_a_quoted_cap_reprices_on_two_curves():
    dates = {"start": date(2026, 7, 19), "maturity": date(2031, 1, 19)}
    trade = books.trade(type="cap", direction="long", **dates)
    quote = {"currency": "EUR", "tenor": "5Y", "strike": 0.03, "kind": "lognormal", "vol": 0.3}
    scenario = books.scenario([trade], curves=TWO_CURVES, rates=FITTED).edit(cap_vols=[quote])
    index = ql.Euribor6M(flat(0.025))
    schedule = ql.MakeSchedule(*map(day, dates.values()), ql.Period("6M"), calendar=ql.TARGET())
    cap = ql.Cap(ql.IborLeg([1e7], schedule, index), [0.03])
    cap.setPricingEngine(ql.BlackCapFloorEngine(flat(0.02), ql.makeQuoteHandle(0.3)))
    assert npv(scenario) == pytest.approx(cap.NPV(), rel=1e-4)


def test_swaptions_are_on_sofr_where_the_curve_is():
    curves = [{"tenor": "30Y", "kind": "swap", "rate": 0.04, "index": "SOFR"}]
    scenario = books.scenario(curves=curves, rates=FITTED, currency="USD")
    scenario = scenario.edit(swaption_vols=[QUOTE | {"currency": "USD"}])
    row = fit_row(scenario)
    trade = books.trade(**SWAPTION, rate=row.forward, currency="USD", index="SOFR", payment_lag=0)
    assert npv(scenario.edit(trades=[trade])) == pytest.approx(1e7 * row.market_price, rel=1e-4)


def test_a_doubtful_quote_stops_only_a_fit_that_chooses_it():
    wing = QUOTE | {"strike_offset": -0.03}
    cap = {"currency": "EUR", "tenor": "5Y", "kind": "normal", "vol": 0.3}
    alone = books.scenario(curves=[FLAT], rates=FITTED).edit(swaption_vols=[QUOTE])
    beside = alone.edit(swaption_vols=[wing, QUOTE], cap_vols=[cap])
    with pytest.raises(engine.InputError, match="swaption_vols, row 2, column shift"):
        engine.calibration(beside)
    beside = beside.edit("rates", instruments="at-the-money")
    assert rate_model(beside).sigma == pytest.approx(rate_model(alone).sigma)
    notes = engine.calibration(beside)["calibration_notes"].set_index("subject").note
    assert "left out of the fit: row 2" in notes["swaption_vols"]
    assert "too high for a normal volatility" in notes["cap_vols"]


def test_a_lognormal_quote_called_normal_is_questioned_where_rates_are_high():
    scenario = books.scenario(curves=[FLAT | {"rate": 0.135}], rates=FITTED)
    with pytest.raises(engine.InputError, match="If it is lognormal, say so"):
        rate_model(scenario.edit(swaption_vols=[QUOTE | {"kind": "normal", "vol": 0.11}]))


@pytest.mark.parametrize("a", [-0.1, -0.02, -1e-9])
@pytest.mark.parametrize("t", [0.5, 40.0])
def test_the_moments_of_negative_reversion(a, t):
    def b(u):
        return -np.expm1(-a * u) / a

    process = OrnsteinUhlenbeck(a, 1.0)
    ours = process.variance(t), process.integral_variance(t), process.response(np.array(t))[1]
    integrands = (lambda u: np.exp(-2 * a * u)), (lambda u: b(u) ** 2), b
    assert ours == pytest.approx([quad(each, 0, t)[0] for each in integrands], rel=1e-10)


def test_a_swaption_under_negative_reversion_matches_quantlibs_gsr():
    rates = {"a": -0.03, "sigma": 0.006}
    helper = quantlib_swaption(0.02)
    trade = books.trade(**SWAPTION, rate=helper.underlying().fixedRate())
    scenario = books.scenario([trade], curves=[FLAT], rates=rates)
    model = ql.Gsr(flat(0.02), [], [ql.makeQuoteHandle(0.006)], [ql.makeQuoteHandle(-0.03)], 10.1)
    helper.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 256, 8))
    assert npv(scenario) == pytest.approx(1e7 * helper.modelValue(), rel=2e-4)
    sampling = open_book(scenario).simulated.sampling
    gaps = martingale_check(rate_model(scenario), sampling, 20.0, 5.0)
    assert (gaps.error_bp.abs() < 4 * gaps.error_bp_se).all()


def test_a_fit_finds_negative_reversion_and_says_so():
    typed = books.scenario(rates={"a": -0.03, "sigma": 0.006})
    grid = markets.swaption_grid()
    vols = engine.calibration(typed.edit(swaption_vols=grid))["calibration_fit"].model_vol_bp / 1e4
    own = [row | {"vol": vol} for row, vol in zip(grid, vols, strict=True)]
    fitted = typed.edit(swaption_vols=own).edit("rates", calibrate=True)
    assert rate_model(fitted).a == pytest.approx(-0.03, abs=1e-6)
    assert "2.5 times as much" in " ".join(engine.calibration(fitted)["calibration_notes"].note)
    with pytest.raises(engine.InputError, match="Black-Karasinski does not allow"):
        books.scenario(rates={"model": "black-karasinski", "a": -0.03, "sigma": 0.2})
