"""The vine's result tables. Each runs only the simulations that it needs."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.tables import stack
from engine.analyses.vine import history
from engine.analyses.vine.measures import MEASURES, Summary, interval, ratio
from engine.analyses.vine.presets import PRESETS
from engine.analyses.vine.study import INDEPENDENT, Study
from engine.models.copulas import Copula
from engine.models.vine.margins import share_above_one
from engine.models.vine.sampler import PAIRS, Vine, fractions, random_bits, sobol_bits
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.scenario.vine import MOST_TAU, VARIABLES, copula_of

_BINS = 50
_SAMPLE = 1500
_TAU_POINTS, _TAU_CELLS = 1 << 15, 256


def _both(study: Study) -> dict[str, Summary]:
    return {"vine": study.simulate(), "independent": study.simulate(INDEPENDENT)}


def _measured(study: Study, simulated: Summary) -> dict[str, Any]:
    independent = study.simulate(INDEPENDENT).measures
    return {
        "measure": list(MEASURES),
        **interval("value", simulated.measures),
        **interval("uplift", ratio(simulated.measures - independent, independent), "uplift_"),
    }


def summary(study: Study) -> pd.DataFrame:
    """The loss measures, with a row for the vine and one for independence."""
    return stack({"dependence": name, **_measured(study, s)} for name, s in _both(study).items())


def distribution(study: Study) -> pd.DataFrame:
    """Histograms on common bins of equal ratio, since losses span several powers of ten.

    The first bin runs from 0, and holds the draws that lose nothing or next to it.
    """
    thinned = {name: each.thinned for name, each in _both(study).items()}
    losses = np.concatenate([each[each > 0] for each in thinned.values()])
    top = 1.01 * losses.max(initial=0) or 1.0
    least = np.quantile(losses, 0.01) if len(losses) else 0.0
    edges = np.append(0, np.geomspace(np.clip(least, top / 1e6, top / 10), top, _BINS))
    return stack(
        {
            "dependence": name,
            "from": edges[:-1],
            "to": edges[1:],
            "share": np.histogram(values, edges)[0] / len(values),
        }
        for name, values in thinned.items()
    )


def tail(study: Study) -> pd.DataFrame:
    """The quantiles in the loss's tail with their intervals, for the vine and for independence."""
    return stack(
        {"dependence": name, "probability": each.tail_probabilities, **interval("loss", each.tail)}
        for name, each in _both(study).items()
    )


def margins(study: Study) -> pd.DataFrame:
    """A row each for PD, LGD and EAD: its distribution, moments and parameters."""
    return stack(
        {
            "variable": variable,
            "distribution": margin.NAME,
            **dict(zip(("mean", "std"), map(float, study.moments(variable)), strict=True)),
            **history.parameter_columns(margin.parameters),
            "uncapped_mean": float(margin.moments()[0]),
            "share_capped": 0.0 if variable == "ead" else share_above_one(margin),
        }
        for variable, margin in zip(VARIABLES, study.model.margins, strict=True)
    )


@stage
def implied_tau(vine: Vine) -> float:
    """Kendall's τ = 4 E[C(U, V)] − 1 of the pair without the root, when the root is not known."""
    shift = random_bits(0, 1)[:, 0]
    drawn = vine.uniforms(fractions(sobol_bits(_TAU_POINTS), shift))
    rows, columns = ((u * _TAU_CELLS).astype(int) for at, u in enumerate(drawn) if at != vine.root)
    mass = np.bincount(rows * _TAU_CELLS + columns, minlength=_TAU_CELLS**2) / _TAU_POINTS
    below = mass.reshape(_TAU_CELLS, _TAU_CELLS)
    for axis in (0, 1):  # To the middle of each cell.
        below = below.cumsum(axis) - below / 2
    return round(float(4 * mass @ below.ravel() - 1), 3) + 0.0


def _described(copula: Copula) -> dict[str, Any]:
    lower, upper = copula.tail_dependence
    return {
        "family": copula.family,
        "rotation": copula.rotation,
        "parameter": np.nan if copula.family == "independence" else copula.parameter,
        "degrees_of_freedom": copula.degrees_of_freedom if copula.family == "student" else np.nan,
        "tau": float(copula.tau),
        "lower_tail": lower,
        "upper_tail": upper,
    }


def pairs(study: Study) -> pd.DataFrame:
    """A row for each pair copula, with the unconditional τ that the vine implies for the pair."""
    vine = study.model.vine
    return stack(
        {
            "pair": key,
            **_described(copula),
            "implied_tau": float(copula.tau) if vine.root in pair else implied_tau(vine),
        }
        for key, pair, copula in zip(study.pair_keys, PAIRS, vine.copulas, strict=True)
    )


def _drawn(study: Study, w: FloatArray) -> dict[str, FloatArray]:
    uniforms = study.model.vine.uniforms(w)
    values = study.model.components(uniforms)
    return (
        {f"u_{name}": u for name, u in zip(VARIABLES, uniforms, strict=True)}
        | dict(zip(VARIABLES, values, strict=True))
        | {"loss": np.prod(values, axis=0)}
    )


def sample(study: Study) -> pd.DataFrame:
    """A few draws to plot. They are plainly random, since Sobol points show their lattice."""
    bits = random_bits(study.scenario.simulation.seed, _SAMPLE)
    return pd.DataFrame(_drawn(study, fractions(bits, np.zeros(3, np.uint64))))


def worked_draw(study: Study) -> dict[str, float]:
    """A bad year at the root, and ordinary luck in the other two."""
    w = np.insert([0.6, 0.7], study.model.vine.root, 0.99)[:, None]
    steps = {f"w_{name}": row for name, row in zip(VARIABLES, w, strict=True)} | _drawn(study, w)
    return {name: float(values[0]) for name, values in steps.items()}


def attribution(study: Study) -> pd.DataFrame:
    """Shapley values: a pair's effect, averaged over the six orders of switching the pairs on."""
    vine, choices = study.model.vine, list(itertools.product((False, True), repeat=3))
    measured = {
        kept: study.simulate(vine.keeping(kept)).measures
        for kept in track(choices, "Switching pairs on and off")
    }
    nothing, everything = measured[choices[0]], measured[choices[-1]]

    def effect(at: int, others: tuple[bool, ...]) -> FloatArray:
        return measured[(*others[:at], True, *others[at + 1 :])] - measured[others]

    def row(at: int) -> dict[str, Any]:
        shapley = np.add.reduce(
            [effect(at, kept) / (3 * math.comb(2, sum(kept))) for kept in choices if not kept[at]]
        )
        share = ratio(shapley, everything - nothing).mean(axis=1)
        return {
            "pair": study.pair_keys[at],
            "measure": list(MEASURES),
            **interval("contribution", shapley),
            "uplift": ratio(shapley, nothing).mean(axis=1),
            "share": share,
            "alone": effect(at, choices[0]).mean(axis=1),
        }

    return stack(map(row, range(3)))


def presets(study: Study) -> pd.DataFrame:
    """The loss measures under each preset vine, with this study's margins."""
    vines = {name: Vine(0, tuple(map(copula_of, pairs))) for name, pairs in PRESETS.items()}
    return stack(
        {"preset": name, **_measured(study, study.simulate(vines[name]))}
        for name in track(list(vines), "Simulating the presets")
    )


def copula_fits(study: Study) -> tuple[history.CopulaFit, ...]:
    """The copulas fitted to the history of PD and LGD. There are none if it allows no fit."""
    points = history.observed(study.scenario, "pd", "lgd")
    if history.copula_obstacle(points):
        return ()
    return history.fit_copulas(points, study.scenario.simulation.seed)


def fits(study: Study) -> pd.DataFrame:
    """A row for each fitted copula, with its τ interval, AIC and Akaike weight."""
    ranked = copula_fits(study)
    odds = np.exp([(ranked[0].aic - fit.aic) / 2 for fit in ranked])
    return stack(
        {
            **_described(fit.copula),
            **dict(zip(("tau_low", "tau_high"), fit.tau_interval, strict=True)),
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "weight": weight,
            "wins": fit.wins,
        }
        for fit, weight in zip(ranked, odds / odds.sum(), strict=True)
    )


def fit_range(study: Study) -> pd.DataFrame:
    """The loss with the best dependent fit on PD-LGD, at its τ and at each end of its interval."""
    best = next(fit for fit in copula_fits(study) if fit.copula.family != "independence")
    fitted, vine, (low, high) = best.copula, study.model.vine, best.tau_interval

    def row(point: str, tau: float) -> dict[str, Any]:
        values = np.full(len(MEASURES), np.nan)
        if vine.root in PAIRS[0] and math.isfinite(tau):
            tau = min(max(tau, -MOST_TAU), MOST_TAU)
            copula = Copula.from_tau(fitted.family, tau, fitted.rotation, fitted.degrees_of_freedom)
            changed = replace(vine, copulas=(copula, *vine.copulas[1:]))
            values = study.simulate(changed).measures.mean(axis=1)
        described = {"point": point, "family": fitted.family, "tau": tau}
        return described | {"measure": list(MEASURES), "value": values}

    return stack([row("low", low), row("fit", float(fitted.tau)), row("high", high)])
