"""The ledger, on one path and on many, and the inputs."""

import math

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.ftd import analysis, simulation, studies
from engine.analyses.ftd.inputs import open_basket
from engine.analyses.ftd.live import live, path_defaults
from engine.runtime.cache import CACHE
from engine.runtime.locations import APP_ROOT
from tests.support import baskets
from tests.support.baskets import PlainClayton

MIXED = (0.3, 0.1, 0.2), (0.4, 0.2, 0.6)


def unbiased(table):
    return (table["mean"].abs() < 4 * table.mean_se).all()


@pytest.mark.slow
def test_hedging_error_shrinks_with_finer_rebalancing():
    table = studies.rebalancing(baskets.setup(paths=2000))
    assert unbiased(table)
    for _, rows in table.groupby("strategy"):
        assert rows["std"].is_monotonic_decreasing
        assert rows["std"].iloc[-1] < rows["std"].iloc[0] / 80
    found = table[table.strategy == "II"].set_index("rebalances").loc[[6, 36, 156, 756], "std"]
    # The reference has two digits, and the sampling error of 4,000 paths.
    assert list(found) == pytest.approx([0.026, 0.0048, 0.0011, 0.00023], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [
        {"theta": 3, "cir": {"k": 2, "theta": 0.2, "sigma": 0.5}},
        {"copula": "frank", "theta": 5, "maturity_years": 2.3, "payments_per_year": 12},
        {"copula": "gumbel", "theta": 1.3, "cir": {"k": 0, "theta": 0, "sigma": 0.4}},
        {"theta": 50, "rate": 0},
        {"theta": 1e-6, "rebalances_per_year": 1},
        {"theta": 2, "hedge_theta": 10, "rebalances_per_year": 5},
    ],
)
def test_mean_pnl_is_zero_and_legs_match_their_closed_forms(terms):
    setup = baskets.setup(*MIXED, **{"paths": 4000, "rebalances_per_year": 26} | terms)
    checks = studies.checks(setup)
    assert ((checks.simulated - checks.closed_form).abs() < 4 * checks.simulated_se).all()
    assert unbiased(studies.summary(setup))


def test_ten_names():
    rates, recoveries = np.linspace(0.01, 0.1, 10), np.linspace(0.3, 0.5, 10)
    table = studies.summary(baskets.setup(rates, recoveries, theta=1, paths=1000))
    assert unbiased(table)
    assert (table["std"][1:] < table["std"][0] / 50).all()


def test_the_bond_cuts_rate_risk():
    calm = studies.summary(baskets.setup(paths=1000).only("III")).set_index("strategy")
    assert calm.std_without_default["III"] < calm.std_without_default["III without bond"] / 100
    wild = studies.summary(baskets.setup(paths=1000, cir={"sigma": 0.3}).only("III"))
    assert wild["std"][1] < wild["std"][2] / 2


def test_a_rate_that_cannot_move_makes_strategy_three_strategy_two():
    setup = baskets.setup(paths=200, cir={"k": 1, "theta": 0.05, "sigma": 0})
    two, three = (studies.outcomes(setup, name).total() for name in ("II", "III"))
    assert three == pytest.approx(two, abs=1e-10)


def test_a_path_matches_a_ledger_kept_line_by_line():
    plain, half = PlainClayton(MIXED[0], (0.6, 0.8, 0.4), 2), 0.001
    cash, ratios, strikes = 0.0, np.zeros(3), np.zeros(3)
    for t in (0, 0.5, 1.0):
        protection, annuity = plain.cds(t, 0)
        cash *= math.exp(0.05 * 0.5)
        cash += (t > 0) * 0.5 * (plain.ftd_spread - ratios @ strikes)
        cash += ratios @ (protection - strikes * annuity)
        before, (ratios, strikes) = ratios, plain.rolled_hedge(t)
        cash -= half * np.abs(ratios - before) @ annuity
    protection, annuity = plain.cds(1.3, 1)
    cash = cash * math.exp(0.05 * 0.3) + (ratios[1] - 1) * 0.8
    for i in (0, 2):
        clocks = [1.5 if each == i else 1.3 for each in range(3)]
        survival = math.exp(-1.5 * (plain.log_z(clocks) - plain.log_z([1.3] * 3)))
        stub = annuity[i] - 0.3 * survival * math.exp(-0.05 * 0.2)
        cash += ratios[i] * (protection[i] - strikes[i] * annuity[i]) - half * abs(ratios[i]) * stub

    terms = {"theta": 2, "rebalances_per_year": 2, "bid_offer": 2 * half}
    book = live(baskets.setup(*MIXED, (9, 1.3, 9), **terms).only("II"))["ftd_path_book"]
    assert book.hedged_pnl.iloc[-1] == pytest.approx(cash * math.exp(0.05 * 1.7), abs=1e-8)


@pytest.mark.parametrize("strategy", ["I", "II"])
def test_the_live_path_is_one_of_the_many(strategy):
    setup = baskets.setup(*MIXED, paths=100, bid_offer=0.001, costs_on="whole_roll")
    run = studies.outcomes(setup, strategy)
    times = simulation.default_times(setup.market().basket, 100, 1)
    for path in (np.argmax(run.first_default), np.argsort(run.first_default)[40]):
        scripted = baskets.setup(*MIXED, tuple(times[path]), bid_offer=0.001, costs_on="whole_roll")
        end = live(scripted.only(strategy))["ftd_path_book"].iloc[-1]
        found = np.exp(-0.15) * end[["hedged_pnl", "unhedged_pnl"]].to_numpy(float)
        assert found == pytest.approx([run.total()[path], run.unhedged[path]], abs=1e-8)
        assert end.cash == pytest.approx(end.hedged_pnl)


def test_the_hedge_pays_for_a_default_and_contagion_plays_on():
    tables = live(open_basket(engine.load("ftd-contagion")).changed(rebalances_per_year=365))
    for _, book in tables["ftd_path_book"].groupby("strategy"):
        assert book.hedged_pnl.abs().max() < 0.003
        assert book.unhedged_pnl.diff().min() < -0.3
    swaps = tables["ftd_path_swaps"].query("strategy == 'II' and name == 'Name 2'")
    jumps = swaps.intensity.pct_change()
    # Clayton's intensity is proportional to 1 + kθ.
    assert list(jumps[jumps > 0.5] + 1) == pytest.approx([9, 17 / 9], rel=1e-6)
    assert list(swaps.time[jumps > 0.5]) == pytest.approx([1.35, 2.5])
    assert list(tables["ftd_path_defaults"].default_time) == [1.35, 2.7, 2.5]
    assert swaps.spread_bp[swaps.time >= 2.7].isna().all()
    assert list(tables["ftd_path_events"].query("strategy == 'II'").kind) == [
        "start", "premium", "premium", "default", "default", "default", "maturity",
    ]  # fmt: skip


@pytest.mark.parametrize("when", [0, 1.0, 3.0])
def test_a_default_on_a_premium_date_misses_it_and_is_still_hedged(when):
    setup = baskets.setup(script=(when, 9, 9), rebalances_per_year=365)
    for _, book in live(setup)["ftd_path_book"].groupby("strategy"):
        assert (book.ftd_premium.diff() > 0).sum() == max(2 * when - 1, 0)
        assert book.ftd_loss.iloc[-1] == pytest.approx(-0.6)
        assert abs(book.hedged_pnl.iloc[-1]) < 0.001


def test_a_scripted_default_keeps_the_past():
    for number in range(1, 6):
        drawn = path_defaults(baskets.setup(*MIXED, live_path=number))
        assert drawn.min() <= 3
        script = [None] * 3
        script[drawn.argmax()] = when = min(np.sort(drawn)[:2].mean(), 3)
        forced = path_defaults(baskets.setup(*MIXED, script, live_path=number))
        assert np.sort(forced)[:2] == pytest.approx([drawn.min(), when])


def test_costs_are_all_that_bid_offer_changes():
    free, costly = (studies.outcomes(baskets.setup(bid_offer=each), "II") for each in (0, 0.001))
    gross = studies.outcomes(baskets.setup(bid_offer=0.001, costs_on="whole_roll"), "II")
    assert costly.total("costs") == pytest.approx(free.total(), abs=1e-12)
    opening = 0.0005 * np.dot([0.48775, 0.35699, 0.42010], [2.444539, 2.527562, 2.485614])
    assert (costly.items[-1] < -opening).all()
    assert gross.items[-1].mean() < 20 * costly.items[-1].mean()


def test_the_wrong_theta_adds_risk_but_no_drift():
    table = studies.wrong_theta(baskets.setup().only("II")).set_index("hedge_theta")
    assert unbiased(table)
    assert table["std"].idxmin() == 8
    assert table["std"].drop(8).min() > 20 * table["std"][8]
    two = table[np.isclose(table.index, 2)].iloc[0]
    assert two.mispricing == pytest.approx((895.606 - 640.360) / 1e4 * 2.278865, abs=1e-6)


def test_mean_ratios_are_ratios_times_survival():
    table = studies.mean_hedge(baskets.setup(paths=2000, rebalances_per_year=10))
    rows = table.query("time == 1.2 and strategy != 'I' and name == 'N0'")
    survival = (np.exp(8 * 1.2 * np.array([0.07, 0.05, 0.06])).sum() - 2) ** (-1 / 8)
    width = 2.5758 * 0.66284 * math.sqrt(survival * (1 - survival) / 2000)
    assert list(rows.mean_ratio) == pytest.approx([0.66284 * survival] * 2, abs=width)
    assert list(rows.high_99 - rows.mean_ratio) == pytest.approx([width] * 2, rel=0.1)


def test_results_do_not_depend_on_how_paths_are_shared_out(monkeypatch):
    setup = baskets.setup(paths=500)
    whole = studies.outcomes(setup, "III").items
    CACHE.clear()
    monkeypatch.setattr(simulation, "_BLOCK", 20_000)
    assert studies.outcomes(setup, "III").items == pytest.approx(whole, abs=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("basket", "terms", "subject"),
    [
        ([(0, 0)], {}, "Paths"),
        ([(0.07, 0.05)], {"maturity_years": 0.003}, "Paths"),
        ([(0.07, 0.05)], {"rate": -0.01}, "Strategy III"),
        ([(0.2, 0.2), (0.1, 0.7)], {"copula": "gumbel", "theta": 5}, "Hedge ratios"),
        ([(10, 0.0001, 3)], {"theta": 100}, "Paths"),
    ],
)
def test_awkward_baskets_are_finite_and_explained(basket, terms, subject):
    tables = engine.ftd(baskets.scenario(*basket, paths=100, **terms), sweeps=False)
    assert subject in list(tables["ftd_notes"].subject)
    for name in ("ftd_spreads", "ftd_hedge", "ftd_mean_hedge", "ftd_path_book"):
        assert np.isfinite(tables[name].select_dtypes("number")).all(axis=None)
    assert np.isfinite(tables["ftd_pnl"][["mean", "std"]]).all(axis=None)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: engine.load("basel-swap"), "basket: is missing"),
        (lambda: baskets.scenario([0.1]), "has 1 name"),
        (lambda: baskets.scenario([0.1] * 31), "2 to 30 names"),
        (lambda: baskets.scenario([0.1, None]), "row 3, column intensity: is blank, and N1 has no"),
        (lambda: baskets.scenario([10] * 9, theta=0), "lives to pay its first premium"),
        (lambda: baskets.scenario(copula="gumbel", theta=0.5), "ftd.theta.*is below 1"),
        (lambda: baskets.scenario(script=(1, 1, None)), "row 3, column default_time"),
        (lambda: baskets.scenario().edit("basket", "N0", name="FtD"), "Choose another name"),
        (
            lambda: baskets.scenario([0.01] * 11, maturity_years=30, rebalances_per_year=252),
            "80,000",
        ),
        (lambda: baskets.scenario(paths=130_000), "ftd.paths.*at most 127,388"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(engine.InputError, match=message):
        engine.ftd(make())


@pytest.mark.slow
def test_inputs_survive_saving_and_every_result_is_described(tmp_path):
    terms = {"copula": "frank", "hedge_theta": 3, "bid_offer": 0.001, "cir": {"sigma": 0.1}}
    scenario = baskets.scenario(*MIXED, (None, 0.5, 9), paths=100, maturity_years=1, **terms)
    engine.save(scenario, tmp_path / "saved.zip")
    assert engine.load(tmp_path / "saved.zip") == scenario
    assert analysis.has_inputs(scenario)

    tables = engine.ftd(scenario)
    manual = (APP_ROOT / "docs" / "ftd.md").read_text(encoding="utf-8")
    names = {*tables, *(name.removesuffix("_se") for table in tables.values() for name in table)}
    assert [name for name in names if f"`{name}`" not in manual] == []
    for table in tables.values():
        table.iloc[:] = table.iloc[::-1].to_numpy()
    for name, table in engine.ftd(scenario).items():
        pd.testing.assert_frame_equal(table[::-1].reset_index(drop=True), tables[name])
