"""The tables of [cherubini] and [forward]."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from engine.analyses.book.book import check_horizon
from engine.analyses.book.rate_market import rate_model
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.tables import Tables, stack
from engine.analyses.xva.wrong_way import cherubini, links
from engine.analyses.xva.wrong_way.cherubini import SIDES, SwapRates
from engine.market.credit import CreditCurve
from engine.market.curves import flat_curve
from engine.market.options import bachelier
from engine.models.copulas import Copula
from engine.runtime.arrays import FloatArray
from engine.runtime.progress import track
from engine.scenario import Scenario
from engine.scenario.faults import SETTINGS, refusal
from engine.scenario.formulas import Cherubini, Forward

TAUS = (-1.0, -0.8, -0.6, -0.4, -0.2, 0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
VOL_FACTORS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)


def _flat(spread: float, recovery: float) -> CreditCurve:
    return CreditCurve.flat(spread / (1 - recovery), recovery)


def _credit(scenario: Scenario, terms: Cherubini) -> CreditCurve:
    if terms.counterparty is None:
        return _flat(terms.spread, terms.recovery)
    if credit := CreditCurves(scenario).curve(terms.counterparty):
        return credit
    remedy = "Name a counterparty that has one, or remove the key to use the spread."
    raise refusal(SETTINGS, "has no credit curve", remedy, "cherubini.counterparty")


def _swap_rates(scenario: Scenario, terms: Cherubini, vol_factor: float = 1.0) -> SwapRates:
    per_year, curve = terms.payments_per_year, flat_curve(terms.flat_rate)
    swap = cherubini.Swap(terms.maturity_years * per_year, per_year, terms.fixed_rate)
    if terms.distribution == "normal":
        return cherubini.quoted_rates(swap, curve, vol_factor * terms.normal_vol, None)
    if terms.distribution == "rate-model":
        model = rate_model(scenario)
        check_horizon(scenario.currency, model, terms.maturity_years)
        return cherubini.model_rates(swap, model.shocked(model.curve, vol_factor))
    if terms.flat_rate <= 0:
        problem, remedy = "is not positive, as a lognormal rate is", "Use the normal distribution."
        raise refusal(SETTINGS, problem, remedy, "cherubini.flat_rate")
    return cherubini.quoted_rates(swap, curve, vol_factor * terms.lognormal_vol, 0.0)


def _cases(scenario: Scenario, terms: Cherubini) -> dict[str, Copula]:
    return {
        "independent": Copula("independence"),
        "copula": links.with_tau(terms.copula, terms.tau, scenario.xva.degrees_of_freedom),
        "comonotonic": Copula("comonotonic"),
    }


def cherubini_tables(scenario: Scenario, terms: Cherubini) -> Tables:
    """Cherubini's CVA, in total and by period, in basis points of notional."""
    rates, credit = _swap_rates(scenario, terms), _credit(scenario, terms)
    dates = {
        "time": rates.times.copy(),
        "default_probability": cherubini.default_probabilities(rates, credit),
        "lgd": credit.lgd,
        "annuity": rates.annuities.copy(),
        "forward": rates.forwards.copy(),
        "strike": rates.strike,
    }
    profile = stack(
        {"side": side, "dependence": case, **dates}
        | {"cva_bp": 1e4 * cherubini.losses(rates, credit, copula, side)}
        for side in SIDES
        for case, copula in _cases(scenario, terms).items()
    )
    totals = profile.groupby(["side", "dependence"], sort=False)[["cva_bp"]].sum().reset_index()
    return {"cherubini_cva": totals, "cherubini_profile": profile}


def beyond_notional(profile: pd.DataFrame) -> bool:
    """Whether these rows of `cherubini_profile` lose more than the notional at each default."""
    return bool(
        profile["cva_bp"].sum() > 1e4 * profile["lgd"] @ profile["default_probability"] + 1e-6
    )


def cherubini_by_tau(scenario: Scenario, terms: Cherubini, side: str) -> pd.DataFrame:
    """Cherubini's CVA in basis points of notional, for each copula family and Kendall's τ."""
    rates, credit = _swap_rates(scenario, terms), _credit(scenario, terms)

    def cva(family: str, tau: float) -> float:
        copula = links.with_tau(family, tau, scenario.xva.degrees_of_freedom)
        return float(1e4 * cherubini.losses(rates, credit, copula, side).sum())

    return stack(
        {"family": family, "tau": list(TAUS), "cva_bp": [cva(family, tau) for tau in TAUS]}
        for family in track(links.COPULAS, "Comparing copulas")
    )


def cherubini_by_volatility(scenario: Scenario, terms: Cherubini, side: str) -> pd.DataFrame:
    """Cherubini's CVA in basis points of notional, as volatility is scaled by each factor."""
    credit, rows = _credit(scenario, terms), []
    for factor in track(VOL_FACTORS, "Moving volatility"):
        rates = _swap_rates(scenario, terms, factor)
        rows += [
            {"dependence": case, "volatility_factor": factor}
            | {"cva_bp": 1e4 * cherubini.losses(rates, credit, copula, side).sum()}
            for case, copula in _cases(scenario, terms).items()
        ]
    return stack(rows)


def forward_tables(terms: Forward) -> Tables:
    """V(t) ~ N(μt, σ²t) as a share of notional, read at each step's end and not discounted."""
    times = np.linspace(0, terms.maturity_years, terms.steps + 1)
    theirs, ours = (_flat(spread, terms.recovery) for spread in (terms.spread, terms.own_spread))
    mean, deviation = terms.mu * times[1:], terms.sigma * np.sqrt(times[1:])

    def given_default(drift: FloatArray, credit: CreditCurve, rho: float) -> FloatArray:
        defaulted = np.clip(1 - credit.survival(times[1:]), 1e-15, 1 - 1e-15)
        score = np.array([NormalDist().inv_cdf(each) for each in defaulted])
        return bachelier(drift - rho * deviation * score, deviation * np.sqrt(1 - rho**2))

    steps = {
        "time": times[1:],
        "ee": bachelier(mean, deviation),
        "ene": bachelier(-mean, deviation),
        "ee_given_default": given_default(mean, theirs, terms.rho),
        "default_probability": theirs.default_probabilities(times),
        "own_default_probability": ours.default_probabilities(times),
        "ene_given_default": given_default(-mean, ours, terms.own_rho),
        "pfe": np.maximum(mean + NormalDist().inv_cdf(terms.quantile) * deviation, 0.0),
    }
    totals = {
        "cva": theirs.lgd * steps["default_probability"] @ steps["ee_given_default"],
        "cva_independent": theirs.lgd * steps["default_probability"] @ steps["ee"],
        "dva": ours.lgd * steps["own_default_probability"] @ steps["ene_given_default"],
        "dva_independent": ours.lgd * steps["own_default_probability"] @ steps["ene"],
    }
    totals["bcva"] = totals["cva"] - totals["dva"]
    return {"forward_cva": stack([totals]), "forward_profile": stack([steps])}


def forward_by_rho(terms: Forward) -> pd.DataFrame:
    """The forward's CVA at correlations from −1 to 1, in steps of 0.05."""
    rhos = np.linspace(-1, 1, 41).round(2).tolist()
    totals = (forward_tables(replace(terms, rho=rho))["forward_cva"] for rho in rhos)
    return pd.concat(totals, ignore_index=True).assign(rho=rhos)


def formula_tables(scenario: Scenario) -> Tables:
    """The tables of whichever of [cherubini] and [forward] the scenario states."""
    swap = cherubini_tables(scenario, scenario.cherubini) if scenario.cherubini else {}
    return swap | (forward_tables(scenario.forward) if scenario.forward else {})
