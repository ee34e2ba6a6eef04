"""A party's losses, moved from each netting set's own valuation dates to the step's grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.analyses.book.book import date_grid
from engine.analyses.xva.cva import Losses, Party, Relationship
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray, IntArray


def step_days(pair: Relationship) -> IntArray:
    """The book's grid, with more steps if a margin period of this counterparty ends after it."""
    scenario, grid = pair.book.scenario, pair.book.simulated.days
    last_day = max(int(pair.dates(each).days[-1]) for each in pair.netting_sets)
    if last_day <= grid[-1]:
        return grid
    return date_grid(scenario.valuation_date, scenario.simulation.step, last_day)


def _on_grid(
    losses: Losses, by_step: FloatArray, grid: IntArray, chances: FloatArray
) -> FloatArray:
    """Amounts for the steps between valuation dates, as amounts for the grid's steps.

    Each step's is shared among its days by their exposure and their `chances` of default.
    """
    days = losses.dates.days
    exposure = np.interp(np.arange(days[-1]) + 0.5, days, losses.on_dates)
    shape, lengths = (exposure + 1e-100) * (chances[: days[-1]] + 1e-100), np.diff(days)
    shares = shape / np.repeat(np.add.reduceat(shape, days[:-1]), lengths)
    daily = shares * np.repeat(by_step, lengths, axis=-1)
    daily = np.pad(daily, ((0, 0), (0, max(grid[-1] - days[-1], 0))))[:, : grid[-1]]
    return np.add.reduceat(daily, grid[:-1], axis=-1)


def by_step(pair: Relationship, who: Party, parts: Sequence[Losses]) -> list[Any]:
    """For each step of `step_days`: survival to its end, the default probability, LGD, the
    discounted exposure, the expected loss, and the discounted exposure given default.
    """
    grid, settings = step_days(pair), pair.book.scenario.xva
    times = grid / YEAR
    probabilities = pair.default_probabilities(times, who.side, settings.first_to_default)
    exposures = [
        np.array([part.exposure, part.survival_ratio[:, None] * part.given_default]).mean(axis=2)
        for part in parts
    ]
    if settings.on_grid:
        exposure, given_default = np.sum(exposures, axis=0)
    else:
        # A step's exposure is the mean over its defaults, or over its days if it has none.
        pairs = list(zip(parts, exposures, strict=True))
        even = np.ones(max(part.dates.days[-1] for part in parts))
        days = np.arange(len(even) + 1)
        chances = who.credit.default_probabilities(days / YEAR) if who.credit else even
        areas = [
            _on_grid(part, each * np.diff(part.dates.days), grid, even) for part, each in pairs
        ]
        met = [_on_grid(part, each * part.probabilities, grid, chances) for part, each in pairs]
        means = np.sum(areas, axis=0) / np.diff(grid)
        np.divide(np.sum(met, axis=0), probabilities, out=means, where=probabilities > 1e-100)
        exposure, given_default = means
    survival = who.credit.survival(times[1:]) if who.credit else np.full(len(grid) - 1, np.nan)
    lgd = parts[0].lgd
    return [
        survival,
        probabilities,
        lgd,
        exposure,
        lgd * probabilities * given_default,
        given_default,
    ]
