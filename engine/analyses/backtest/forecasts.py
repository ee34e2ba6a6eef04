"""A model's forecast from one past day, and where each outcome fell within it.

Nothing is simulated. A subject rises with one standard normal variable z, so its values on a grid
of z are its whole distribution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.backtest.estimation import Estimates, estimate
from engine.analyses.backtest.past import MONTH, Past, years
from engine.analyses.backtest.subjects import Subject
from engine.models import lattice
from engine.models.black_karasinski import BlackKarasinski
from engine.models.historical_measure import mean_state
from engine.models.lattice import Z
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.progress import track

MEASURES = ("risk-neutral", "historical")


def _lognormal_bonds(model: BlackKarasinski, horizons: IntArray, due: IntArray) -> FloatArray:
    """ln P shaped (horizons, bonds, z), from a lattice with steps of up to six months."""
    months = np.unique([*range(0, due.max(), 6), *horizons, *due.ravel()])
    grid = lattice.Grid.of(model.process, MONTH * months)
    table = lattice.log_bonds(grid, grid.fit(model.hazard(MONTH * months))[0])
    rows = lattice.bond_row(months.searchsorted(horizons)[:, None], months.searchsorted(due))
    return np.asarray(table[rows] + model.shift * MONTH * (due - horizons[:, None])[..., None])


def _gaussian_bonds(
    model: RateModel, horizons: IntArray, due: IntArray
) -> tuple[FloatArray, FloatArray]:
    """ln P at the mean state, and its fall for one standard deviation of each factor.

    Shaped (horizons, bonds) and (factors, horizons, bonds).
    """
    t = years(horizons[:, None])
    states = np.multiply.outer(
        np.eye(model.factors, model.factors + 1, 1), model.state_deviation(t)
    )
    logs = np.log(model.bond_price(t, years(due), states if model.factors > 1 else states[0]))
    return logs[0], logs[0] - logs[1:]


def distributions(
    estimates: Estimates, day: int, subjects: Sequence[Subject], horizons: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Each subject's values, shaped (subjects, horizons, z), and the mean of its z if λ = 1.

    With two factors, z is the combination that moves the subject. That is exact for a rate. For a
    swap it leaves out the other combination, which acts only through convexity.
    """
    model, t = estimates.on(day), years(horizons)
    maturities = [subject.maturities(horizons) for subject in subjects]
    ends = np.cumsum([each.shape[1] for each in maturities])
    drift = mean_state(model, t) / model.state_deviation(t)
    if isinstance(model, BlackKarasinski):
        table = _lognormal_bonds(model, horizons, np.hstack(maturities))
    else:
        centre, falls = _gaussian_bonds(model, horizons, np.hstack(maturities))
    values, drifts = [], []
    for subject, start, end in zip(subjects, (0, *ends), ends, strict=False):
        flows, own = subject.flows(estimates.past, day, horizons), slice(start, end)
        if isinstance(model, BlackKarasinski):
            values.append(subject.values(flows, table[:, own]))
            drifts.append(drift[0])
            continue
        slopes = np.vecdot(falls[..., own], flows * np.exp(centre[:, own]))
        direction = slopes / np.sqrt((slopes**2).sum(axis=0) + 1e-300)
        along = (falls[..., own] * direction[..., None]).sum(axis=0)
        values.append(subject.values(flows, centre[:, own, None] - along[..., None] * Z))
        drifts.append((drift * direction).sum(axis=0))
    return np.maximum.accumulate(values, axis=-1), np.array(drifts)


def narrowing(horizons: IntArray, averaged: bool) -> FloatArray:
    """The deviation of a move between two monthly averages, over that between two single days."""
    return np.sqrt(1 - 1 / (3 * horizons)) if averaged else np.ones(len(horizons))


def value_at(values: FloatArray, z: FloatArray) -> FloatArray:
    """Each distribution's value at its own z, interpolated from its `values` on the grid `Z`."""
    position = np.clip((z - Z[0]) / (Z[1] - Z[0]), 0, len(Z) - 1.000001)[..., None]
    low, high = (np.take_along_axis(values, position.astype(int) + k, -1) for k in (0, 1))
    return np.asarray(low + position % 1 * (high - low))[..., 0]


def _z_of(values: FloatArray, outcomes: FloatArray) -> FloatArray:
    """The inverse of `value_at`, held to the ends of the grid."""
    below = np.clip((values < outcomes[..., None]).sum(axis=-1) - 1, 0, len(Z) - 2)
    low, high = (np.take_along_axis(values, below[..., None] + k, -1)[..., 0] for k in (0, 1))
    share = np.clip((outcomes - low) / np.maximum(high - low, 1e-30), 0, 1)
    return np.asarray(Z[below] + share * (Z[1] - Z[0]))


@dataclass(frozen=True)
class Forecasts:
    """A model's forecasts from every day that has a whole window behind it.

    `outcomes` are shaped (days, subjects, horizons), and are NaN past the end of the history. The
    rest have a first axis for the two measures. A score is the outcome as a standard normal
    variable: it is one if the model is right. `low` and `high` are the two quantiles.
    """

    estimates: Estimates
    outcomes: FloatArray
    scores: FloatArray
    low: FloatArray
    median: FloatArray
    high: FloatArray


@stage
def past_outcomes(
    past: Past, window: int, subjects: tuple[Subject, ...], horizons: IntArray
) -> FloatArray:
    """What each subject turned out to be, shaped (forecast days, subjects, horizons)."""
    days = range(window, len(past.days))
    return np.array([[each.outcomes(past, day, horizons) for each in subjects] for day in days])


@stage
def past_forecasts(
    model: str,
    past: Past,
    window: int,
    volatility_factor: float,
    subjects: tuple[Subject, ...],
    horizons: IntArray,
    limit: float,
) -> Forecasts:
    """A model's forecasts from each past day, and the score of each outcome within them.

    `limit` is the score beyond which an outcome is an exception.
    """
    estimates = estimate(model, past, window, volatility_factor)
    days = track(range(window, len(past.days)), "Forecasting from each month")
    each = [distributions(estimates, day, subjects, horizons) for day in days]
    values, drifts = (np.array(part) for part in zip(*each, strict=True))
    means = np.array([np.zeros_like(drifts), past.prices_of_risk[window:, None, None] * drifts])
    width, outcomes = (
        narrowing(horizons, past.averaged),
        past_outcomes(past, window, subjects, horizons),
    )
    quantiles = (value_at(values[None], means + score * width) for score in (-limit, 0.0, limit))
    return Forecasts(estimates, outcomes, (_z_of(values, outcomes) - means) / width, *quantiles)
