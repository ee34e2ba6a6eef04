"""The backtest analysis."""

from collections.abc import Iterator, Sequence
from itertools import product
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.backtest.estimation import MODELS
from engine.analyses.backtest.forecasts import MEASURES, distributions, narrowing, value_at
from engine.analyses.backtest.study import Study, study_of
from engine.analyses.backtest.thresholds import AMBER, RED, Statistics, fewest_for, lights, p_values
from engine.analyses.tables import Tables, notes_table, stack
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.progress import track
from engine.scenario import Scenario

LIGHTS = ("above_light", "below_light", "uniformity_light")
_BARS = 10
_CONE_MONTHS = 48


def _dates(study: Study, days: IntArray) -> Any:
    return np.array(study.past.days, "datetime64[us]")[days]


def _tests(study: Study, model: str) -> Iterator[tuple[dict[str, Any], Statistics, Statistics]]:
    """For each measure and horizon: its labels, the subjects' statistics, and a right model's."""
    scores, right = study.forecasts(model).scores, study.right_model()
    for (m, measure), (h, horizon) in product(enumerate(MEASURES), enumerate(study.horizons)):
        rows = study.known(horizon) - study.settings.window_months
        labels = {"model": model, "measure": measure, "horizon_months": horizon}
        yield labels, Statistics.of(scores[m, rows, :, h].T, study.limit), right[h][m]


def _summary(study: Study, model: str) -> Iterator[dict[str, Any]]:
    for labels, seen, right in _tests(study, model):
        counts = np.concatenate([right.above, right.below])  # The two sides have one law.
        forecasts = len(study.known(labels["horizon_months"]))
        above, below = p_values(counts, seen.above), p_values(counts, seen.below)
        uniformity = p_values(right.distance, seen.distance)
        yield labels | {
            "subject": [subject.name for subject in study.subjects],
            "forecasts": forecasts,
            "separate_periods": -(-forecasts // labels["horizon_months"]),
            "expected": forecasts * (1 - study.quantile),
            "amber_from": fewest_for(counts, AMBER),
            "red_from": fewest_for(counts, RED),
            "above": seen.above,
            "above_p": above,
            "above_light": lights(above),
            "below": seen.below,
            "below_p": below,
            "below_light": lights(below),
            "distance": seen.distance,
            "uniformity_p": uniformity,
            "uniformity_light": lights(uniformity),
        }


def _ranks(study: Study, model: str) -> Iterator[dict[str, Any]]:
    def bars(statistics: Statistics) -> FloatArray:
        return np.asarray(statistics.shares.reshape(len(statistics.shares), _BARS, -1).sum(axis=2))

    for labels, seen, right in _tests(study, model):
        low, high = np.quantile(bars(right), [0.025, 0.975], axis=0)
        for subject, shares in zip(study.subjects, bars(seen), strict=True):
            yield labels | {
                "subject": subject.name,
                "rank_from": np.arange(_BARS) / _BARS,
                "rank_to": np.arange(1, _BARS + 1) / _BARS,
                "share": shares,
                "share_low": low,
                "share_high": high,
            }


def _forecasts(study: Study, model: str) -> Iterator[dict[str, Any]]:
    from scipy.special import ndtr

    made = study.forecasts(model)
    for (m, measure), (h, horizon), (s, subject) in product(
        enumerate(MEASURES), enumerate(study.horizons), enumerate(study.subjects)
    ):
        days = study.known(horizon)
        at = m, days - study.settings.window_months, s, h
        yield {
            "model": model,
            "measure": measure,
            "horizon_months": horizon,
            "subject": subject.name,
            "date": _dates(study, days),
            "low": made.low[at],
            "median": made.median[at],
            "high": made.high[at],
            "outcome": made.outcomes[at[1:]],
            "rank": ndtr(made.scores[at]),
        }


def _fits(study: Study, model: str) -> Iterator[dict[str, Any]]:
    rows = study.days - study.settings.window_months
    values = {n: each[rows] for n, each in study.forecasts(model).estimates.parameters.items()}
    values["price_of_risk"] = study.past.prices_of_risk[study.days]
    for name, each in values.items():
        yield {"model": model, "parameter": name, "date": _dates(study, study.days), "value": each}


def _scores(summary: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for (model, measure), rows in summary.groupby(["model", "measure"], sort=False):
        shown = rows[list(LIGHTS)].to_numpy()
        yield {
            "model": model,
            "measure": measure,
            **{colour: int((shown == colour).sum()) for colour in ("green", "amber", "red")},
            "share_above": rows["above"].sum() / rows["forecasts"].sum(),
            "share_below": rows["below"].sum() / rows["forecasts"].sum(),
            "distance": rows["distance"].mean(),
        }


def usual_horizon(study: Study) -> int:
    """The horizon to show first: that nearest the one year of EEPE, in months."""
    return int(study.horizons[np.abs(study.horizons - 12).argmin()])


def latest_cone_day(study: Study) -> int:
    """The index of the last day whose whole cone has an outcome, or else of the first day."""
    return int(max(study.known(_CONE_MONTHS), default=study.days[0]))


def cone(study: Study, model: str, day: int) -> pd.DataFrame:
    """The forecast from the day of that index for every month ahead, and the path that followed."""
    past, horizons = study.past, np.arange(1, _CONE_MONTHS + 1)
    values, drifts = distributions(study.forecasts(model).estimates, day, study.subjects, horizons)
    width, quartile = narrowing(horizons, past.averaged), NormalDist().inv_cdf(0.75)
    scores = {"low": -study.limit, "p25": -quartile, "median": 0, "p75": quartile}
    scores["high"] = study.limit
    parts = []
    for measure, price in zip(MEASURES, (0.0, past.prices_of_risk[day]), strict=True):
        for subject, own, drift in zip(study.subjects, values, drifts, strict=True):
            path = subject.outcomes(past, day, np.append(0, horizons))
            bands = {n: value_at(own, price * drift + z * width) for n, z in scores.items()}
            labels = {"model": model, "measure": measure, "subject": subject.name}
            parts.append(
                labels
                | {"date": np.datetime64(past.days[day], "us")}
                | {"horizon_months": np.append(0, horizons)}
                | {name: np.append(path[0], band) for name, band in bands.items()}
                | {"outcome": path}
            )
    return stack(parts)


def describe(study: Study, models: Sequence[str]) -> Tables:
    """The tables for these models. The forecasts and the cone are those of the first."""
    summary = stack(row for m in track(models, "Testing the models") for row in _summary(study, m))
    return {
        "backtest_models": stack(_scores(summary)),
        "backtest_summary": summary,
        "backtest_ranks": stack(row for model in models for row in _ranks(study, model)),
        "backtest_forecasts": stack(_forecasts(study, models[0])),
        "backtest_cone": cone(study, models[0], latest_cone_day(study)),
        "backtest_fits": stack(row for model in models for row in _fits(study, model)),
        "backtest_notes": notes_table(study.notes()),
    }


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has curves, a rate history or a [backtest] section."""
    return bool(scenario.curves or scenario.rate_history or scenario.backtest)


def backtest(scenario: Scenario, *, compare: bool = True) -> Tables:
    """The rate models' forecasts from each past month, set against what followed.

    The history is the scenario's past curves, or else the shipped US Treasury ones.
    `compare=False` tests only the scenario's own model. Raises `InputError`.
    """
    study = study_of(scenario)
    return describe(study, list(dict.fromkeys([study.model, *(MODELS if compare else ())])))
