"""A model's parameters on each past day, from the surprises of the months before it alone."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analyses.backtest.past import MONTH, Past, years
from engine.analyses.calibration.setup import ample_shift
from engine.models.catalogue import RATE_MODELS
from engine.models.ornstein_uhlenbeck import decay_integral
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray, IntArray

MODELS = ("hull-white", "black-karasinski", "black-derman-toy", "hjm")
"""Those that start from each day's curve."""
FIT_TENORS = (3, 12, 24, 60, 120)
_REVERSIONS = np.concatenate([np.arange(0, 0.2, 0.01), np.arange(0.2, 0.51, 0.025)])
_SLOW_DECAYS, _FAST_DECAYS = (0, 0.01, 0.03, 0.05, 0.08, 0.12), (0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3)
"""Kept apart, since two factors that decay alike can only be fitted with huge opposing σs."""


@dataclass(frozen=True)
class Estimates:
    """Each parameter's value on every day that has a whole window behind it."""

    model: str
    past: Past
    window: int
    parameters: dict[str, FloatArray]

    def on(self, day: int) -> RateModel:
        """The model as it would have been set up on the day of that index."""
        values = {name: float(each[day - self.window]) for name, each in self.parameters.items()}
        return RATE_MODELS[self.model].build(self.past.curves[day], **values)


def _trailing(values: FloatArray, window: int) -> FloatArray:
    """Every run of `window` rows, along a new last axis."""
    return sliding_window_view(values, window, axis=0)


def _loadings(reversions: FloatArray, tenors: IntArray) -> FloatArray:
    """The rise in each zero rate for a unit rise in the short rate. Shaped (reversions, tenors)."""
    return np.array([decay_integral(a, years(tenors)) for a in reversions]) / years(tenors)


def _one_factor(variances: FloatArray, reversions: FloatArray) -> dict[str, FloatArray]:
    """`variances` are the σ² that each tenor implies, shaped (days, reversions, tenors). The mean
    reversion is that at which the tenors agree best, and σ² is their mean.
    """
    best = np.log(variances + 1e-20).var(axis=2).argmin(axis=1)
    sigma = np.sqrt(variances[np.arange(len(best)), best].mean(axis=1))
    return {"a": reversions[best], "sigma": sigma}


def _hull_white(past: Past, tenors: IntArray, window: int) -> dict[str, FloatArray]:
    variances = past.variance_factor * _trailing(past.surprises(tenors) ** 2, window).mean(axis=-1)
    return _one_factor(variances[:, None] / _loadings(_REVERSIONS, tenors) ** 2, _REVERSIONS)


def _lognormal(
    past: Past, tenors: IntArray, window: int, reversions: FloatArray
) -> dict[str, FloatArray]:
    """To first order, a shock moves each shifted forward rate by σ e^(−aT) of itself."""
    months = np.arange(tenors.max())
    forwards = -np.diff(past.log_discounts[:-1, : len(months) + 1]) / MONTH
    decays = np.exp(-np.outer(reversions, MONTH * (months + 0.5)))
    weights = decays[:, None] * (months < tenors[:, None]) / tenors[:, None]
    of_forwards, of_shift = np.tensordot(forwards, weights, (1, 2)), weights.sum(axis=2)
    shifts = _trailing(np.array([ample_shift(c) for c in past.curves]), window + 1).max(axis=-1)
    loadings = _trailing(of_forwards, window) + (shifts[:, None, None] * of_shift)[..., None]
    shocks = _trailing(past.surprises(tenors), window)[:, None] / loadings
    fit = _one_factor(past.variance_factor * (shocks**2).mean(axis=-1), reversions)
    return fit | {"shift": shifts}


def _two_factors(past: Past, tenors: IntArray, window: int) -> dict[str, FloatArray]:
    """The decays are the pair that explains most of the surprises. Regressing those on the pair's
    loadings gives each month's two shocks, and their covariance gives the rest.
    """
    surprises = _trailing(past.surprises(tenors), window)
    covariances = past.variance_factor * surprises @ surprises.mT / window
    decays = np.array([*product(_SLOW_DECAYS, _FAST_DECAYS)], float)
    loadings = np.array([_loadings(pair, tenors).T for pair in decays])
    to_shocks = np.linalg.pinv(loadings)
    best = np.einsum("pij,dji->dp", loadings @ to_shocks, covariances).argmax(axis=1)
    shocks = to_shocks[best] @ covariances @ to_shocks[best].mT
    first, second = (np.sqrt(np.maximum(shocks[:, k, k], 1e-20)) for k in (0, 1))
    return {
        "a1": decays[best, 0],
        "sigma1": first,
        "a2": decays[best, 1],
        "sigma2": second,
        "rho": np.clip(shocks[:, 0, 1] / (first * second), -1, 1),
    }


def fit_tenors(past: Past) -> IntArray:
    """The tenors, in months, whose zero rates the models are fitted to."""
    return np.array([months for months in FIT_TENORS if past.covers(months)], np.int64)


def estimate(model: str, past: Past, window: int, volatility_factor: float) -> Estimates:
    """A model's parameters on each past day, from the `window` months before it.

    Its volatilities are then multiplied by `volatility_factor`.
    """
    tenors = fit_tenors(past)
    if model == "hull-white":
        fit = _hull_white(past, tenors, window)
    elif model == "hjm":
        fit = _two_factors(past, tenors, window)
    elif model == "black-karasinski":
        fit = _lognormal(past, tenors, window, _REVERSIONS)
    else:
        fit = _lognormal(past, tenors, window, np.zeros(1))
        del fit["a"]
    for name, limits in RATE_MODELS[model].parameters.items():
        if name.startswith("sigma"):
            fit[name] = np.maximum(volatility_factor * fit[name], limits.low)
    return Estimates(model, past, window, fit)
