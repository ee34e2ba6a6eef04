"""The random streams, the bridge, and the rate models on top of them."""

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, special, stats

import engine
from engine.analyses.book.book import open_book
from engine.models import bridge
from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
from engine.models.vasicek import vasicek
from engine.runtime import streams
from engine.runtime.cache import computed
from engine.runtime.sampling import Sampling
from tests.support import books, oracles
from tests.support.books import mean_and_error


def read(reader, sampling):
    return np.hstack([reader(block) for block in sampling.blocks()], dtype=float)


def test_normals_are_the_normal_quantile():
    lower = np.unique(np.geomspace(1, 2**31, 50_000).astype(np.int64)) - 1
    words = np.concatenate([lower, 2**32 - 1 - lower, np.arange(0, 2**32, 99_991)])
    out = np.empty(len(words), np.float32)
    streams.normals(out, words.astype(np.uint32).view(np.int32))
    assert np.abs(out - special.ndtri((words + 0.5) / 2**32)).max() < 3e-6


@pytest.mark.slow
def test_paired_normals_are_normal_and_independent():
    out = np.empty(2_000_000, np.float32)
    streams.random_normals(out, np.uint64(3), 5, 0)
    first, second = out.astype(float).reshape(2, -1)
    assert stats.kstest(out, "norm").pvalue > 1e-3
    assert stats.kstest(first**2 + second**2, "chi2", (2,)).pvalue > 1e-3
    for product, mean, variance in (
        (first * second, 0, 1),
        (first**2 * second**2, 1, 8),
        (first**4, 3, 96),
    ):
        assert books.within_errors(product.mean(), np.sqrt(variance / len(first)), mean)


@pytest.mark.parametrize("part", ["factors", "integrals"])
def test_the_table_of_every_day_holds_the_same_paths(part):
    sampling, days = Sampling.of(2, 1050), np.arange(3, 500, 7)
    paths, before = (
        bridge.simulate_paths(OrnsteinUhlenbeck(0.04, 0.01), sampling, 4),
        computed["every_day"],
    )
    readings = [read(getattr(paths, part)(days), sampling) for _ in range(20)]
    assert computed["every_day"] == before + 1
    assert np.array_equal(readings[0], readings[-1])


def test_the_wide_blocks_of_a_very_large_run_draw_each_path_afresh():
    sampling = Sampling.of(1, 300_000)
    assert max(block.pairs for block in sampling.blocks()) == 600
    paths = bridge.simulate_paths(OrnsteinUhlenbeck(0.0, 1.0), sampling, 1)
    first, second = read(paths.factors(np.array([76, 77])), sampling)
    steps = (second - first) * np.sqrt(365)
    assert len(np.unique(steps)) > 0.9 * sampling.paths
    assert books.within_errors(np.mean(steps**2), np.sqrt(2 / (sampling.paths / 2)), 1.0)


@pytest.mark.parametrize("a", [0.0, 1e-9, 0.03, 0.5, 5.0])
def test_the_integrals_variance_against_quadrature(a):
    for t in (1 / 365, 0.39, 0.41, 6.6, 6.7, 50.0):
        exact = integrate.quad(lambda u: (u * special.exprel(-a * u)) ** 2, 0, t, epsrel=1e-12)[0]
        assert OrnsteinUhlenbeck(a, 1.0).integral_variance(t) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("a", [0.0, 0.05, 3.0])
def test_the_bridge_has_the_exact_covariances(a):
    """Of increments too, which a bridge that was wrong at fine scales would miss."""
    days = np.array([1, 2, 77, 91, 128, 1001, 1015, 4095, 4097, 9001])
    sampling = Sampling.of(7, 50_000)
    paths = bridge.simulate_paths(OrnsteinUhlenbeck(a, 0.01), sampling, 80)
    x, y = (read(each(days), sampling) for each in (paths.factors, paths.integrals))
    for i in range(1, len(days)):
        step = (days[i] - days[i - 1]) / 365

        def load(u):
            return u * special.exprel(-a * u)

        new_x = x[i] - np.exp(-a * step) * x[i - 1]
        new_y = y[i] - y[i - 1] - load(step) * x[i - 1]
        for product, kernel in (
            (new_x * new_x, lambda u: np.exp(-2 * a * u)),
            (new_x * new_y, lambda u: np.exp(-a * u) * load(u)),
            (new_y * new_y, lambda u: load(u) ** 2),
            (new_x * x[i - 1], lambda u: 0),
            (new_y * y[i - 1], lambda u: 0),
        ):
            assert books.within_errors(
                *mean_and_error(product), 1e-4 * integrate.quad(kernel, 0, step)[0]
            )


def test_a_day_does_not_depend_on_the_other_days_or_the_horizon():
    sampling, process = Sampling.of(1, 30_000), OrnsteinUhlenbeck(0.03, 0.01)
    alone = read(bridge.simulate_paths(process, sampling, 6).factors(np.array([701])), sampling)
    among = read(
        bridge.simulate_paths(process, sampling, 90).factors(np.arange(690, 710)), sampling
    )
    assert np.array_equal(alone[0], among[11])
    assert len(np.unique(alone)) > 0.999 * sampling.paths  # No block repeats another's draws.


@pytest.mark.parametrize("name", ["example-bank", "basel-swap"])
def test_deflated_bonds_average_to_todays_prices(name):
    simulated = open_book(engine.load(name)).simulated
    days, paths = simulated.days[1::6] - 3, simulated.paths()
    t = days[:, None] / 365
    x, deflators = (
        read(each(days), simulated.sampling) for each in (paths.states, paths.deflators)
    )
    for tenor in (0, 10):
        deflated = deflators * simulated.model.bond_price(t, t + tenor, x)
        assert books.within_errors(
            *mean_and_error(deflated), simulated.model.curve.discount(t[:, 0] + tenor)
        )


def test_hull_white_bonds_match_quantlib():
    curve, model = oracles.zero_curve(), open_book(books.scenario()).simulated.model
    t, x = 3.0, 0.013
    drift = (0.01 / 0.03 * np.expm1(-0.03 * t)) ** 2 / 2
    rate = x + curve.forwardRate(t, t, ql.Continuous).rate() + drift
    theirs = ql.HullWhite(curve, 0.03, 0.01).discountBond(t, 12.0, rate)
    assert model.bond_price(t, 12.0, x) == pytest.approx(theirs, rel=1e-9)


def test_vasicek_bonds_match_quantlib():
    model, theirs = vasicek(None, 0.1, 0.04, 0.01, 0.05), ql.Vasicek(0.05, 0.1, 0.04, 0.01)
    assert model.curve.discount(5.0) == pytest.approx(0.788288725, abs=1e-9)
    rate = 0.04 + 0.01 * np.exp(-0.1 * 2) - 0.007
    assert model.bond_price(2.0, 9.0, -0.007) == pytest.approx(theirs.discountBond(2, 9, rate))
