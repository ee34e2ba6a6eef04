"""Expected exposure given that a party defaults, or that it survives."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.xva.wrong_way.default_exposure import DefaultExposure
from engine.analyses.xva.wrong_way.hazard import HazardTilts
from engine.analyses.xva.wrong_way.links import HazardLink
from engine.analyses.xva.wrong_way.ranks import RankTilts
from engine.market.credit import CreditCurve
from engine.models.copulas import Copula
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, stage
from engine.runtime.sampling import BATCHES


@dataclass(frozen=True)
class Dependence(Digested):
    """A party's default, linked to `driver`. A step's exposure is that at its end, or at both."""

    driver: DefaultExposure
    link: Copula | HazardLink
    credit: CreditCurve
    at_end: bool

    @property
    def ends(self) -> tuple[int, ...]:
        return (1,) if self.at_end else (0, 1)


@stage
def path_tilts(dependence: Dependence) -> RankTilts | HazardTilts:
    driver, link, credit = dependence.driver, dependence.link, dependence.credit
    if isinstance(link, HazardLink):
        return HazardTilts.of(driver, link.b, credit, dependence.at_end)
    return RankTilts.of(driver, link, credit)


@stage
def conditional_exposure(
    default_exposure: DefaultExposure, dependence: Dependence, given_default: bool
) -> FloatArray:
    """Discounted, in each step of the grid, shaped (steps, batches)."""
    exposure = np.zeros((len(default_exposure.simulated.days) - 1, BATCHES))
    if default_exposure.steps:
        tilts = path_tilts(dependence)
        exposure[: default_exposure.steps] = tilts.expected(
            default_exposure, dependence.ends, given_default
        )
    return exposure
