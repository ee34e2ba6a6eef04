"""Generators, default times, spreads and hedge ratios."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

import engine
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.ftd import analysis, prices, studies
from engine.analyses.ftd.inputs import open_basket
from engine.analyses.ftd.live import live
from engine.market.credit import CreditCurve
from engine.models.basket.defaults import Basket
from engine.models.basket.factor_copulas import first_default_legs
from engine.models.basket.generators import generator
from engine.models.basket.hedge import QuoteTable, quotes
from engine.models.copulas import Copula
from engine.validation.papers import BASKET
from tests.support import baskets
from tests.support.baskets import PlainClayton

FAMILIES = [("clayton", 3.0), ("frank", 6.0), ("gumbel", 2.5), ("independence", 0.0)]
STEPPED = (
    CreditCurve(np.array([1.0, 2.0]), np.array([0.1, 0.5]), 0.4),
    CreditCurve(np.array([0.7, 1.5, 5.0]), np.array([0.4, 0.0, 0.3]), 0.1),
    CreditCurve.flat(0.25, 0.7),
)


@pytest.mark.parametrize("family", ["clayton", "frank", "gumbel"])
@pytest.mark.parametrize("theta", [1.001, 4, 50])
def test_generators_give_the_pair_copulas(family, theta):
    u, v = np.meshgrid(*[np.array([1e-6, 0.02, 0.3, 0.7, 0.99, 1 - 1e-6])] * 2)
    g, copula = generator(family, theta), Copula(family, theta)
    x = np.logaddexp(g.log_inverse(-np.log(u)), g.log_inverse(-np.log(v)))
    assert np.exp(g.log_derivative(0, x)) == pytest.approx(copula.cdf(u, v), rel=1e-8)
    slopes = g.log_slope(-np.log(u)) + g.log_slope(-np.log(v)) - np.log(u * v)
    assert g.log_derivative(2, x) + slopes == pytest.approx(copula.log_density(u, v), abs=1e-7)


@pytest.mark.parametrize(("family", "theta"), FAMILIES)
@pytest.mark.parametrize("order", [0, 1, 2, 5, 30])
def test_each_derivative_is_the_slope_of_the_last(family, theta, order):
    derivative, x = generator(family, theta).log_derivative, np.array([-4.0, 0.0, 2.0])
    slope = (derivative(order, x - 1e-5) - derivative(order, x + 1e-5)) / 2e-5
    assert np.exp(x + derivative(order + 1, x) - derivative(order, x)) == pytest.approx(slope, 1e-6)


@pytest.mark.parametrize(("family", "theta"), [*FAMILIES, ("clayton", 100), ("frank", 100)])
def test_sampled_times_have_the_joint_survival(family, theta):
    basket = Basket(STEPPED, generator(family, theta))
    times = basket.sample(np.random.default_rng(1), 40_000)
    points = np.array([[3, 0, 0], [0, 1, 0], [0, 0, 8], [1, 2, 0.5], [2.5, 2.5, 2.5]])
    exact = np.exp(basket.log_joint_survival(points[..., None])).ravel()
    seen = (times > points[:, None]).all(axis=2).mean(axis=1)
    assert (np.abs(seen - exact) < 4 * np.sqrt(exact * (1 - exact) / len(times))).all()


@pytest.mark.slow
@pytest.mark.parametrize(("family", "theta"), FAMILIES)
def test_survival_after_a_default_is_that_of_the_paths_that_had_it(family, theta):
    basket, random = Basket(STEPPED, generator(family, theta)), np.random.default_rng(2)
    clocks = np.array([0.8, 1.0, 1.0])[None, :, None]
    exact = np.exp(basket.log_survival(clocks, 1, np.full((1, 1, 1), 2.0)))[0, 1:, 0]
    times = basket.sample(random, 400_000)
    alike = times[(np.abs(times[:, 0] - 0.8) < 0.04) & (times[:, 1:] > 1).all(axis=1)]
    redrawn = np.array(
        [basket.sample_after(random, 1.0, np.array([0.8, 9, 9])) for _ in range(300)]
    )
    for paths in (alike, redrawn):
        error = np.sqrt(exact * (1 - exact) / len(paths))
        assert (np.abs((paths[:, 1:] > 2).mean(axis=0) - exact) < 4 * error).all()


def test_intensities_and_legs_after_two_defaults():
    rates, lgd, clocks = (
        (0.3, 0.1, 0.2, 0.15),
        (0.6, 0.5, 0.9, 0.3),
        np.array([[0.4, 1.7, 1.1, 1.7]]),
    )
    plain = PlainClayton(rates, lgd, 3)
    market = baskets.setup(rates, 1 - np.array(lgd), theta=3).market()
    legs = market.cds(np.array([1.7]), np.array([[0.05]]), 2, clocks)
    for i in (1, 3):
        found = legs.protection[0, i, 0], legs.annuity[0, i, 0]
        assert found == pytest.approx(plain.legs([i], clocks[0], 2, 1.7), abs=1e-9)
        intensity = market.basket.intensities(clocks[..., None], 2)[0, i, 0]
        assert intensity == pytest.approx(plain.intensity(i, clocks[0], 2))


@pytest.mark.parametrize(
    ("rates", "theta"),
    [
        ((0.07, 0.05, 0.06), 1e-4),
        ((0.07, 0.05, 0.06), 50),
        ((0.9, 0.0001, 0.03), 2),
        ((5.0, 0.0001, 0.8), 50),
        ((0.74, 0.37, 0.4), 100),
    ],
)
def test_extremes_match_the_plain_formulas(rates, theta):
    lgd, t = (0.6, 0.75, 0.45), np.array([0, 1.2, 3 - 1 / 365])
    plain, setup = (
        PlainClayton(rates, lgd, theta),
        baskets.setup(rates, (0.4, 0.25, 0.55), theta=theta),
    )
    assert setup.market().ftd_spread == pytest.approx(plain.ftd_spread, abs=1e-7)
    expected = np.array([plain.rolled_hedge(each)[0] for each in t])
    assert prices.hedge_at(setup, "II", t).ratios[..., 0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "theta"),
    [("clayton", 0), ("clayton", 1e-9), ("frank", 1e-9), ("gumbel", 1), ("independence", 8)],
)
def test_independent_names_need_one_cds_each(family, theta):
    setup = baskets.setup(copula=family, theta=theta)
    protection = 0.6 * 0.18 * (1 - np.exp(-0.23 * 3)) / 0.23
    annuity = 0.5 * np.exp(-0.23 * np.arange(1, 7) / 2).sum()
    assert setup.market().ftd_spread == pytest.approx(protection / annuity, rel=1e-8)
    assert prices.hedge_at(setup, "II", np.zeros(1)).ratios.ravel() == pytest.approx(1, abs=1e-8)


def test_gumbels_first_default_is_exponential():
    first = (0.07**3 + 0.05**3 + 0.06**3) ** (1 / 3)
    single = baskets.setup((first, 0)).market().cds_spreads[0]
    assert baskets.setup(copula="gumbel", theta=3).market().ftd_spread == pytest.approx(single)


@pytest.mark.parametrize("strategy", ["I", "II"])
def test_gumbels_first_hedge_is_close_to_the_next_days(strategy):
    setup = baskets.setup(copula="gumbel", theta=5)
    first, next_day = prices.hedge_at(setup, strategy, np.array([0, 1 / 365])).ratios
    assert first == pytest.approx(next_day, abs=0.002)


def test_legs_under_a_cir_rate_match_quantlibs_bonds():
    market = baskets.setup(cir={"k": 0.8, "theta": 0.1, "sigma": 0.3}, theta=0).market("III")
    model, t, r = ql.CoxIngersollRoss(0.05, 0.1, 0.8, 0.3), np.array([0.7]), np.array([[0.01, 0.2]])

    def protection(rate):
        def density(u):
            return 0.6 * 0.18 * np.exp(-0.18 * (u - 0.7)) * model.discountBond(0.7, u, rate)

        return quad(density, 0.7, 3)[0]

    table = QuoteTable(market, t, np.array([0.0, 0.5]), constant=False)
    expected = [protection(rate) for rate in r[0]]
    assert quotes(market, t, r).ftd.protection.ravel() == pytest.approx(expected, abs=1e-11)
    assert table.at(r).ftd.protection.ravel() == pytest.approx(expected, abs=1e-11)
    slopes = [(protection(rate + 1e-5) - protection(rate - 1e-5)) / 2e-5 for rate in r[0]]
    assert table.slopes(r)[1].protection.ravel() == pytest.approx(slopes, abs=1e-8)


def test_a_blank_intensity_takes_the_credit_curve():
    quoted = [
        {"name": "Term", "tenor": k, "spread": v} for k, v in {"1Y": 0.01, "5Y": 0.04}.items()
    ]
    rows = [{"name": "Term", "recovery": 0.4}, {"name": "Elm Airlines", "recovery": 0.5}]
    bank = engine.load("example-bank").edit("counterparties", "Elm Airlines", hazard_rate=0.07)
    scenario = bank.edit(credit_spreads=quoted, basket=rows)
    setup, curve = open_basket(scenario), CreditCurves(scenario).curve("Term")

    def density(u):
        return 0.6 * curve.hazard_rate(u) * curve.survival(u) * np.exp(-0.05 * u)

    expected = quad(density, 0, 3, points=curve.times[:1])[0]
    assert prices.spreads(setup).protection[0] == pytest.approx(expected, abs=1e-10)
    assert list(analysis.notes(setup).subject) == ["ftd", "Elm Airlines"]
    checks = studies.checks(setup.changed(paths=100_000))
    assert ((checks.simulated - checks.closed_form).abs() < 4 * checks.simulated_se).all()


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.lists(st.floats(0, 1), min_size=2, max_size=12),
    st.sampled_from(["clayton", "frank", "gumbel"]),
    st.floats(1, 100),
    st.floats(0.001, 30),
)
def test_the_basket_lies_between_its_worst_name_and_independence(rates, family, theta, years):
    setup = baskets.setup(rates, copula=family, theta=theta, maturity_years=years)
    spread, apart = setup.market().ftd_spread, setup.changed(copula="independence").market()
    assert apart.cds_spreads.max() * (1 - 1e-6) - 1e-9 <= spread
    assert spread <= apart.ftd_spread * (1 + 1e-6) + 1e-9
    assert np.isfinite(prices.hedge_at(setup, "II", years * np.array([0, 0.5, 0.999])).ratios).all()


def test_the_bump_and_the_sweep_reprice_the_basket():
    setup, lower = baskets.setup(), baskets.setup(theta=7.92)
    assert list(prices.bump(setup).bumped_ratio) == list(prices.hedge(lower).ratio)
    row = prices.dependence(setup).query("strategy == 'II' and copula == 'clayton'")
    row = row[np.isclose(row.kendalls_tau, 0.5)]
    spread, ratios, *_ = BASKET[2]
    assert list(row.ftd_spread_bp) == pytest.approx([spread] * 3, abs=1e-3)
    assert list(row.ratio) == pytest.approx([*map(float, ratios.split()[:3])], abs=1e-5)


@pytest.mark.parametrize("rho", [0.0, 0.3, 0.95])
def test_two_names_under_the_markets_copulas(rho):
    rates, losses = np.array([0.07, 0.02]), 0.6
    names = [{"name": f"N{k}", "intensity": each, "recovery": 0.4} for k, each in enumerate(rates)]
    market = open_basket(engine.load("ftd-hedge").edit(basket=names)).market("I")
    alive = np.exp(-np.outer(market.payments, rates))
    normal = ql.BivariateCumulativeNormalDistribution(rho)
    student = stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=4, seed=1)
    for freedom, joint, within in (
        (None, [normal(*each) for each in stats.norm.ppf(alive)], 2e-4),
        (4.0, student.cdf(stats.t.ppf(alive, 4), maxpts=20_000), 2e-3),
    ):
        discounts = np.exp(-0.05 * market.payments)
        wanted = losses * (1 - joint[-1]) * discounts[-1], 0.5 * discounts @ joint
        assert first_default_legs(market, rho, freedom) == pytest.approx(wanted, rel=within)


def test_the_gaussian_price_without_correlation_is_the_independent_one():
    names = [{"name": f"N{k}", "intensity": k / 20, "recovery": k / 5} for k in (1, 2, 3)]
    setup = open_basket(engine.load("ftd-hedge").edit(basket=names).edit("ftd", theta=0))
    rows = prices.market_copulas(setup).query("copula == 'gaussian' and rho == 0")
    wanted = [1e4 * setup.market(strategy).ftd_spread for strategy in rows.strategy]
    assert list(rows.ftd_spread_bp) == pytest.approx(wanted, rel=1e-4)


def test_the_hedges_cash_is_what_the_ledger_holds_without_a_default():
    scenario = engine.load("ftd-hedge").edit("ftd", rebalances_per_year=365)
    safe = [
        {"name": r.name, "intensity": r.intensity, "recovery": 0.4, "default_time": 9}
        for r in scenario.basket
    ]
    setup = open_basket(scenario.edit(basket=safe)).only("I", "II")
    held = prices.hedge(setup).query("time == 1.2").groupby("strategy").cash.first()
    booked = live(setup)["ftd_path_book"].query("time == 1.2").set_index("strategy").cash
    assert list(booked) == pytest.approx(list(held), abs=2e-4)
    assert live(open_basket(scenario).only("II"))["ftd_path_defaults"].default_time.min() > 1.9
