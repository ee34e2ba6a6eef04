"""The historical measure: the risk-neutral dynamics, with a constant market price of risk λ.

Under it, the Brownian motion that moves the five-year rate drifts by λ a year. A negative λ means
that rates end below their forwards on average, so that holding bonds earns a premium.
"""

import numpy as np

from engine.models.black_karasinski import BlackKarasinski
from engine.models.hjm import Hjm
from engine.models.hull_white import HullWhite
from engine.models.ornstein_uhlenbeck import decay_integral
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray

REFERENCE_YEARS = 5
"""The tenor of the zero rate whose history gives λ."""


def brownian_drifts(model: RateModel) -> FloatArray:
    """The drift of each of the model's Brownian motions if λ = 1. That is its correlation with the
    reference rate.
    """
    if not isinstance(model, Hjm):
        return np.ones(1)
    decays = [decay_integral(a, float(REFERENCE_YEARS)) for a in model.process.a]
    loadings = np.array(model.process.sigma) * decays
    covariances = np.array([[1, model.rho], [model.rho, 1]]) @ loadings
    return np.asarray(covariances / np.sqrt(max(loadings @ covariances, 1e-300)))


def mean_state(model: RateModel, t: FloatArray) -> FloatArray:
    """The mean of the model's state at each time if λ = 1, shaped (factors, times)."""
    if isinstance(model, HullWhite):
        return model.process.response(t)[0][None]
    if isinstance(model, BlackKarasinski):
        return np.asarray(model.unit.response(t)[0] / model.scale(t))[None]
    assert isinstance(model, Hjm)
    decays = np.array([decay_integral(a, t) for a in model.process.a])
    means = (brownian_drifts(model) * model.process.sigma)[:, None] * decays
    return np.asarray(np.einsum("tij,jt->it", model.to_state(t), means))
