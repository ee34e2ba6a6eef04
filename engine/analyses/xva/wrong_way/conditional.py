"""Expected exposure given that a party defaults, or that it survives."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.xva.wrong_way.default_exposure import DefaultExposure, steps_ending
from engine.analyses.xva.wrong_way.hazard import HazardTilts, tilted_means
from engine.analyses.xva.wrong_way.intensity import intensity_tilts
from engine.analyses.xva.wrong_way.links import HazardLink
from engine.analyses.xva.wrong_way.ranks import RankTilts, rank_bins
from engine.market.credit import CreditCurve
from engine.models.copulas import Copula
from engine.models.intensity import Intensity
from engine.pricing.date_blocks import DateBlock, block_stage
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
def rank_tilts(driver: DefaultExposure, copula: Copula, credit: CreditCurve) -> RankTilts:
    """How much likelier each bin of ranks is in each step, given default or survival."""
    return RankTilts.of(driver, copula, credit)


@block_stage
def path_tilts(dependence: Dependence, block: DateBlock) -> HazardTilts:
    """How much likelier each path is in the steps around a block, under a moving hazard rate."""
    driver, link, credit = dependence.driver, dependence.link, dependence.credit
    if isinstance(link, HazardLink):
        return HazardTilts.of(driver, block, link.b, credit, dependence.integration)
    assert isinstance(link, Intensity)
    return intensity_tilts(driver, block, link, credit, dependence.integration)


def default_weights(
    dependence: Dependence | None, block: DateBlock, by_step: FloatArray, ends: tuple[int, ...]
) -> FloatArray:
    """An amount for each step, shared evenly between its `ends`, and then among the paths by how
    likely each is given a default in that step. It is shaped (the block's dates, paths), and stops
    with the end of the last step.
    """
    paths, link = block.whole.sampling.paths, dependence and dependence.link
    weights = np.zeros((block.among_first(len(by_step) + 1), paths))
    if dependence and isinstance(link, Copula):
        of_bins = rank_tilts(dependence.driver, link, dependence.credit)
        bins = rank_bins(dependence.driver, block)
    elif dependence:
        of_paths = path_tilts(dependence, block)
    for end in ends:
        steps, rows = steps_ending(block, len(by_step), end)
        amounts = by_step[steps, None] / (len(ends) * paths)
        if isinstance(link, Copula):
            amounts = amounts * of_bins.on_paths(steps, bins[rows])
        elif link:
            amounts = amounts * of_paths.on_paths(steps, end)
        weights[rows] += amounts
    return weights


@stage
def conditional_exposure(
    default_exposure: DefaultExposure, dependence: Dependence, given_default: bool
) -> FloatArray:
    """The discounted exposure expected in each step, shaped (steps, batches)."""
    exposure = np.zeros((len(default_exposure.simulated.days) - 1, BATCHES))
    count, ends = default_exposure.steps, step_ends(dependence.integration)
    if not count:
        return exposure
    if isinstance(dependence.link, Copula):
        of_bins = rank_tilts(dependence.driver, dependence.link, dependence.credit)
        exposure[:count] = of_bins.expected(default_exposure, ends, given_default)
        return exposure
    with default_exposure.blocks() as blocks:
        for block in blocks:
            tilts, losses = path_tilts(dependence, block), default_exposure.discounted(block)
            for end in ends:
                steps, rows = steps_ending(block, count, end)
                own = tilts.on_paths(steps, end, given_default)
                exposure[steps] += tilted_means(own, losses[rows]) / len(ends)
    return exposure
