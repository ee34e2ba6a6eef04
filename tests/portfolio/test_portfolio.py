"""Economic capital against published figures, enumeration, closed forms and simulation."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

import engine
from engine.analyses.portfolio.correlations import relations_table
from engine.analyses.portfolio.losses import (
    loss_distribution,
    sample_measures,
    shortfall_contributions,
)
from engine.analyses.portfolio.published import published_figures
from engine.files.uploads import read_uploads
from engine.models import loss_lattice
from engine.models.one_factor import Loans, asset_correlation, joint_default
from engine.runtime.locations import APP_ROOT
from tests.support import books

EXAMPLE = engine.load("rated-loans")


def summary(tables, column="value"):
    return tables["portfolio_summary"].set_index(["dependence", "measure"])[column]


def book(*rows, **keys):
    obligors = [{"name": f"N{at}", "ead": 100, "lgd": 1} | row for at, row in enumerate(rows)]
    return EXAMPLE.edit(obligors=obligors, portfolio=keys)


def notes(tables):
    return " ".join(tables["portfolio_notes"]["note"])


def test_a_rating_that_never_defaults_and_contributions_that_add_up():
    tables = engine.portfolio(EXAMPLE)
    smile = tables["asset_correlation"]
    assert smile.loc[0, ["rho", "default_correlation"]].isna().all()
    parts = tables["portfolio_contributions"]
    assert not parts.query("rating == 'AAA'")["es_contribution"].any()
    assert parts["ec_contribution"].sum() == pytest.approx(summary(tables)["correlated", "ec_99.9"])


def test_the_paper_agrees_except_where_it_is_marked():
    table = published_figures()
    gaps = (table["printed"] / table["computed"] - 1).abs()
    errata = table["remark"] == "Erratum"
    assert errata.sum() == 35
    assert gaps[~errata].max() < 0.05  # Some have only two digits.
    assert gaps[errata].min() > 0.1


def test_matrices_by_obligor():
    tables = engine.portfolio(book({"rating": "B"}, {"rating": "CCC"}, {"rating": "B"}))
    pairs = tables["obligor_matrices"].set_index(["name", "other_name"])
    assert pairs.loc["N0", "N0"].tolist() == pytest.approx([1, 0.0329**2, 0.0376, 1])
    assert pairs.loc["N0", "N2"].tolist() == pytest.approx(
        [0.1319, 0.0329**2, 0.0329**2 + 0.0376**2, 0.0299], rel=1e-3
    )
    assert pairs.loc["N1", "N2"].tolist() == pytest.approx(
        [0.1281, 0.1281 * 0.0329 * 0.1176, 0.013757, 0.04378], rel=1e-3
    )


@settings(max_examples=25)
@given(st.floats(1e-4, 0.99), st.floats(0.01, 0.95))
def test_the_correlation_that_gave_a_volatility_is_recovered(pd, rho):
    c = stats.norm.ppf(pd)

    def squared(y):
        return (stats.norm.cdf((c - rho**0.5 * y) / (1 - rho) ** 0.5) - pd) ** 2 * stats.norm.pdf(y)

    y = np.linspace(-10, 10, 4001)
    volatility = math.sqrt(np.trapezoid(squared(y), y))
    assert asset_correlation(pd, volatility) == pytest.approx(rho, rel=1e-6)


def test_volatilities_at_and_beyond_their_limits():
    assert (asset_correlation(0.5, 0), asset_correlation(0.5, 0.5)) == pytest.approx((0, 1))
    for changes in ({"pd_volatility": 0.2}, {"pd": 0}):
        with pytest.raises(engine.InputError, match=r"row 7.*more than any correlation can give"):
            EXAMPLE.edit("ratings", "B", **changes)


def enumerated(loans):
    """Every set of defaults, and its probability by Gaussian quadrature."""
    y, weights = np.polynomial.hermite_e.hermegauss(120)
    scales, scale_weights, c = [1.0], [1.0], stats.norm.ppf(loans.pds)
    if nu := loans.freedom:
        nodes, scale_weights = np.polynomial.legendre.leggauss(150)
        scales, c = 2 * (nodes + 1), stats.t.ppf(loans.pds, nu)
        scale_weights = 2 * scale_weights * stats.chi.pdf(scales, nu, scale=nu**-0.5)
    sets = np.array(list(itertools.product([0, 1], repeat=len(c))))
    chances = np.zeros(len(sets))
    for scale, weight in zip(scales, scale_weights, strict=True):
        p = stats.norm.cdf((c * scale - loans.rhos**0.5 * y[:, None]) / (1 - loans.rhos) ** 0.5)
        chances += weight * np.where(sets[:, None], p, 1 - p).prod(axis=2) @ weights
    return sets, chances / weights.sum()


@pytest.mark.slow
@pytest.mark.parametrize("freedom", [None, 4.0])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_small_book_against_every_outcome(freedom, noise):
    sizes = np.array([30, 11, 7, 7, 52, 3, 19.0]) + noise * np.sqrt([2, 3, 5, 5, 7, 11, 13])
    pds = np.array([0.002, 0.05, 0.3, 0.3, 0.0008, 0.7, 0.01])
    loans = Loans(sizes, pds, np.array([0.3, 0.1, 0.2, 0.2, 0.4, 0.15, 0]), freedom)
    sets, chances = enumerated(loans)
    losses = (sets @ sizes).round(9)
    var = min(x for x in losses if chances[losses > x].sum() <= 0.001)
    atom = (0.001 - chances[losses > var].sum()) / chances[losses == var].sum()
    parts = sizes * ((chances * ((losses > var) + atom * (losses == var))) @ sets) / 0.001
    found = loss_distribution(loans)
    assert found.lattice.exact == (not noise)
    tolerance = 1e-3 if noise else 1e-5
    assert found.measures()["var_99.9"] == pytest.approx(var, rel=tolerance)
    assert found.measures()["es_99.9"] == pytest.approx(parts.sum(), rel=tolerance)
    assert shortfall_contributions(loans) == pytest.approx(parts, rel=tolerance)


@pytest.mark.parametrize("rho", [0.0, 0.2, 0.9])
def test_equal_loans_against_the_mixed_binomial(rho):
    found = loss_distribution(Loans(np.ones(2000), np.full(2000, 0.01), np.full(2000, rho)))
    var, c = found.point(0.999), stats.norm.ppf(0.01)

    def beyond(y):
        p = stats.norm.cdf((c - rho**0.5 * y) / (1 - rho) ** 0.5)
        return stats.binom.sf(var, 2000, p) * stats.norm.pdf(y)

    wanted = quad(beyond, -8, 8, points=[-3.3, -3.1, -2.9], epsabs=1e-12, limit=200)[0]
    assert found.exceedance[var] == pytest.approx(wanted, rel=1e-6)


def unequal(count, freedom=None):
    random = np.random.default_rng(count)
    pds, rhos = np.exp(random.uniform(-8, -2, count)), random.uniform(0.05, 0.3, count)
    return Loans(random.lognormal(0, 1.2, count), pds, rhos, freedom)


@pytest.mark.slow
@pytest.mark.parametrize("freedom", [None, 5.0])
def test_an_unequal_book_has_the_variance_of_its_pairs_and_a_simulations_tail(freedom):
    loans = unequal(60, freedom)
    exact = loss_distribution(loans).measures()
    covariance = joint_default(loans.pds, loans.rhos, freedom) - np.outer(loans.pds, loans.pds)
    np.fill_diagonal(covariance, loans.pds * (1 - loans.pds))
    assert exact["std"] ** 2 == pytest.approx(loans.losses @ covariance @ loans.losses, rel=1e-3)
    # Asset values themselves are drawn, which the engine's own simulation never does.
    random, draws = np.random.default_rng(1), 200_000
    assets = loans.rhos**0.5 * random.standard_normal((draws, 1))
    assets += (1 - loans.rhos) ** 0.5 * random.standard_normal((draws, 60))
    if freedom:
        assets /= np.sqrt(random.chisquare(freedom, (draws, 1)) / freedom)
    c = (stats.t(freedom) if freedom else stats.norm).ppf(loans.pds)
    for measure, (value, error) in sample_measures(np.sort((assets < c) @ loans.losses)).items():
        assert books.within_errors(value, error, exact[measure], 4), measure


def test_a_large_book_nears_vasiceks_limit_and_a_finer_lattice_changes_little(monkeypatch):
    loans = unequal(4000)
    var = loss_distribution(loans).measures()["var_99.9"]
    assert 1 < var / loans.granular_loss(0.999).sum() < 1.03
    monkeypatch.setattr(loss_lattice, "_UNITS_PER_DEVIATION", (3000, 20_000))
    assert loss_distribution.__wrapped__(loans).measures()["var_99.9"] == pytest.approx(var, 3e-4)


def test_a_rare_giant_does_not_blur_the_rest():
    rest = unequal(1000)
    giant = 100 * rest.losses.sum(), 2e-4, 0.0
    both = Loans(*map(np.append, (rest.losses, rest.pds, rest.rhos), giant))
    alone = loss_distribution(rest)
    var = alone.losses[alone.point(0.999 / (1 - 2e-4))]
    assert loss_distribution(both).measures()["var_99.9"] == pytest.approx(var, rel=2e-3)


def test_results_do_not_depend_on_threads(monkeypatch):
    loans = unequal(60)
    threaded = loss_distribution(loans).mass
    monkeypatch.setattr(loss_lattice, "parallel_map", lambda task, items: [*map(task, items)])
    assert np.array_equal(loss_distribution.__wrapped__(loans).mass, threaded)


def test_students_copula_keeps_the_mean_and_fattens_the_tail():
    gaussian, student, near = (
        summary(engine.portfolio(EXAMPLE.edit(portfolio=keys)))
        for keys in ({}, {"copula": "student"}, {"copula": "student", "degrees_of_freedom": 200})
    )
    tail = "correlated", "es_99.9"
    assert gaussian[tail] < near[tail] < 1.04 * gaussian[tail] < student[tail] / 1.3
    pd.testing.assert_series_equal(gaussian["independent"], student["independent"])


def test_plain_simulation_beside_the_exact_figures():
    table = engine.portfolio(EXAMPLE.edit("portfolio", simulate=True))["portfolio_simulation"]
    assert len(table) == 18
    assert books.within_errors(table["value"], table["value_se"] + 0.25, table["exact"])
    crowded = book(*[{"rating": "B"}] * 1001, simulate=True, draws=10**6)
    with pytest.raises(engine.InputError, match="Use 999,000 or fewer"):
        engine.portfolio(crowded)


def test_irb_capital_of_basels_corporate():
    tables = engine.portfolio(book({"pd": 0.01, "lgd": 0.45}, irb_maturity_years=2.5))
    capital = tables["portfolio_capital"].set_index("basis")["capital"]
    assert capital["irb"] == pytest.approx(7.3853, abs=5e-5)
    assert "IRB's is used" in notes(tables)
    one_year = engine.portfolio(book({"pd": 0.01}))["portfolio_capital"].set_index("basis")
    assert one_year["capital"]["irb"] == pytest.approx(one_year["capital"]["granular"])


@pytest.mark.parametrize("copula", ["gaussian", "student"])
@pytest.mark.parametrize(
    ("rows", "el", "var", "es", "words"),
    [
        ([{"rating": "AAA"}], 0, 0, 0, "can never default"),
        ([{"rating": "B", "ead": 0}], 0, 0, 0, ""),
        ([{"rating": "D"}, {"rating": "AAA"}], 100, 100, 100, "is certain"),
        ([{"rating": "AA-"}], 0.02, 0, 20, "It is negative"),
        ([{"pd": 0.01, "rho": 1}] * 3, 3, 300, 300, "Check it by simulation"),
    ],
)
def test_degenerate_books(copula, rows, el, var, es, words):
    tables = engine.portfolio(book(*rows, copula=copula))
    found = summary(tables)["correlated"][["el", "var_99.9", "es_99.9"]]
    assert found.tolist() == pytest.approx([el, var, es], rel=1e-5)
    assert tables["portfolio_contributions"]["es_contribution"].sum() == pytest.approx(es, 1e-5)
    assert tables["portfolio_distribution"]["probability"].sum() == pytest.approx(2)
    assert words in notes(tables)


@pytest.mark.slow
def test_counterparties_stand_at_the_capital_analysiss_eads():
    bank = engine.load("example-bank").edit("simulation", paths=100)
    bank = bank.edit("counterparties", "Elm Airlines", pd=0.05, lgd=None)
    bank = bank.edit("counterparties", "Alder Bank", pd=None)
    eads = engine.capital(bank)["ead"]
    for method in ("sa-ccr", "cem"):
        rows = engine.portfolio(bank.edit("portfolio", ead_method=method))[
            "portfolio_contributions"
        ]
        wanted = eads.query("method == @method").groupby("counterparty")["ead"].sum()
        assert dict(zip(rows["name"], rows["ead"], strict=True)) == pytest.approx(wanted.to_dict())
    rows = rows.set_index("name")
    assert rows.loc["Elm Airlines", ["pd", "lgd"]].tolist() == pytest.approx([0.05, 0.7])
    assert rows.loc["Alder Bank", "pd"] == 0.0002


def test_what_is_missing_is_named():
    with pytest.raises(engine.InputError, match=r'row 3, column rating: "Z" is not in ratings'):
        engine.portfolio(book({"rating": "B"}, {"rating": "Z"}))
    with pytest.raises(engine.InputError, match="is not in ratings"):  # Not taken for default.
        engine.portfolio(book({"rating": "D2"}))
    with pytest.raises(engine.InputError, match="Give a rating or a PD"):
        book({})
    with pytest.raises(engine.InputError, match="ratings: is missing"):
        engine.portfolio(EXAMPLE.edit(ratings=[], obligors=[]))
    alone = engine.portfolio(EXAMPLE.edit(obligors=[]))
    assert (len(alone["asset_correlation"]), len(alone["portfolio_summary"])) == (7, 0)
    assert "left out" in notes(alone)


def test_inputs_are_read_and_saved_and_results_are_described(tmp_path):
    text = b"Borrower,Grade,Exposure,LGD (%),desk\nAcme,Baa2,1500000,45,north\n"
    loaded = read_uploads({"loans.csv": text}, EXAMPLE, {}).scenario.edit("portfolio", seed=7)
    engine.save(loaded, tmp_path / "saved.zip")
    assert engine.load(tmp_path / "saved.zip") == loaded
    full, empty = engine.portfolio(loaded), engine.portfolio(loaded.edit(obligors=[]))
    assert summary(full)["correlated", "el"] == pytest.approx(1_500_000 * 0.45 * 0.0018)
    for name, table in full.items():
        assert table.dtypes.to_dict() == empty[name].dtypes.to_dict()
    manual = (APP_ROOT / "docs" / "portfolio.md").read_text(encoding="utf-8")
    names = {*full, *(column for table in full.values() for column in table)}
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("ratings", "rating,pd,pd_volatility\nB,4%,50%"),
        ("obligors", "name,rating,ead,lgd\nN,B,-1,1"),
    ],
)
def test_a_table_that_was_set_aside_is_refused(tmp_path, table, text):
    (tmp_path / "scenario.toml").write_text(books.FIRST_RELEASE_SETTINGS)
    (tmp_path / "ratings.csv").write_text("rating,pd,pd_volatility\nB,4%,3%")
    (tmp_path / "obligors.csv").write_text("name,rating,ead,lgd\nN,B,1,1")
    (tmp_path / f"{table}.csv").write_text(text)
    scenario = engine.load(tmp_path)
    with pytest.raises(engine.InputError, match=f"{table}.csv, row 2"):
        engine.portfolio(scenario)


def test_a_var_that_one_default_sets_is_noted():
    lumpy = book({"rating": "BBB", "ead": 1000}, {"rating": "B"})
    assert "The default of N0 alone" in notes(engine.portfolio(lumpy))
    assert "alone" not in notes(engine.portfolio(EXAMPLE))


def test_each_ratings_estimate_lies_on_its_curve_of_relations():
    scenario = engine.load("rated-loans")
    curves = relations_table(scenario.ratings).groupby("rating")
    for row in engine.portfolio(scenario)["asset_correlation"].dropna().itertuples():
        own = curves.get_group(row.rating)
        for column in ("pd_volatility", "default_correlation"):
            read = np.interp(row.rho, own.rho, own[column])
            assert read == pytest.approx(getattr(row, column), rel=3e-3)
