import numpy as np
import pytest
import QuantLib as ql

from engine.models.square_root import SquareRootProcess

TERMS = np.array([0.0, 0.01, 1.0, 5.0, 30.0])


@pytest.mark.parametrize(("k", "theta", "sigma"), [(0.03, 0.02, 0.02), (0.8, 0.05, 0.2)])
def test_bond_prices_match_quantlib(k, theta, sigma):
    model = ql.CoxIngersollRoss(0.05, theta, k, sigma)
    expected = [model.discountBond(0.0, tau, 0.04) for tau in TERMS]
    prices = SquareRootProcess(k, theta, sigma).bond_price(TERMS, 0.04)
    assert prices == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("small", [0.0, 1e-12, 1e-9])
def test_bond_prices_reach_their_limits(small):
    certain = np.exp(-0.02 * TERMS - 0.03 * (1 - np.exp(-0.5 * TERMS)) / 0.5)
    assert SquareRootProcess(0.5, 0.02, small).bond_price(TERMS, 0.05) == pytest.approx(certain)
    driftless = np.exp(-0.05 * np.tanh(0.1 * TERMS / 2**0.5) * 2**0.5 / 0.1)
    assert SquareRootProcess(small, 0.02, 0.1).bond_price(TERMS, 0.05) == pytest.approx(driftless)
    still = SquareRootProcess(small, 0.02, small)
    assert still.bond_price(TERMS, 0.05) == pytest.approx(np.exp(-0.05 * TERMS))


@pytest.mark.parametrize(
    ("k", "theta", "sigma"),
    [(0.03, 0.02, 0.02), (0.2, 0.02, 0.4), (0, 0.02, 0.2), (0.5, 0.02, 1e-10), (0, 0, 1e-11)],
)
def test_steps_have_the_exact_moments(k, theta, sigma):
    process, generator = SquareRootProcess(k, theta, sigma), np.random.default_rng(1)
    r = np.full(100_000, 0.05)
    for dt in (0.5, 1.5):
        r = process.step(generator, r, dt)
    assert r.min() >= 0
    squares = (r - process.mean(2.0, 0.05)) ** 2
    assert abs(r.mean() - process.mean(2.0, 0.05)) < 4 * r.std() / r.size**0.5 + 1e-16
    assert abs(squares.mean() - process.variance(2.0, 0.05)) < 4 * squares.std() / r.size**0.5


def test_a_step_of_no_time_changes_nothing():
    r = SquareRootProcess(0.2, 0.02, 0.4).step(
        np.random.default_rng(1), np.array([0.05, 0.0, 0.05]), np.array([0.0, 0.0, 1.0])
    )
    assert list(r[:2]) == [0.05, 0.0]
    assert r[2] != 0.05
