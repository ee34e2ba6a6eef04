"""The vine analysis: reference figures, its errors, the book's margins, and its inputs."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import engine
from engine.analyses.vine import results
from engine.analyses.vine.measures import MEASURES, interval, summarise
from engine.analyses.vine.notes import loss_notes
from engine.analyses.vine.presets import PRESETS, rooted
from engine.analyses.vine.study import open_study
from engine.models.vine.sampler import draw_losses
from engine.runtime.locations import APP_ROOT
from engine.scenario.columns import columns, nested
from engine.scenario.scenario import build
from engine.scenario.vine import PAIR_FAMILIES, Pair, Vine
from tests.support import books

BARE = build({"valuation_date": books.TODAY, "currency": "EUR"}, {})
USUAL = BARE.edit("vine", **rooted("pd", PRESETS["gumbel-independence-frank"]))
LINKED = {
    "pd": {"centred": True},
    "lgd": {"a": 3, "b": 2, "centred": True},
    "ead": {"distribution": "exposure"},
}


def measured(scenario, dependence="vine"):
    summary = results.summary(open_study(scenario))
    return summary[summary["dependence"] == dependence].set_index("measure")


def notes(scenario):
    return " ".join(note for _, note in loss_notes(open_study(scenario)))


def exact_independent():
    """Given LGD × EAD the loss is exponential, which leaves a smooth integral over those two."""
    x, x_weights = np.polynomial.legendre.leggauss(60)
    z, z_weights = np.polynomial.hermite_e.hermegauss(60)
    lgd = (x + 1) / 2
    scale = 0.02 * np.outer(lgd, np.exp(0.5 * z)).ravel()
    weights = np.outer(x_weights * stats.beta.pdf(lgd, 3, 2), z_weights).ravel()
    weights /= weights.sum()
    tails = (0.05, 0.01, 0.001)
    var = [optimize.brentq(lambda v, q=q: weights @ np.exp(-v / scale) - q, 0, 1) for q in tails]
    es = [v + weights @ (scale * np.exp(-v / scale)) / q for v, q in zip(var, tails, strict=True)]
    mean = weights @ scale
    return np.array([mean, np.sqrt(2 * weights @ scale**2 - mean**2), *var, *es])


@pytest.mark.slow
def test_intervals_cover_the_exact_figures():
    model, exact = open_study(BARE.edit(vine={})).model, exact_independent()
    runs = [interval("v", summarise(draw_losses(model, 50_000, s)).measures) for s in range(60)]
    covered = np.array([(run["low"] < exact) & (exact < run["high"]) for run in runs])
    assert 0.9 < covered.mean() < 0.98
    errors = np.sqrt(np.mean([(run["v"] - exact) ** 2 for run in runs], axis=0))
    claimed = np.sqrt(np.mean([run["v_se"] ** 2 for run in runs], axis=0))
    assert claimed == pytest.approx(errors, rel=0.3)  # 60 runs know an error to 9%.


@pytest.mark.parametrize(
    ("root", "keys"),
    [
        ("pd", ("pd_lgd", "pd_ead", "lgd_ead_given_pd")),
        ("lgd", ("pd_lgd", "lgd_ead", "pd_ead_given_lgd")),
        ("ead", ("pd_ead", "lgd_ead", "pd_lgd_given_ead")),
    ],
)
def test_a_gaussian_vine_of_lognormals_is_lognormal(root, keys):
    a, b, partial = 0.6, -0.3, 0.4
    implied = a * b + partial * np.sqrt((1 - a * a) * (1 - b * b))
    pairs = zip(keys, (a, b, partial), strict=True)
    margin = {"distribution": "lognormal", "mu": -3, "sigma": 0.4}
    scenario = BARE.edit(
        "vine",
        root=root,
        **dict.fromkeys(("pd", "lgd", "ead"), margin),
        **{key: {"family": "gaussian", "parameter": rho} for key, rho in pairs},
    )
    law = stats.lognorm(0.4 * np.sqrt(3 + 2 * (a + b + implied)), scale=np.exp(-9))
    rows = measured(scenario).loc[["mean", "std", "var_95", "var_99", "var_99.9"]]
    exact = [law.mean(), law.std(), *law.ppf([0.95, 0.99, 0.999])]
    assert (abs(rows["value"] - exact) < 4 * rows["value_se"]).all()
    tau = results.pairs(open_study(scenario)).set_index("pair").loc[keys[2], "implied_tau"]
    assert tau == pytest.approx(2 / np.pi * np.arcsin(implied), abs=0.002)


def test_attribution_is_shapleys():
    """With lognormal margins and no third pair, the mean is exp of a sum, in closed form."""
    margin, a, b = {"distribution": "lognormal", "mu": -3, "sigma": 0.5}, 0.7, 0.3
    scenario = BARE.edit(
        "vine",
        **dict.fromkeys(("pd", "lgd", "ead"), margin),
        pd_lgd={"family": "gaussian", "parameter": a},
        pd_ead={"family": "gaussian", "parameter": b},
    )
    rows = results.attribution(open_study(scenario))
    means = rows[rows["measure"] == "mean"]

    def mean(a, b):
        return np.exp(-9 + 0.125 * (3 + 2 * (a + b + a * b)))

    first = (mean(a, 0) - mean(0, 0) + mean(a, b) - mean(0, b)) / 2
    exact = [first, mean(a, b) - mean(0, 0) - first, 0]
    assert (abs(means["contribution"] - exact) <= 4 * means["contribution_se"]).all()
    totals = rows.groupby("measure", sort=False)[["uplift", "share"]].sum()
    assert totals["uplift"].to_numpy() == pytest.approx(measured(scenario)["uplift"].to_numpy())
    assert totals["share"].to_numpy() == pytest.approx(1)


def test_tables_agree_with_one_another():
    tables = engine.vine(USUAL)
    presets = tables["vine_presets"].query("preset == 'gumbel-independence-frank'")
    assert presets["value"].tolist() == measured(USUAL)["value"].tolist()
    tail = tables["vine_tail"].query("dependence == 'vine'").set_index("probability")
    assert tail["loss"][0.01] == measured(USUAL)["value"]["var_99"]
    shares = tables["vine_distribution"].groupby("dependence")["share"].sum()
    assert shares.to_numpy() == pytest.approx(1)
    assert tables["vine_distribution"]["share"].max() < 0.1  # No spike.
    assert tables["vine_notes"].empty


def test_the_cap_is_applied_and_reported():
    fixed = {"distribution": "fixed", "mean": 1}
    scenario = BARE.edit(
        "vine", pd={"distribution": "exponential", "mean": 0.5}, lgd=fixed, ead=fixed
    )
    rows = measured(scenario)["value"]
    assert rows["mean"] == pytest.approx(0.5 * (1 - np.exp(-2)), rel=1e-4)
    assert rows["var_95"] == rows["es_99.9"] == 1
    assert f"{np.exp(-2):.2%} of draws" in notes(scenario)


def test_what_cannot_be_measured_is_blank_with_its_reason():
    few = USUAL.edit("vine", samples=1000)
    assert measured(few)["value"].isna().tolist() == ["99.9" in name for name in MEASURES]
    assert "VaR and expected shortfall at 99.9% need" in notes(few)
    nothing = USUAL.edit("vine", ead={"distribution": "fixed", "mean": 0})
    assert (measured(nothing)["value"] == 0).all()
    assert measured(nothing)["uplift"].isna().all()
    assert "no uplift" in notes(nothing)
    assert "too heavy" in notes(USUAL.edit("vine", "ead", sigma=3))


@pytest.mark.parametrize("integration", ["trapezoid", "end"])
@pytest.mark.parametrize("terms", [{}, {"netting": False}, {"margined": True, "threshold": 1e5}])
def test_the_books_margins_give_its_cva(terms, integration):
    trades = [books.trade(), books.trade(trade_id="R", direction="receiver", notional=4e6)]
    scenario = books.scenario(trades, [books.netting_set(**terms)])
    scenario = scenario.edit("xva", integration=integration).edit(vine=LINKED)
    cva = engine.xva(scenario)["xva"]["cva"][0]
    assert results.margins(open_study(scenario))["mean"].prod() == pytest.approx(cva, rel=1e-7)
    mean = measured(scenario, "independent").loc["mean"]
    assert mean.value == pytest.approx(cva, abs=4 * mean.value_se)


def test_exposure_on_one_date_has_the_profiles_quantile():
    scenario = books.scenario(step="12M").edit("xva", integration="end")
    scenario = scenario.edit(vine=LINKED | {"horizon_years": 1})
    pd_margin, _, ead = open_study(scenario).model.margins
    assert pd_margin.mean == pytest.approx(1 - np.exp(-0.02))
    year = engine.exposure(scenario)["exposure_profile"].iloc[1]
    assert ead.moments()[0] == pytest.approx(year.discounted_ee)
    # PFE is not discounted, and a year's discounting is about 3% where this swap is worth most.
    assert ead.quantile(np.array([0.95]))[0] == pytest.approx(0.97 * year.pfe, rel=0.015)


def test_only_the_chosen_netting_sets_caveats_come_with_its_exposure():
    trades = [books.trade(), books.trade(trade_id="S", netting_set="SHORT", maturity="2026-04-15")]
    sets = [books.netting_set(), books.netting_set(netting_set="SHORT")]
    scenario = books.on_grid(books.scenario(trades, sets))
    assert "dates fall before the last payment" in notes(
        scenario.edit(vine=LINKED | {"netting_set": "SHORT"})
    )
    other = engine.vine(scenario.edit(vine=LINKED | {"netting_set": "NS"}))["vine_notes"]
    assert "SHORT" not in other["subject"].tolist()


def test_what_the_book_lacks_is_named():
    scenario = books.scenario().edit(vine=LINKED)
    no_curve = scenario.edit("counterparties", "CPTY", hazard_rate=None)
    wide = {"distribution": "gamma", "mean": 0.01, "std": 0.3, "centred": True}
    for broken, message in [
        (BARE, r"no \[vine\] section"),
        (BARE.edit(vine=LINKED), "has no trades"),
        (scenario.edit("vine", netting_set="GONE"), "GONE.*Name NS"),
        (no_curve, "no credit curve for CPTY"),
        (engine.load("example-bank").edit(vine=LINKED), "is needed by a margin"),
        (scenario.edit("vine", lgd=wide), "too widely spread to have a mean of 60.00%"),
        (BARE.edit("vine", lgd={"fit": True}), "has 0 values"),
    ]:
        with pytest.raises(engine.InputError, match=message):
            engine.vine(broken)
    assert "Few dates fall" in notes(books.on_grid(scenario).edit("vine", horizon_years=0.3))
    assert "are not used" in notes(USUAL.edit("vine", horizon_years=1))
    assert "all dates weigh the same" in notes(no_curve.edit("vine", pd={"mean": 0.1}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pd_lgd": {"family": "gumbel"}}, "pd_lgd.family.*no strength"),
        ({"pd_lgd": {"tau": 0.5}}, "pd_lgd.tau.*independent pair"),
        ({"pd_lgd": {"family": "joe", "tau": 0.5, "parameter": 2}}, "both tau and parameter"),
        ({"pd_lgd": {"family": "gumbel", "parameter": 0.5}}, "1 or more"),
        ({"pd_lgd": {"family": "clayton", "parameter": 300}}, "Kendall's τ of 0.9934"),
        ({"pd_lgd": {"family": "gumbel", "tau": 0.5, "rotation": 90}}, "tau is positive"),
        ({"pd_lgd": {"family": "frank", "tau": 0.5, "rotation": 180}}, "not a rotation of frank"),
        ({"pd_lgd": {"family": "frank", "tau": 0.5, "degrees_of_freedom": 4}}, "Remove it"),
        ({"pd_lgd": {"family": "comonotonic"}}, "is not one of"),
        ({"lgd_ead": {"family": "frank", "tau": 0.2}}, "pd_ead and lgd_ead_given_pd"),
        ({"pd": {"mean": 2}}, r"pd.mean.*above 1 \(100%\)"),
        ({"pd": {"mean": 0}}, "no room to vary"),
        ({"lgd": {"a": 3, "mean": 0.5}}, "a and b, or mean and std"),
        ({"lgd": {"mean": 0.5, "std": 0.5}}, "out of reach"),
        ({"lgd": {"a": 3, "b": 2, "fit": True}}, "fit is on"),
        ({"ead": {"distribution": "exposure", "mu": 1}}, "no parameter"),
        ({"samples": 10**8}, "above 10,000,000"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(engine.InputError, match=message):
        BARE.edit(vine=keys)


def test_the_files_form_is_read_saved_and_reopened(tmp_path):
    (tmp_path / "scenario.toml").write_text(
        """format = 2
        name = "Untitled"
        valuation_date = 2026-01-15
        currency = "EUR"
        [vine]
        samples = 100000
        pd = { distribution = "truncated-exponential", mean = "2%" }
        lgd = { distribution = "beta", a = 3, b = 2 }
        ead = { distribution = "lognormal", mu = 0, sigma = 0.5 }
        pd_lgd = { family = "gumbel", tau = 0.5 }
        pd_ead = { family = "frank", tau = 0.4 }
        lgd_ead_given_pd = { family = "independence" }"""
    )
    assert engine.load(tmp_path) == USUAL
    third = {"family": "student", "parameter": -0.3, "degrees_of_freedom": 5}
    scenario = engine.load("example-bank").edit(
        vine=LINKED | {"root": "ead", "pd_lgd_given_ead": third, "netting_set": "ALDER-CSA"}
    )
    engine.save(scenario, tmp_path / "saved.zip")
    assert engine.load(tmp_path / "saved.zip") == scenario


def pair(family, tau, turned):
    if family == "independence":
        return Pair()
    return Pair(family=family, tau=tau, rotation=180 * (turned and family in ("gumbel", "joe")))


PAIRS = st.builds(pair, st.sampled_from(PAIR_FAMILIES), st.floats(-0.99, 0.99), st.booleans())


@settings(max_examples=25)
@given(st.sampled_from(["pd", "lgd", "ead"]), st.tuples(PAIRS, PAIRS, PAIRS))
def test_any_vine_keeps_its_margins_and_orders_its_measures(root, pairs):
    fixed = {"distribution": "fixed", "mean": 1}
    scenario = BARE.edit("vine", samples=10_000, pd=fixed, lgd=fixed, **rooted(root, pairs))
    rows = measured(scenario)
    assert rows["value"]["mean"] == pytest.approx(np.exp(0.125), abs=5 * rows["value_se"]["mean"])
    var, es = rows["value"][2:5].to_numpy(), rows["value"][5:].to_numpy()
    assert (np.diff(var) > 0).all()
    assert (es > var).all()


def test_the_manual_names_every_input_and_result():
    scenario = USUAL.edit(loss_history=engine.load("example-bank").loss_history)
    tables, text = engine.vine(scenario), (APP_ROOT / "docs" / "vine.md").read_text("utf-8")
    names = {*tables, *(re.sub("_se$", "", name) for table in tables.values() for name in table)}
    names |= {name for record in (Vine, *nested(Vine).values()) for name in columns(record)}
    assert sorted(name for name in names if f"`{name}`" not in text) == []
    other = engine.vine(books.scenario().edit(vine=LINKED, loss_history=scenario.loss_history))
    for name, table in tables.items():
        pd.testing.assert_series_equal(other[name].dtypes, table.dtypes)


def test_a_drop_at_default_is_left_out_and_said_to_be():
    scenario = engine.load("em-cross-currency").edit("simulation", paths=1000).edit(vine=LINKED)
    row = engine.xva(scenario)["xva"].iloc[0]
    mean = results.margins(open_study(scenario))["mean"].prod()
    assert mean == pytest.approx(row.cva_independent, rel=1e-7)
    assert mean < row.cva
    assert "drops at default" in notes(scenario)


def test_a_credit_models_cautions_reach_the_vine():
    firm = {"assets": 100, "asset_volatility": 0.1, "face": 95, "maturity_years": 1, "rate": 0.05}
    scenario = books.scenario().edit(credit_models=[{"name": "M", "model": "merton"} | firm])
    scenario = scenario.edit("counterparties", "CPTY", credit_model="M").edit(vine=LINKED)
    assert "as if the debt were rolled over" in notes(scenario)


@pytest.mark.parametrize("mean", [0.03, 0.3, 0.4995, 0.5, 0.57, 0.99])
def test_the_usual_pd_keeps_any_mean_without_a_cap(mean):
    fixed = {"distribution": "fixed", "mean": 1}
    scenario = BARE.edit("vine", pd={"mean": mean}, lgd=fixed, ead=fixed, samples=50_000)
    rows, tables = measured(scenario)["value"], engine.vine(scenario)
    assert rows["mean"] == pytest.approx(mean, rel=1e-3)
    assert rows["std"] == pytest.approx(tables["vine_margins"]["std"][0], rel=1e-2)
    assert rows["es_99.9"] < 1 and tables["vine_notes"].empty


def test_format_1_keeps_its_capped_exponential(tmp_path):
    heading = 'format = 1\nvaluation_date = 2026-01-15\ncurrency = "EUR"\n'
    (tmp_path / "scenario.toml").write_text(heading + "[vine]\npd = { mean = 0.5 }")
    assert engine.load(tmp_path).vine.pd.distribution == "exponential"
