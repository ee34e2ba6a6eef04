"""Fits to loss_history: each margin by maximum likelihood, and the PD-LGD copula on ranks."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.analyses.tables import stack
from engine.files.loading import load_example
from engine.models.copulas import FAMILIES, Copula
from engine.models.vine.margins import FITTED, Continuous
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.scenario import Scenario
from engine.scenario.faults import refusal
from engine.scenario.vine import DISTRIBUTIONS, PAIR_FAMILIES, VARIABLES, LossYear

FEWEST_ROWS, MOST_ROWS = 8, 20_000
RESAMPLES, MOST_RESAMPLED_ROWS = 200, 250
PARAMETER_COLUMNS = ("a", "b", "mu", "sigma", "rho")


def illustrative_history() -> tuple[LossYear, ...]:
    """The illustrative loss history that comes with the example bank."""
    return load_example("example-bank").loss_history


def _value(row: LossYear, variable: str) -> float | None:
    if variable == "lgd" and row.lgd is None and row.recovery is not None:
        return 1 - row.recovery
    value: float | None = getattr(row, variable)
    return value


def observed(scenario: Scenario, *variables: str) -> FloatArray:
    """A column for each variable, from the rows that have them all."""
    rows = [[_value(row, name) for name in variables] for row in scenario.loss_history]
    return np.array([row for row in rows if None not in row], float).reshape(-1, len(variables))


def _size_obstacle(count: int) -> str | None:
    if FEWEST_ROWS <= count <= MOST_ROWS:
        return None
    return f"has {count:,} values, and a fit takes {FEWEST_ROWS} to {MOST_ROWS:,}"


def margin_obstacle(values: FloatArray, distribution: str) -> str | None:
    """Why this distribution cannot be fitted to the values, or None if it can."""
    return _size_obstacle(len(values)) or FITTED[distribution].obstacle(values)


def fitted_margin(scenario: Scenario, variable: str, distribution: str) -> Continuous:
    """A distribution fitted to one column of loss_history. Raises `InputError` if it cannot be."""
    values = observed(scenario, variable)[:, 0]
    if obstacle := margin_obstacle(values, distribution):
        remedy = f"Mend the table, choose another distribution, or turn off vine.{variable}.fit."
        raise refusal("loss_history", f"{obstacle}, so no {distribution} fits", remedy, variable)
    return FITTED[distribution].fit(values)


def parameter_columns(parameters: dict[str, float]) -> dict[str, float]:
    """A value for each of `PARAMETER_COLUMNS`, which is NaN where the margin has none."""
    return {name: float(parameters.get(name, np.nan)) for name in PARAMETER_COLUMNS}


def margin_fits(scenario: Scenario) -> pd.DataFrame:
    """Every distribution on offer, best first for each variable that the history has."""

    def row(variable: str, name: str, values: FloatArray) -> dict[str, Any]:
        obstacle = margin_obstacle(values, name)
        mean = std = likelihood = distance = np.nan
        parameters: dict[str, float] = {}
        if not obstacle:
            fit = FITTED[name].fit(values)
            (mean, std), parameters = fit.moments(), fit.parameters
            likelihood = fit.log_density(values).sum()
            gaps = fit.cdf(np.sort(values)) - (np.arange(len(values)) + 0.5) / len(values)
            distance = np.abs(gaps).max() + 0.5 / len(values)
        return {
            "variable": variable,
            "distribution": name,
            "mean": mean,
            "std": std,
            **parameter_columns(parameters),
            "log_likelihood": likelihood,
            "aic": 2 * len(parameters) - 2 * likelihood,
            "ks_distance": distance,
            "note": f"No fit: {variable} {obstacle}." if obstacle else "",
        }

    rows = []
    for variable in VARIABLES:
        values = observed(scenario, variable)[:, 0]
        if len(values) or variable != "ead":
            fits = [
                row(variable, name, values) for name in DISTRIBUTIONS[variable] if name in FITTED
            ]
            rows += sorted(fits, key=lambda fit: np.nan_to_num(fit["aic"], nan=np.inf))
    return stack(rows)


def pseudo_observations(points: FloatArray) -> FloatArray:
    """Ranks over n + 1, by column. Ties share their mean rank."""
    ranks = [
        np.searchsorted(np.sort(column), column, "left")
        + np.searchsorted(np.sort(column), column, "right")
        for column in points.T
    ]
    return np.asarray((np.column_stack(ranks) + 1) / (2 * (len(points) + 1)))


def copula_obstacle(points: FloatArray) -> str | None:
    """Why these pairs of PD and LGD have no fit, if they have none."""
    return _size_obstacle(len(points)) or (
        None if np.ptp(points, axis=0).all() else "has a PD or an LGD that never varies"
    )


class _Fit(NamedTuple):
    copula: Copula
    log_likelihood: float
    aic: float


@dataclass(frozen=True)
class CopulaFit:
    """A copula fitted to the history, with the results of its bootstrap.

    `resampled` is τ in each resample, and `wins` the share of them in which this fit is best.
    """

    copula: Copula
    log_likelihood: float
    aic: float
    resampled: FloatArray
    wins: float

    @property
    def tau_interval(self) -> tuple[float, float]:
        """The 95% bootstrap interval of Kendall's τ."""
        low, high = np.quantile(self.resampled, (0.025, 0.975))
        return float(low), float(high)


def _at_the_peak(fit: Any, ranks: FloatArray) -> _Fit:
    """pyvinecopulib looks for one parameter only within 0.1 of the sample's own τ. Where the
    likelihood still rises there, as it does for a family that fits badly, the search goes on.
    """
    from scipy.optimize import minimize_scalar

    if fit.family.name == "indep":
        return _Fit(Copula("independence"), 0.0, 0.0)
    (theta, *nu), best = fit.parameters.ravel(), fit.loglik()
    low, high = fit.parameters_lower_bounds[0, 0] + 1e-5, fit.parameters_upper_bounds[0, 0] - 1e-5

    def misfit(parameter: float) -> float:
        fit.parameters = np.array([[min(max(parameter, low), high)]])
        return -float(fit.loglik(ranks))

    if not nu and min(misfit(theta - 1e-3), misfit(theta + 1e-3)) < -best - 1e-6:
        peak = minimize_scalar(misfit, bounds=(low, high), method="bounded")
        theta, best = (peak.x, -peak.fun) if -peak.fun > best else (theta, best)
    copula = Copula(fit.family.name, min(max(theta, low), high), fit.rotation, *nu)
    return _Fit(copula, float(best), 2 * (1 + len(nu)) - 2 * float(best))


def _fit_each(points: FloatArray) -> list[_Fit]:
    """A fit for each family, and for each tail of those that rotate.

    A family that rotates has one sign of τ for each rotation, so the likelier of two is kept.
    """
    import pyvinecopulib as pv

    ranks, fits = np.asfortranarray(pseudo_observations(points)), []
    for name in PAIR_FAMILIES:
        family = getattr(pv.BicopFamily, "indep" if name == "independence" else name)
        for rotations in ((0, 90), (180, 270)) if FAMILIES[name].ROTATES else ((0,),):
            tried = [pv.Bicop(family=family, rotation=each).fit(ranks) for each in rotations]
            fits.append(_at_the_peak(max(tried, key=lambda fit: fit.loglik()), ranks))
    return fits


@stage
def fit_copulas(points: FloatArray, seed: int) -> tuple[CopulaFit, ...]:
    """Best first by AIC. Rows are resampled with replacement, ranked afresh and fitted again."""
    fits, random = _fit_each(points), np.random.default_rng(seed)
    taus, wins = np.full((RESAMPLES, len(fits)), np.nan), np.full(len(fits), np.nan)
    if len(points) <= MOST_RESAMPLED_ROWS:
        wins[:] = 0
        for row in track(range(RESAMPLES), "Fitting resampled histories"):
            while copula_obstacle(resample := random.choice(points, len(points))):
                pass
            refits = _fit_each(resample)
            taus[row] = [fit.copula.tau for fit in refits]
            wins[np.argmin([fit.aic for fit in refits])] += 1
    ranked = (
        CopulaFit(*fit, tau, won / RESAMPLES)
        for fit, tau, won in zip(fits, taus.T, wins, strict=True)
    )
    return tuple(sorted(ranked, key=lambda fit: fit.aic))
