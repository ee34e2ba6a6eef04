"""Reading a history of default rates and losses, and fitting to it."""

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.vine import history, results
from engine.analyses.vine.study import open_study
from engine.files.uploads import read_uploads
from engine.models.copulas import Copula
from tests.models.test_copulas import reference
from tests.vine.test_vine import BARE, USUAL

# The columns of Altman's figures as R's HoRM package has them, with invented values.
ALTMAN_LIKE = b"year,PD,defs,LGD.mean,LGD.vol\n2031,1.5,12.0,61.25,15.5\n2032,0.25,5.0,50.5,23.5\n"


def read(data, answers=None, name="download.csv"):
    return read_uploads({name: data}, BARE, answers or {}).scenario


def with_history(points):
    rows = [{"year": str(n), "pd": pd, "lgd": lgd} for n, (pd, lgd) in enumerate(points)]
    return USUAL.edit(loss_history=rows)


def test_altmans_layout_loads_without_a_question():
    scenario = read(ALTMAN_LIKE)
    assert history.observed(scenario, "pd", "lgd").tolist() == [[0.015, 0.6125], [0.0025, 0.505]]
    assert dict(scenario.loss_history[0].extra) == {"LGD.vol": "15.5", "defs": "12.0"}
    assert "PD read as per cent" in " ".join(scenario.notes)


@pytest.mark.parametrize(
    "data",
    [
        b"year,pd,lgd\n2031,0.015,0.6\n2032,0.002,0.5\n",
        b"Defaults\n\nYear;Default rate (%);Recovery rate\n2031;1,5;40,0\n2032;0,2;50,0\n",
        b"year,pd (%),lgd\n2031,1.5,60\n2032,0.2,50\nAverage 2031-32,0.85,55\n",
        b"PD,LGD\n1.5%,60%\n20bp,50%\n",
    ],
)
def test_other_layouts(data):
    assert history.observed(read(data), "pd", "lgd").tolist() == [[0.015, 0.6], [0.002, 0.5]]


def test_a_small_default_rate_beside_losses_in_per_cent_is_asked_about():
    data = b"year,pd,lgd\n2031,0.15,60\n2032,0.02,50\n"
    with pytest.raises(engine.InputError) as error:
        read(data)
    (question,) = error.value.faults
    scenario = read(data, {(question.file, question.column): question.choices[0]})
    assert [row.pd for row in scenario.loss_history] == [0.0015, 0.0002]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (b"1,0.01,0.6,\n2,0.02,45,\n3,0.02,0.5,\n", 'row 5, column lgd: "45" is above 1'),
        (b"1,0.01,0.6,\n1,0.02,0.5,\n", "row 5, column year"),
        (b"1,0.01,0.6,0.6\n", "row 4, column recovery.*not 100% less"),
    ],
)
def test_faults_name_the_row_of_the_file(rows, message):
    with pytest.raises(engine.InputError, match=message):
        read(b"Title\n\nyear,pd,lgd,recovery\n" + rows)


def test_counterparties_are_not_taken_for_a_history():
    scenario = read(b"counterparty,recovery,pd,lgd\nA,0.4,0.01,0.45\n")
    assert (len(scenario.counterparties), scenario.loss_history) == (1, ())


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth",
    [
        Copula("gaussian", -0.6),
        Copula("student", 0.5, 0, 3),
        Copula("clayton", 2),
        Copula("gumbel", 2),
        Copula("gumbel", 1.6, 270),
        Copula("frank", 5),
        Copula("joe", 2.5, 90),
    ],
    ids=str,
)
def test_fitting_recovers_the_family_and_its_parameter(truth):
    points = reference(truth).sample(2000, seeds=[1])
    best = history.fit_copulas(points**3, 1)[0].copula  # Only the ranks matter.
    assert (best.family, best.rotation) == (truth.family, truth.rotation)
    assert best.tau == pytest.approx(truth.tau, abs=0.04)  # Three standard errors.
    assert best.degrees_of_freedom == pytest.approx(truth.degrees_of_freedom, abs=1)


@pytest.mark.slow
def test_every_fit_is_at_its_likelihoods_peak():
    """Even a family that fits badly, whose peak is beyond where pyvinecopulib looks."""
    points = history.observed(engine.load("example-bank"), "pd", "lgd")
    ranks = stats.rankdata(points, axis=0).T / (len(points) + 1)
    for fit in history.fit_copulas(points, 1):
        c = fit.copula
        assert c.log_density(*ranks).sum() == pytest.approx(fit.log_likelihood, abs=1e-3)
        for tau in (c.tau - 0.01, c.tau + 0.01):
            near = Copula.from_tau(c.family, tau, c.rotation, c.degrees_of_freedom)
            assert near.log_density(*ranks).sum() <= fit.log_likelihood + 1e-9


def test_twenty_five_points_leave_tau_and_the_family_in_doubt():
    """The shipped sample was drawn from a Gumbel copula with τ = 0.5."""
    tables = engine.vine(USUAL.edit(loss_history=history.illustrative_history()))
    fits = tables["vine_fits"]
    gumbel = fits.query("family == 'gumbel' and rotation == 0").iloc[0]
    assert gumbel.tau_low < 0.4 < 0.6 < gumbel.tau_high
    assert fits["wins"].max() < 0.6
    assert fits[["wins", "weight"]].sum().tolist() == pytest.approx([1, 1])
    assert tables["vine_fit_range"].query("measure == 'mean'")["value"].is_monotonic_increasing
    assert "illustrative" in tables["vine_notes"]["note"][0]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_perfectly_ranked_history_fits(sign, monkeypatch):
    monkeypatch.setattr(history, "RESAMPLES", 3)
    x = np.linspace(-0.2, 0.2, 9)
    study = open_study(with_history(np.column_stack([0.3 + x, 0.5 + sign * x])))
    assert sign * results.fits(study)["tau"][0] > 0.95
    assert np.isfinite(results.fit_range(study)["value"]).all()


def test_a_history_that_cannot_be_fitted_says_why():
    tables = engine.vine(with_history([(0.01 * n, 0.6) for n in range(10)]))
    assert "vine_fits" not in tables
    assert "never varies" in tables["vine_notes"]["note"][0]
    fits = tables["vine_margin_fits"].set_index(["variable", "distribution"])
    assert fits["mean"]["pd", "exponential"] == pytest.approx(0.045)
    assert "has a value of 0" in fits["note"]["pd", "beta"]
    assert fits["aic"].isna().tolist() == (fits["note"] != "").tolist()


def test_a_margin_can_follow_the_history():
    scenario = USUAL.edit(loss_history=history.illustrative_history())
    scenario = scenario.edit("vine", pd={"fit": True}, lgd={"fit": True})
    pd, lgd = history.observed(scenario, "pd", "lgd").T
    fitted = open_study(scenario).model.margins
    assert fitted[0].mean == pytest.approx(pd.mean())
    assert (fitted[1].a, fitted[1].b) == pytest.approx(stats.beta.fit(lgd, floc=0, fscale=1)[:2])
    distance = history.margin_fits(scenario).set_index("distribution")["ks_distance"]["exponential"]
    assert distance == pytest.approx(stats.kstest(pd, stats.expon(scale=pd.mean()).cdf).statistic)
