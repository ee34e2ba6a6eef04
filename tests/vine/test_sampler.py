"""The vine's fast draws and margins, against pyvinecopulib, SciPy and the plain definitions."""

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import integrate, stats

from engine.models.copulas import Copula
from engine.models.vine import margins
from engine.models.vine.inverses import EDGE, h_inverse
from engine.models.vine.margins import (
    Beta,
    Exponential,
    Gamma,
    Lognormal,
    TruncatedExponential,
    Vasicek,
)
from engine.models.vine.sampler import PAIRS, Vine, sobol_bits
from tests.models.test_copulas import reference

HALVES = 2.0 ** -np.arange(1, 54)
LEVELS = np.concatenate([HALVES, 1 - HALVES, np.random.default_rng(1).random(40)])


@pytest.mark.parametrize(
    ("family", "rotation"), [("gumbel", 0), ("gumbel", 180), ("frank", 0), ("student", 0)]
)
@pytest.mark.parametrize("tau", [-0.99, -0.5, -1e-9, 1e-4, 0.05, 0.5, 0.95])
def test_fast_inverses_are_the_plain_ones(family, rotation, tau):
    copula = Copula.from_tau(family, tau, rotation, degrees_of_freedom=2.5)
    w, u = (each.ravel() for each in np.meshgrid(LEVELS[::2], LEVELS[1::2]))
    fast = h_inverse(copula, w, u)
    np.testing.assert_allclose(fast, copula.h_inverse(w, u), rtol=1e-10, atol=1e-14)
    assert fast.min() >= EDGE
    assert fast.max() <= 1 - EDGE


@pytest.mark.parametrize("root", range(3))
def test_each_root_is_pyvinecopulibs_vine(root):
    """Quarter turns are not symmetric, so they show any pair that is taken the wrong way round."""
    copulas = Copula("gumbel", 2, 90), Copula("clayton", 1.5, 270), Copula("joe", 1.8, 90)
    first, second = (each for each in range(3) if each != root)

    def edge(left, right):
        pair = reference(copulas[PAIRS.index((min(left, right), max(left, right)))])
        return pair if left < right else pair.flip() or pair

    theirs = pv.Vinecop.from_structure(
        pv.CVineStructure([second + 1, first + 1, root + 1]),
        pair_copulas=[[edge(second, root), edge(first, root)], [edge(second, first)]],
    )
    w = np.random.default_rng(root).uniform(0.001, 0.999, (3, 500))
    ours = np.column_stack(Vine(root, copulas).uniforms(w))
    np.testing.assert_allclose(ours, theirs.inverse_rosenblatt(w.T), atol=1e-8)


def test_sobol_points_are_scipys():
    theirs = stats.qmc.Sobol(3, scramble=False).random(1024)
    assert {*map(tuple, sobol_bits(1024).T / 2.0**52)} == {*map(tuple, theirs)}


LAWS = [
    (Exponential(0.02), stats.expon(scale=0.02)),
    (TruncatedExponential(stats.truncexpon.mean(3) / 3), stats.truncexpon(3, scale=1 / 3)),
    (Beta(3, 2), stats.beta(3, 2)),
    (Beta(0.1, 0.3), stats.beta(0.1, 0.3)),
    (Beta(2.7, 180), stats.beta(2.7, 180)),
    (Lognormal(14, 2), stats.lognorm(2, scale=np.exp(14))),
    (Gamma(3, 6), stats.gamma(0.25, scale=12)),
]


@pytest.mark.parametrize(("ours", "theirs"), LAWS, ids=lambda each: type(each).__name__)
def test_margins_are_scipys(ours, theirs):
    p = np.concatenate([LEVELS, np.random.default_rng(2).random(2000)])
    exact = np.where(p < 0.5, theirs.ppf(p), theirs.isf(1 - p))
    np.testing.assert_allclose(ours.draw(p), exact, rtol=2e-11)
    x = theirs.ppf([0.1, 0.5, 0.9])
    assert ours.cdf(x) == pytest.approx([0.1, 0.5, 0.9])
    assert ours.log_density(x) == pytest.approx(theirs.logpdf(x))
    assert ours.moments() == pytest.approx((theirs.mean(), theirs.std()))


def test_vasicek_has_the_published_volatility():
    """Matt and Andrade (2018): B, with PD 3.76% and ρ 0.1319, has a volatility of 3.29%."""
    law = Vasicek(0.0376, 0.1319)
    assert law.moments()[1] == pytest.approx(0.0329, abs=5e-5)
    p = (np.arange(100_000) + 0.5) / 100_000
    assert law.draw(p).mean() == pytest.approx(0.0376, rel=1e-4)
    area = integrate.quad(lambda x: np.exp(law.log_density(np.array(x))), 0, 0.05)[0]
    assert area == pytest.approx(law.cdf(np.array(0.05)))


@pytest.mark.parametrize("law", [*(ours for ours, _ in LAWS), Vasicek(0.02, 0.15)], ids=str)
def test_fitting_recovers_a_margin(law):
    """On evenly spaced quantiles there is no sampling error, only that of their number."""
    values = law.quantile((np.arange(5000) + 0.5) / 5000)
    assert type(law).fit(values).parameters == pytest.approx(law.parameters, rel=2e-3)


def test_fits_are_scipys():
    x = np.random.default_rng(3).beta(2, 9, 24)
    assert (*Beta.fit(x).parameters.values(),) == pytest.approx(
        stats.beta.fit(x, floc=0, fscale=1)[:2]
    )
    shape, _, scale = stats.gamma.fit(x, floc=0)
    assert Gamma.fit(x).moments() == pytest.approx((shape * scale, shape**0.5 * scale))


def test_a_capped_exponential():
    mean, std = margins.capped_moments(Exponential(0.5))
    assert mean == pytest.approx(0.5 * (1 - np.exp(-2)))
    assert std**2 + mean**2 == pytest.approx(0.5 * (1 - 3 * np.exp(-2)))


@pytest.mark.parametrize("law", [Exponential(0.02), Lognormal(0, 2), Gamma(1, 2), Beta(3, 2)])
@pytest.mark.parametrize("mean", [0, 1e-4, 0.6, 0.999, 1])
def test_centring_gives_the_mean_after_the_cap(law, mean):
    values = margins.centred(law, mean).quantile((np.arange(20_000) + 0.5) / 20_000)
    assert np.minimum(values, 1).mean() == pytest.approx(mean, rel=1e-5, abs=2e-6)
