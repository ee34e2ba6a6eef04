"""The backtest, on histories drawn from a known model and on the Treasury's."""

from datetime import date

import numpy as np
import pytest
from scipy.stats import binom, norm

import engine
from engine.analyses.backtest import analysis
from engine.analyses.backtest.estimation import MODELS, Estimates, estimate
from engine.analyses.backtest.forecasts import distributions, value_at
from engine.analyses.backtest.past import Past
from engine.analyses.backtest.study import Study, study_of
from engine.analyses.backtest.subjects import SUBJECTS
from engine.analyses.calibration.market_history import market_history, treasury_history
from engine.market.curves import PillarCurve
from engine.report.results import available
from engine.runtime.sampling import Sampling
from engine.scenario.backtest import Backtest
from tests.support import books

TENORS = np.arange(1, 171) / 12
A, SIGMA = 0.05, 0.01


def month(k):
    return date(1990 + k // 12, k % 12 + 1, 15)


def hull_white_logs(rng, months, price_of_risk=0.0, steps=1):
    """ln P at TENORS on each of `steps` days a month, by the textbook's formula from a flat 4%."""
    dt = 1 / (12 * steps)
    shocks = rng.standard_normal(months * steps) * np.sqrt(-np.expm1(-2 * A * dt) / (2 * A))
    x = np.zeros(months * steps)
    for k in range(1, len(x)):
        x[k] = x[k - 1] * np.exp(-A * dt) + SIGMA * (shocks[k] + price_of_risk * dt)
    t, b = dt * np.arange(len(x))[:, None], -np.expm1(-A * TENORS) / A
    drift = SIGMA**2 / (2 * A**2) * np.expm1(-A * t) ** 2
    variance = SIGMA**2 * -np.expm1(-2 * A * t) / (2 * A)
    return -0.04 * TENORS - b * (x[:, None] + drift) - b**2 * variance / 2


def past_from(logs, averaged=False):
    curves = tuple(PillarCurve(TENORS, each) for each in logs)
    return Past(tuple(map(month, range(len(logs)))), curves, averaged)


def swap_tests(past, **settings):
    """Hull-White's tests of the 10-year swap, 1 and 12 months ahead."""
    days, horizons = np.arange(36, len(past.days)), np.array([1, 12])
    study = Study(SCENARIO, "USD", Backtest(**settings), treasury_history(), past, days, horizons)
    return [
        {name: np.atleast_1d(value)[0] for name, value in row.items()}
        for row in analysis._summary(study, "hull-white")
    ]


SCENARIO = books.scenario()


def own_history(months, tenors=(1, 2, 5, 10), **more):
    logs = hull_white_logs(np.random.default_rng(1), months)
    rows = [
        {"date": month(k), "tenor": f"{n}Y", "kind": "zero", "rate": -each[12 * n - 1] / n, **more}
        for k, each in enumerate(logs)
        for n in tenors
    ]
    return SCENARIO.edit(rate_history=rows)


@pytest.mark.slow
@pytest.mark.parametrize("averaged", [False, True])
def test_a_right_model_is_rejected_at_the_stated_rate(averaged):
    rng, histories, rows = np.random.default_rng(7), 100, []
    for _ in range(histories):
        logs = hull_white_logs(rng, 108, steps=20 if averaged else 1)
        rows.append(
            swap_tests(past_from(logs.reshape(108, -1, len(TENORS)).mean(axis=1), averaged))
        )
    most = binom.ppf(0.999, histories, 0.05)
    for tests in zip(*rows, strict=True):
        for light in analysis.LIGHTS:
            assert sum(test[light] != "green" for test in tests) <= most
        p = np.array(
            [test["uniformity_p"] for test in tests]
        )  # Uniform, so neither strict nor lax.
        assert p.mean() == pytest.approx(0.5, abs=3.5 * np.sqrt(1 / 12 / histories))
    yearly = [each[1] for each in rows]
    naive = sum(test["above"] > binom.ppf(0.95, test["forecasts"], 0.05) for test in yearly)
    assert naive > most  # Thresholds that ignore the overlap would fail it.


def test_a_halved_volatility_is_caught():
    rng = np.random.default_rng(3)
    for _ in range(3):
        monthly = swap_tests(past_from(hull_white_logs(rng, 240)), volatility_factor=0.5)[0]
        assert [monthly[light] for light in analysis.LIGHTS] == ["red"] * 3


def test_the_fit_recovers_the_model_and_its_price_of_risk():
    past = past_from(hull_white_logs(np.random.default_rng(2), 2400, price_of_risk=-0.5))
    fit = estimate("hull-white", past, 2399, 1.0).parameters
    assert fit["a"] == pytest.approx([A])
    assert fit["sigma"] == pytest.approx([SIGMA], rel=4 / np.sqrt(2 * 2400))
    assert past.prices_of_risk[-1] == pytest.approx(-0.5 * 200 / 210, abs=3 / np.sqrt(200))


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_no_fit_knows_the_future(model):
    logs = hull_white_logs(np.random.default_rng(4), 60)
    changed = np.vstack([logs[:51], 0.1 * logs[51:]])
    one, other = past_from(logs), past_from(changed)
    fits = [estimate(model, past, 36, 1.0) for past in (one, other)]
    horizons = np.array([1, 12])
    same, later = ([distributions(f, day, SUBJECTS, horizons)[0] for f in fits] for day in (50, 51))
    assert np.array_equal(*same) and not np.allclose(*later)
    assert one.prices_of_risk[50] == other.prices_of_risk[50]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("hull-white", {"a": 0.05, "sigma": 0.01}),
        ("black-karasinski", {"a": 0.1, "sigma": 0.25, "shift": 0.01}),
        ("hjm", {"a1": 0.03, "sigma1": 0.012, "a2": 0.5, "sigma2": 0.01, "rho": -0.7}),
    ],
)
def test_a_forecast_is_the_distribution_of_the_engines_own_paths(model, parameters):
    past = past_from(hull_white_logs(np.random.default_rng(5), 2))
    estimates = Estimates(model, past, 0, {n: np.array([v]) for n, v in parameters.items()})
    horizons, rates, sampling = np.array([24]), estimates.on(0), Sampling.of(1, 20_000)
    read = rates.simulate(sampling, 730).states(np.array([730]))
    states = np.concatenate([read(block) for block in sampling.blocks()], axis=-1).astype(float)
    values = distributions(estimates, 0, SUBJECTS, horizons)[0]
    for subject, forecast in zip(SUBJECTS, values, strict=True):
        due = subject.maturities(horizons).T / 12
        logs = np.log(rates.bond_price(np.full_like(due, 2.0), due, states))
        simulated = subject.values(subject.flows(past, 0, horizons), logs[None])
        for level in (0.05, 0.5, 0.95):
            share = (simulated < value_at(forecast, np.array([norm.ppf(level)]))).mean()
            assert share == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 20_000))


def test_a_users_history_is_used_without_its_stray_months():
    scenario = own_history(80)
    gap = [row for row in scenario.rate_history if row.date != month(3)]
    tables = engine.backtest(scenario.edit(rate_history=gap), compare=False)
    summary, notes = tables["backtest_summary"], " ".join(tables["backtest_notes"].note)
    assert summary.forecasts.max() == 76 - 36 - 1
    assert "the other 3 are left out" in notes and "3-month rate" in notes
    assert "average" not in notes
    forecasts = tables["backtest_forecasts"]
    above = (forecasts.outcome > forecasts.high).sum()
    assert above == (forecasts["rank"] > 0.95).sum() == summary.above.sum()
    cone = tables["backtest_cone"].query("subject == '5-year swap' and horizon_months == 0")
    assert cone.outcome.to_numpy() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: own_history(40), "has 40 monthly curves in a row, and the backtest needs 49"),
        (lambda: own_history(60, (1, 2)), "only the tenors from 1 to 2 years"),
        (lambda: own_history(60, kind=None), "is missing beside a tenor"),
        (lambda: own_history(60).edit("backtest", first_date=month(55)), "fewer than 12 forecasts"),
        (lambda: SCENARIO.edit("backtest", horizons_months=[]), "is empty"),
        (lambda: own_history(60, rate=-0.2, kind="deposit", tenor="10Y"), "is repeated"),
    ],
)
def test_a_history_that_can_test_nothing_is_refused(change, words):
    with pytest.raises(engine.InputError, match=words):
        engine.backtest(change())


def test_it_runs_by_default_only_where_it_has_settings():
    assert "backtest" not in available(SCENARIO)
    assert "backtest" in available(SCENARIO.edit(backtest={}))


@pytest.mark.slow
def test_treasury_rates_fell_below_their_forwards():
    tables = engine.backtest(SCENARIO, compare=False)
    neutral, historical = tables["backtest_models"].itertuples()
    assert neutral.share_below > 0.1 > 0.05 > neutral.share_above
    assert historical.red < neutral.red and historical.distance < neutral.distance
    assert "hide every peak" in " ".join(tables["backtest_notes"].note)
    assert study_of(SCENARIO).past.prices_of_risk[-1] < 0


def test_a_treasury_download_named_rate_history_is_the_history(tmp_path):
    engine.save(SCENARIO, tmp_path / "book")
    lines = ["Date,3 Mo,1 Yr,5 Yr", "02/28/2023,4.88,5.02,4.18", "02/27/2023,4.89,5.03,4.17"]
    (tmp_path / "book" / "rate_history.csv").write_text("\n".join([*lines, "01/31/2023,4.7,,3.63"]))
    history = market_history(engine.load(tmp_path / "book"), "USD")
    assert history.days == (date(2023, 1, 31), date(2023, 2, 28))
    assert not (history.shipped or history.averaged)
    assert [(q.tenor, q.kind, q.rate) for q in history.quotes[0]] == [
        ("3M", "par_bond", 0.047),
        ("5Y", "par_bond", 0.0363),
    ]
