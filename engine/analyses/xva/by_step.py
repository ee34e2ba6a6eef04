"""A party's losses, moved from each netting set's own valuation dates to the step's grid."""

from collections.abc import Sequence

import numpy as np

from engine.analyses.book.book import date_grid
from engine.analyses.xva.cva import Losses, Party, Relationship
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.kernels import kernel

_TINY = 1e-100


def step_days(pair: Relationship, grid: IntArray) -> IntArray:
    """The book's grid, with more steps if a margin period of this counterparty ends after it."""
    scenario = pair.book.scenario
    last_day = max(int(pair.dates(each).days[-1]) for each in pair.netting_sets)
    if last_day <= grid[-1]:
        return grid
    return date_grid(scenario.valuation_date, scenario.simulation.step, last_day)


@kernel("f8[:,::1], i8[::1], f8[:,::1], i8[::1], f8[::1], f8[::1]")
def _add_to_grid(
    sums: FloatArray,
    grid: IntArray,
    amounts: FloatArray,
    days: IntArray,
    exposure: FloatArray,
    chances: FloatArray,
) -> None:
    """Adds two rows of amounts for the steps between `days` to the sums for the grid's steps.

    Each step's amount is shared among its days by their `chances` of default and by their
    exposure, which is straight between `days`.
    """
    at = 0
    for step in range(days.size - 1):
        first, last = days[step], days[step + 1]
        slope, whole = (exposure[step + 1] - exposure[step]) / (last - first), 0.0
        start = exposure[step] + slope / 2
        for day in range(first, last):
            whole += (start + slope * (day - first) + _TINY) * (chances[day] + _TINY)
        day = first
        while day < last:
            while grid[at + 1] <= day:
                at += 1
            part = 0.0
            while day < min(last, grid[at + 1]):
                part += (start + slope * (day - first) + _TINY) * (chances[day] + _TINY)
                day += 1
            for row in range(2):
                sums[row, at] += part / whole * amounts[row, step]


def by_step(pair: Relationship, who: Party, parts: Sequence[Losses], grid: IntArray) -> FloatArray:
    """Six rows, for each step of `grid`, which is from `step_days`: survival to its end, the
    default probability, LGD, the discounted exposure, the expected loss, and the discounted
    exposure given default.
    """
    settings, times = pair.book.scenario.xva, grid / YEAR
    probabilities = pair.default_probabilities(times, who.side, settings.first_to_default)
    exposures = [
        np.array([part.exposure, part.survival_ratio[:, None] * part.given_default]).mean(axis=2)
        for part in parts
    ]
    if settings.on_grid:
        exposure, given_default = np.sum(exposures, axis=0)
    else:
        # A step's exposure is the mean over its defaults, or over its days if it has none.
        even = np.ones(max(part.dates.days[-1] for part in parts))
        t = np.arange(len(even) + 1) / YEAR
        chances = who.credit.default_probabilities(t) if who.credit else even
        areas, met = np.zeros((2, 2, len(grid) - 1))
        for part, each in zip(parts, exposures, strict=True):
            days, on_dates = part.dates.days, np.ascontiguousarray(part.on_dates)
            _add_to_grid(areas, grid, each * np.diff(days), days, on_dates, even)
            _add_to_grid(met, grid, each * part.probabilities, days, on_dates, chances)
        means = areas / np.diff(grid)
        np.divide(met, probabilities, out=means, where=probabilities > _TINY)
        exposure, given_default = means
    survival = who.credit.survival(times[1:]) if who.credit else np.full(len(grid) - 1, np.nan)
    lgd = np.full(len(survival), parts[0].lgd)
    loss = lgd * probabilities * given_default
    return np.array([survival, probabilities, lgd, exposure, loss, given_default])
