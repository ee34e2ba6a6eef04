"""Who defaults first, when a Gaussian copula joins two default times."""

import numpy as np

from engine.market.credit import CreditCurve
from engine.models.copulas import Copula
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_EARLY_CUTS = 4.0 ** -np.arange(1, 9)
"""The chance that the other is alive changes fastest just after today."""


@stage
def first_default_probabilities(
    times: FloatArray, own: CreditCurve, other: CreditCurve, correlation: float
) -> FloatArray:
    """The probability of defaulting in each step while the other party is still alive."""
    if correlation == 0:
        return own.default_probabilities(times, other)
    marks = np.concatenate([own.times, other.times, times[1] * _EARLY_CUTS])
    cuts = np.union1d(times, np.minimum(marks, times[-1]))
    t = cuts[:-1, None] + np.outer(np.diff(cuts), (_POINTS + 1) / 2)
    hazard = own.cumulative_hazard(t)
    defaulted = np.clip(-np.expm1(-hazard), 1e-100, 1 - 1e-16)
    alive = 1 - Copula("gaussian", correlation).h(-np.expm1(-other.cumulative_hazard(t)), defaulted)
    density = _WEIGHTS * np.exp(hazard[:, :1] - hazard)
    pieces = own.default_probabilities(cuts) * np.vecdot(density, alive) / density.sum(axis=1)
    return np.asarray(np.add.reduceat(pieces, np.searchsorted(cuts, times[:-1])))
