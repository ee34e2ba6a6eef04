"""The chapters that compare the rate models."""

import pandas as pd

from engine.analyses.tables import Tables
from engine.figures import calibration as figures
from engine.models.catalogue import RATE_MODELS
from engine.report.parts import Chart, Parts, Remark, table
from engine.scenario import Scenario


def _titled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(model=[RATE_MODELS[name].title for name in rows["model"]])


def model_risk(scenario: Scenario, tables: Tables) -> Parts:
    """The chapter on model risk: the book's figures under each rate model, and their fits."""
    yield Remark(
        "Each model is fitted to the same quotes in every traded currency, and the book is valued "
        "under it. Vasicek and CIR also miss today's curve, which moves the book's value."
    )
    yield from table("model_risk", _titled(tables["model_risk"]), "The book under each model")
    by_date = tables["model_risk_profile"].groupby(["model", "date"], sort=False, as_index=False)
    chart = figures.by_model(by_date[["ee"]].sum(), "ee", "EE", scenario.currency)
    yield Chart(chart, "The book's expected exposure under each model")
    yield from table("model_risk_fits", _titled(tables["model_risk_fits"]), "The fits")


def replay(_: Scenario, tables: Tables) -> Parts:
    """The chapter that follows a par swap's CVA through history under each rate model."""
    caption = "A par swap's CVA by Cherubini's formula, with each model fitted again each month"
    yield Chart(figures.replay(tables["replay"]), caption)
