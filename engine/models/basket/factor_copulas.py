"""The first-to-default price under the one-factor copulas that the market quotes.

Name i has defaulted by t if (√ρ Y + √(1 − ρ) εᵢ)/W is below a threshold that gives it its own
probability. Y and ε are normal. W is 1 for the Gaussian copula, and √(χ²/ν) for Student's. Given Y
and W the names are independent, so prices are sums over a grid of the two.
"""

import math

import numpy as np

from engine.models.basket.swaps import Market
from engine.models.one_factor import thresholds
from engine.models.rate_model import normal_grid
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage

_STEPS = 24
_SCALES = 19


def _common_shocks(rho: float, freedom: float | None) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Y, W and their probability at each point. Y's grid is finer where defaults turn sharply."""
    from scipy.special import gammaincinv, ndtr

    sharpness = max(math.sqrt(rho / (1 - rho)), 1.0)
    y, weights = normal_grid(2 * math.ceil(12 * sharpness) + 1, 6.0)
    if freedom is None:
        return y, np.ones_like(y), weights
    z, chances = normal_grid(_SCALES, 5.5)
    scales = np.sqrt(2 * gammaincinv(freedom / 2, ndtr(z)) / freedom)
    return np.tile(y, len(z)), np.repeat(scales, len(y)), np.outer(chances, weights).ravel()


@stage
def first_default_legs(market: Market, rho: float, freedom: float | None) -> tuple[float, float]:
    """Today's protection leg, and the annuity of a premium of 1 a year, for a notional of 1.

    The contract, the names and the rate are `market`'s, and its own copula plays no part.
    `freedom` is Student's ν, or None for the Gaussian copula.
    """
    from scipy.special import log_ndtr

    basket, (y, scales, weights) = market.basket, _common_shocks(rho, freedom)
    t = np.union1d(market.maturity * np.linspace(0, 1, _STEPS + 1) ** 2, market.payments)
    defaulted = np.clip(-np.expm1(-basket.hazards(t[None, None, 1:])[0]), 1e-15, 1 - 1e-15)
    hazard, loss_weighted = np.zeros((2, len(y), len(t)))
    for limits, lgd in zip(thresholds(defaulted, freedom), basket.lgd, strict=True):
        own = -log_ndtr(
            (math.sqrt(rho) * y[:, None] - np.outer(scales, limits)) / math.sqrt(1 - rho)
        )
        hazard[:, 1:] += own
        loss_weighted[:, 1:] += lgd * own
    alive = np.exp(-hazard)
    # Within a step, each name comes first in proportion to its own hazard.
    lgds = np.diff(loss_weighted) / np.maximum(np.diff(hazard), 1e-300)
    losses = weights @ (-np.diff(alive) * lgds)
    paid = np.full(len(losses), market.maturity) if market.deferred else (t[1:] + t[:-1]) / 2
    premiums = market.accruals * (weights @ alive)[t.searchsorted(market.payments)]
    return (
        float(losses @ market.process.bond_price(paid, market.r0)),
        float(premiums @ market.process.bond_price(market.payments, market.r0)),
    )
