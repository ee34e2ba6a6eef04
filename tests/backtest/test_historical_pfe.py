"""PFE under the historical measure."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine.analyses.backtest.price_of_risk import price_of_risk
from engine.analyses.backtest.study import study_of
from engine.analyses.book.book import open_book
from engine.models.historical_measure import mean_state
from engine.pricing.simulated_market import states_on
from tests.support import books

FLAT = [{"currency": "EUR", "tenor": "30Y", "kind": "zero", "rate": 0.03}]
SWAP = {"start": date(2029, 1, 15), "maturity": date(2030, 1, 15), "rate": 0.03}
SWAP |= {"fixed_frequency": "12M", "float_frequency": "12M", "day_count": "ACT/365F"}


def historical(scenario, price=None):
    return scenario.edit("simulation", pfe_measure="historical", price_of_risk=price)


def test_a_swaps_pfe_is_the_closed_forms_and_nothing_else_moves():
    a, sigma, price = 0.05, 0.01, 0.4
    trade = books.trade(direction="payer", calendar="none", **SWAP)
    scenario = books.scenario([trade], curves=FLAT, step="1Y").edit("rates", a=a, sigma=sigma)
    neutral, drifting = (
        engine.exposure(each, compare=False) for each in (scenario, historical(scenario, price))
    )
    row = drifting["exposure_profile"].iloc[2]
    t, start = row.time, (SWAP["start"] - books.TODAY).days / 365

    def decay(rate, years):
        return -np.expm1(-rate * years) / rate

    variance = sigma**2 * decay(2 * a, t)
    x = price * sigma * decay(a, t) + norm.ppf(0.95) * np.sqrt(variance)

    def bond(years):
        b = decay(a, years)
        return np.exp(-0.03 * years - b * (x + (sigma * decay(a, t)) ** 2 / 2 + b * variance / 2))

    wanted = trade["notional"] * (bond(start - t) - 1.03 * bond(start + 1 - t))
    assert row.pfe == pytest.approx(wanted, abs=4 * row.pfe_se)
    assert row.pfe > 1.25 * neutral["exposure_profile"].pfe[2]
    assert drifting["exposure_profile"].ee.equals(neutral["exposure_profile"].ee)
    assert "market price of risk of 0.40" in " ".join(drifting["exposure_notes"].note)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rates",
    [
        {"model": "black-karasinski", "a": 0.1, "sigma": 0.25},
        {"model": "hjm", "a1": 0.03, "sigma1": 0.012, "a2": 0.5, "sigma2": 0.01, "rho": -0.7},
    ],
    ids=lambda rates: rates["model"],
)
def test_paths_drift_as_the_backtests_forecasts_do(rates):
    scenario = books.scenario(curves=FLAT, paths=5000).edit("rates", **rates)
    economy = replace(open_book(scenario).simulated, price_of_risk=-0.5).home
    states = states_on(economy, np.array([730])).reshape(economy.model.factors, -1)
    wanted = -0.5 * mean_state(economy.model, np.array([2.0]))[:, 0]
    deviation = float(economy.model.state_deviation(2.0))
    assert states.mean(axis=1) == pytest.approx(wanted, abs=4 * deviation / np.sqrt(5000))
    assert states.std(axis=1) == pytest.approx(deviation, rel=4 / np.sqrt(5000))


@pytest.mark.slow
def test_the_estimate_knows_only_the_history_of_its_currency_and_day():
    with pytest.raises(engine.InputError, match="needs a history of EUR rates"):
        engine.exposure(historical(books.scenario()))
    usd = historical(engine.load("ftd-hedge").edit(currency="USD"))
    past = study_of(usd).past
    known = past.prices_of_risk[past.days.index(date(2000, 1, 15))]
    assert price_of_risk(usd.edit(valuation_date=date(2000, 2, 1))) == known
    with pytest.raises(engine.InputError, match="36 months"):
        price_of_risk(usd.edit(valuation_date=date(1983, 1, 1)))
