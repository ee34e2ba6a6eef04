"""The chapter on the backtest."""

import pandas as pd

from engine.analyses.backtest.analysis import usual_horizon
from engine.analyses.backtest.forecasts import MEASURES
from engine.analyses.backtest.study import study_of
from engine.analyses.tables import Tables
from engine.explanations import backtest as explained
from engine.figures import backtest as figures
from engine.models.catalogue import RATE_MODELS
from engine.report.parts import Chart, Heading, Parts, Remark, table
from engine.scenario import Scenario


def _where(rows: pd.DataFrame, **values: object) -> pd.DataFrame:
    return rows[(rows[list(values)] == pd.Series(values)).all(axis=1)]


def backtest(scenario: Scenario, tables: Tables) -> Parts:
    """The backtest chapter: every model's lights, then the chosen model under each measure."""
    study = study_of(scenario)
    subject, months = study.subjects[0].name, usual_horizon(study)
    yield Remark(f"{explained.source(study)} {explained.KEY_TO_LIGHTS}")
    caption = "The lights of each model, over every subject, horizon and test"
    yield from table("backtest_models", figures.titled(tables["backtest_models"]), caption)
    for measure in MEASURES:
        yield Heading(f"{RATE_MODELS[study.model].title}, under the {measure} measure")
        tests = _where(tables["backtest_summary"], model=study.model, measure=measure)
        yield Remark(explained.overview(tests, study.quantile))
        yield Chart(figures.lights(tests), "The worst light of each subject and horizon")
        shown = "horizon_months forecasts expected amber_from red_from above below uniformity_p"
        yield from table(
            "backtest_summary", _where(tests, subject=subject), f"The {subject}", shown
        )
        one = {"model": study.model, "measure": measure, "subject": subject}
        cone = figures.cone(_where(tables["backtest_cone"], **one), study.quantile)
        yield Chart(cone, f"One forecast of the {subject}, and the path that followed")
        forecasts, ranks, test = (
            _where(tables[f"backtest_{name}"], **one, horizon_months=months)
            for name in ("forecasts", "ranks", "summary")
        )
        caption = f"Every {months}-month forecast of the {subject}"
        yield Chart(figures.exceptions(forecasts, study.quantile), caption)
        yield Chart(figures.ranks(ranks), "The ranks of those outcomes")
        yield Remark(explained.verdict(test.iloc[0]))
    yield Heading("How it is computed")
    yield from explained.backtest(study, test.iloc[0])
