"""Fits and formulas at their extremes, where a figure could look right and mean nothing."""

from datetime import date, timedelta

import numpy as np
import pytest

import engine
from engine.analyses.calibration.levenberg_marquardt import descend
from engine.analyses.xva.wrong_way import formulas
from engine.market.curves import flat_curve
from engine.market.options import RateOptions
from engine.models.black_karasinski import BlackKarasinski
from engine.models.hull_white import HullWhite
from tests.support import books, markets

GRID = markets.swaption_grid()


def fitted(quotes=GRID, curves=None, **rates):
    scenario = books.scenario(curves=curves).edit(swaption_vols=quotes)
    return engine.calibration(scenario.edit("rates", "EUR", calibrate=True, **rates))


def notes(tables):
    return " ".join(tables["calibration_notes"]["note"])


@pytest.mark.parametrize("model", ["hull-white", "black-karasinski"])
def test_worthless_wings_do_not_move_a_fit(model):
    wings = [GRID[0] | {"expiry": "1W", "vol": 0.003, "strike_offset": k} for k in (-0.02, 0.02)]
    plain, winged = fitted(model=model), fitted(GRID + wings, model=model)
    assert winged["model_parameters"].equals(plain["model_parameters"])
    assert winged["calibration_summary"]["status"].item() == "converged"
    rows = winged["calibration_fit"].tail(2)
    assert rows["market_vol_bp"].tolist() == pytest.approx([30, 30])
    assert rows["error_bp"].isna().all()
    assert "neither fitted nor judged: 2 here" in notes(winged)


def test_only_worthless_quotes_are_refused():
    with pytest.raises(engine.InputError, match="standard deviations from the money"):
        fitted(markets.swaption_grid(strike=0.5))


def test_a_strike_below_a_lognormal_floor_is_explained():
    quotes = [*GRID, GRID[-1] | {"strike": -0.005}]
    assert "Raise the shift" in notes(fitted(quotes, model="black-derman-toy"))
    assert "Raise the shift" not in notes(fitted(quotes, model="black-derman-toy", shift=0.02))


def test_a_fit_with_no_quotes_to_spare_says_so():
    assert "proves nothing" in notes(fitted([GRID[0], GRID[-1] | {"vol": 0.007}]))
    assert "proves nothing" not in notes(fitted())


def test_a_second_factor_that_the_quotes_do_not_need_is_called_unsettled():
    typed = books.scenario(rates=markets.settings("hull-white")).edit(swaption_vols=GRID)
    vols = engine.calibration(typed)["calibration_fit"]["model_vol_bp"] / 1e4
    quotes = [row | {"vol": vol} for row, vol in zip(GRID, vols, strict=True)]
    assert "do not settle" in notes(fitted(quotes, model="hjm"))
    assert not notes(fitted(quotes))


def test_a_fit_that_misses_the_curve_is_poor():
    zeros = {"3M": 0.02, "1Y": 0.05, "2Y": 0.07, "5Y": 0.06, "10Y": 0.04, "30Y": 0.04}
    curves = [{"tenor": tenor, "kind": "zero", "rate": rate} for tenor, rate in zeros.items()]
    tables = fitted([], curves, model="vasicek", k=0.3, fixed=("k",))
    assert tables["calibration_summary"]["status"].item() == "poor"


def test_a_history_that_never_moves_is_refused():
    rows = [{"date": books.TODAY - timedelta(30 * k), "rate": 0.02} for k in range(40)]
    scenario = books.scenario().edit(rate_history=rows)
    with pytest.raises(engine.InputError, match="never moves"):
        engine.calibration(scenario.edit("rates", "EUR", model="vasicek", calibrate=True))


@pytest.mark.parametrize("a", [0.5, 1.0, 2.0, 5.0])
def test_lognormal_options_under_fast_reversion(a):
    """With a small σ, the model is Hull-White with σ times the rate."""
    curve = flat_curve(0.03)
    options = RateOptions.at_the_money(curve, [(5.0, np.arange(5.0, 11), np.ones(5))])
    prices = BlackKarasinski(curve, a, 0.01).option_prices(options)
    assert prices == pytest.approx(HullWhite(curve, a, 0.0003).option_prices(options), rel=5e-3)


@pytest.mark.parametrize(
    ("terms", "beyond"), [({}, False), ({"lognormal_vol": 0.8, "maturity_years": 30}, True)]
)
def test_a_bound_above_the_notional_is_recognised(terms, beyond):
    rows = engine.xva(books.scenario().edit("cherubini", **terms))["cherubini_profile"]
    bound = rows.query("side == 'payer' and dependence == 'comonotonic'")
    assert formulas.beyond_notional(bound) == beyond


@pytest.mark.parametrize("seed", range(10))
def test_the_descent_ends_where_scipy_does(seed):
    from scipy.optimize import least_squares

    random = np.random.default_rng(seed)
    matrix, aim, ones = random.normal(size=(9, 4)), 3 * random.normal(size=9), np.ones(4)

    def residuals(x):
        return matrix @ np.sinh(x) - aim

    ours = descend(residuals, 0 * ones, -ones, ones, 150)
    theirs = least_squares(residuals, 0 * ones, bounds=(-ones, ones), ftol=1e-14)
    assert ours.converged
    assert ours.x == pytest.approx(theirs.x, abs=1e-3)


@pytest.mark.parametrize("model", ["black-karasinski", "cir", "hjm"])
def test_a_matured_netting_set_costs_nothing(model):
    bank = engine.load("example-bank").edit("simulation", paths=200)
    live = bank.trades[0]
    other = next(trade for trade in bank.trades if trade.netting_set != live.netting_set)
    past = {"start": date(2015, 1, 15), "maturity": date(2020, 1, 15)}
    scenario = bank.edit(trades=[live, other]).edit("trades", other.trade_id, **past)
    rows = engine.xva(scenario.edit("rates", "USD", **markets.settings(model)))["xva"]
    assert rows.set_index("netting_set").loc[other.netting_set, ["cva", "dva"]].tolist() == [0, 0]
