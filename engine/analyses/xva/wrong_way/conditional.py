"""Expected exposure given that a party defaults, or that it survives."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.xva.wrong_way.default_exposure import DefaultExposure
from engine.analyses.xva.wrong_way.hazard import HazardTilts
from engine.analyses.xva.wrong_way.intensity import intensity_tilts
from engine.analyses.xva.wrong_way.links import HazardLink
from engine.analyses.xva.wrong_way.ranks import RankTilts
from engine.market.credit import CreditCurve
from engine.models.copulas import Copula
from engine.models.intensity import Intensity
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, stage
from engine.runtime.sampling import BATCHES


@dataclass(frozen=True)
class Dependence(Digested):
    """A party's default, linked to `driver`, under one of the rules of `[xva] integration`."""

    driver: DefaultExposure
    link: Copula | HazardLink | Intensity
    credit: CreditCurve
    integration: str


def step_ends(integration: str) -> tuple[int, ...]:
    """The dates whose exposure a default in a step meets: its start (0), and its end (1)."""
    return (1,) if integration == "end" else (0, 1)


@stage
def path_tilts(dependence: Dependence) -> RankTilts | HazardTilts:
    """How much likelier each path is in each step, given the party's default or its survival."""
    driver, link, credit = dependence.driver, dependence.link, dependence.credit
    if isinstance(link, HazardLink):
        return HazardTilts.of(driver, link.b, credit, dependence.integration)
    if isinstance(link, Intensity):
        return intensity_tilts(driver, link, credit, dependence.integration)
    return RankTilts.of(driver, link, credit)


@stage
def conditional_exposure(
    default_exposure: DefaultExposure, dependence: Dependence, given_default: bool
) -> FloatArray:
    """The discounted exposure expected in each step, shaped (steps, batches)."""
    exposure = np.zeros((len(default_exposure.simulated.days) - 1, BATCHES))
    if default_exposure.steps:
        tilts = path_tilts(dependence)
        exposure[: default_exposure.steps] = tilts.expected(
            default_exposure, step_ends(dependence.integration), given_default
        )
    return exposure
