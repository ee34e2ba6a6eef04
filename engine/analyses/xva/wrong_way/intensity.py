"""A hazard rate that is simulated beside the market, and weighs each path by its own default."""

import numpy as np

from engine.analyses.xva.wrong_way.default_exposure import DefaultExposure, steps_around
from engine.analyses.xva.wrong_way.hazard import HazardTilts
from engine.market.credit import CreditCurve
from engine.market.dates import YEAR
from engine.models.intensity import Intensity
from engine.pricing.date_blocks import DateBlock
from engine.pricing.simulated_market import intensity_paths
from engine.runtime.arrays import FloatArray


def _relative(weights: FloatArray) -> FloatArray:
    weights = np.maximum(weights, 1e-200)
    return np.asarray(weights / weights.mean(axis=-1, keepdims=True))


def intensity_tilts(
    driver: DefaultExposure,
    block: DateBlock,
    intensity: Intensity,
    credit: CreditCurve,
    integration: str,
) -> HazardTilts:
    """The weights of the paths, given default or survival, under a stochastic hazard rate.

    On a grid, a path weighs by the fall in its survival probability over the step. Otherwise each
    end of the step weighs by the density of default on that day, λ(t) exp(−∫λ).
    """
    steps, simulated = steps_around(block, driver.steps), driver.simulated
    days, last_day = simulated.days[steps.start : steps.stop + 1], int(simulated.days[driver.steps])
    y, survival = intensity_paths(intensity, credit, simulated.sampling, days, last_day)
    if integration == "daily":
        shift = (np.diff(intensity.shift(credit, days / YEAR)) / np.diff(days / YEAR))[:, None]
        alive = np.stack([survival[:-1], survival[1:]], axis=1)
        default = alive * np.stack([y[:-1] + shift, y[1:] + shift], axis=1)
    else:
        alive, default = (
            (survival[:-1] + survival[1:])[:, None],
            -np.diff(survival, axis=0)[:, None],
        )
    return HazardTilts(steps.start, _relative(default), _relative(alive))
