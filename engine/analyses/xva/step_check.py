"""How far the figures move with a finer grid: an error that standard errors do not cover."""

import pandas as pd

from engine.analyses.book.book import MOST_DATES, open_book
from engine.analyses.exposure.analysis import exposure
from engine.analyses.xva.analysis import book_xva
from engine.scenario import Scenario

PATHS = 1_000
MEASURES = ("cva", "dva", "epe")
"""Means only: a maximum over more dates would rise with the noise of so few paths."""
_FINER = 12


def step_check(scenario: Scenario) -> tuple[int, pd.DataFrame]:
    """The finer step in days, and each netting set's relative change in each measure.

    Both grids read the same few paths, so the changes are far less noisy than the figures.
    """
    days = open_book(scenario).simulated.days
    step = max(int(days[1]) // _FINER, int(days[-1]) // (MOST_DATES - 2) + 1)
    coarse = scenario.edit("simulation", paths=min(PATHS, scenario.simulation.paths))

    def measures(each: Scenario) -> pd.DataFrame:
        summary = exposure(each, compare=False)["exposure_summary"]
        joined = summary.merge(book_xva(each)["xva"], on=["netting_set", "counterparty"])
        return joined.set_index("netting_set")[list(MEASURES)]

    before, after = measures(coarse), measures(coarse.edit("simulation", step=f"{step}D"))
    change = (after / before.where(before > 0) - 1).mask(after == before, 0.0)
    return step, change.add_suffix("_change").reset_index()
