"""The models compared on a book of several currencies, and through the user's own history."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import engine
from engine.analyses.calibration import replay
from engine.analyses.calibration.market_history import market_history
from engine.cli import main
from tests.support import books, markets


@pytest.mark.slow
def test_options_in_two_currencies_are_compared_under_every_model():
    cap = {"type": "cap", "direction": "long", "currency": "USD", "rate": 0.045}
    call = {"type": "fx_option", "option_type": "call", "other_currency": "EUR", "strike": 0.88}
    trades = [cap, cap | call | {"start": None, "rate": None}]
    scenario = markets.international(
        [t | {"maturity": date(2029, 1, 15)} for t in trades], paths=500
    )
    tables, own = engine.model_risk(scenario), engine.xva(scenario)["xva"].cva[0]
    cva = tables["model_risk"].set_index("model").cva
    assert cva["hull-white"] == pytest.approx(own, rel=1e-3)
    assert cva.to_numpy() == pytest.approx(own, rel=0.15)
    assert cva.nunique() == 6
    assert tables["model_risk_fits"].currency.tolist() == ["EUR", "USD"] * 6


def with_history(levels, vols=(), step=1):
    days = [date(2020 + step * k // 12, step * k % 12 + 1, 28) for k in range(len(levels))]
    curves = [
        {"date": day, "tenor": tenor, "kind": "zero", "rate": level}
        for day, level in zip(days, levels, strict=True)
        for tenor in ("1Y", "30Y")
    ]
    quotes = [
        row | {"date": day}
        for day, vol in zip(days, vols, strict=False)
        for row in markets.swaption_grid(vol)[::3]
    ]
    return books.scenario().edit(rate_history=curves, swaption_vol_history=quotes)


@pytest.mark.slow
def test_quoted_volatilities_give_a_strip_of_bacheliers_swaptions(tmp_path):
    engine.save(with_history([0.03] * 3, [0.006, 0.012]), tmp_path / "in")
    assert main(["run", str(tmp_path / "in"), "--only", "replay", "--out", str(tmp_path)]) == 0
    rows = pd.read_csv(tmp_path / "replay.csv").query("dependence == 'independent'")
    t = np.arange(1, 10)
    annuities = [np.exp(-0.03 * np.arange(j + 1, 11)).sum() for j in t]
    chances = -np.diff(np.exp(-np.arange(10) * 0.02 / 0.6))
    for_unit_vol = 6e3 * chances @ (annuities * np.sqrt(t) * norm.pdf(0))
    expected = np.repeat([0.006, 0.012], 4) * for_unit_vol
    assert rows.payer_bp.to_numpy() == pytest.approx(expected, rel=0.03)
    assert "left out: 1" in (tmp_path / "replay_notes.csv").read_text()


@pytest.mark.parametrize("step", [1, 3])
def test_realised_volatility_allows_for_the_months_between_curves(step):
    history = market_history(with_history(0.03 + 0.001 * (np.arange(15) % 2), step=step))
    a_year = 0.001 * np.exp(0.0305) * np.sqrt(14 / 13 * 12 / step)
    assert replay.realised_vols(history, history.days[-1]) == pytest.approx(a_year, rel=5e-3)


@pytest.mark.parametrize(
    ("levels", "vols", "settings", "message"),
    [
        ([0.03] * 5, (), {}, "curves of 5 months, too few"),
        ([0.03] * 14, (), {}, "do not move"),
        ([0.03], [0.01], {"first_year": 2023}, "allows 2020 to 2020"),
    ],
)
def test_a_history_that_cannot_be_replayed_says_why(levels, vols, settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.replay(with_history(levels, vols).edit(replay=settings))
