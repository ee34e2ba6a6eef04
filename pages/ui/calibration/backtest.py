"""The Backtest tab: would the model have been right about the curves that followed?"""

import pandas as pd
import streamlit as st

from engine.dashboard.calibration import MEASURES, MODELS, Backtest, Study, analysis, study_of
from engine.dashboard.calibration import backtest_charts as figures
from engine.dashboard.calibration import backtest_explanations as explained
from engine.dashboard.display import Tables, percent
from pages.ui.calibration.controls import TITLES
from pages.ui.session import state
from pages.ui.widgets import controls, display, worked

_VIEWS = ("Traffic lights", "Exceptions", "Ranks", "Cone", "All models")


def _settings() -> None:
    edit = controls.Editor("backtest", state.scenario().backtest or Backtest(), ("backtest",))
    with st.expander("Backtest settings", icon=":material/tune:"):
        window, factor = st.columns(2, gap="medium")
        with window:
            help = "How far back each month's fit looks."
            windows = {months: f"{months} months" for months in (12, 24, 36, 60, 120)}
            edit.choice("window_months", "Window", help, windows)
        with factor:
            help = "Multiplies every fitted volatility. Try 0.5 to see the backtest catch it."
            edit.slider("volatility_factor", "Volatility factor", help, (0.25, 2, 0.05), "%.2f")
    display.refusal("backtest")


def _lights(tests: pd.DataFrame, quantile: float) -> None:
    st.markdown(explained.overview(tests, quantile))
    display.chart(figures.lights(tests), "backtest_lights", "Lights by subject and horizon")
    st.caption(explained.KEY_TO_LIGHTS)
    shown = "subject horizon_months forecasts expected amber_from red_from above below uniformity_p"
    formats = {"expected": "%.1f", "uniformity_p": "%.4f"}
    display.table(tests, "backtest_summary", shown.split(), formats=formats)


def _all_models(study: Study) -> None:
    tables = analysis.describe(study, MODELS)
    formats = {"share_above": "percent", "share_below": "percent", "distance": "%.3f"}
    display.table(figures.titled(tables["backtest_models"]), "backtest_models", formats=formats)
    st.caption(
        "Lights are counted over every subject, horizon and test. A right model has about "
        f"{percent(1 - study.quantile)} of outcomes on each side, and ranks at a distance near 0 "
        "from uniform."
    )
    display.downloads({name: tables[name] for name in ("backtest_fits", "backtest_ranks")})


def _one_subject(study: Study, tables: Tables, view: str, measure: str) -> None:
    left, right = st.columns(2)
    with left:
        names = {each.name: each.name for each in study.subjects}
        subject = controls.pick("backtest_subject", "Subject", "What is forecast.", names)

    def own(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(rows[(rows["measure"] == measure) & (rows["subject"] == subject)])

    if view == "Cone":
        offered = (analysis.latest_cone_day(study), *study.days[::-1].tolist())
        days = {f"{study.past.days[day]:%Y-%m}": day for day in offered}
        with right:
            help = "The month in which the forecast is made."
            month = controls.pick("backtest_month", "From", help, {each: each for each in days})
        rows = own(analysis.cone(study, study.model, days[month]))
        display.chart(figures.cone(rows, study.quantile), "backtest_cone", "A forecast's cone")
        display.chart_data(rows, "backtest_cone")
        return
    with right:
        horizons = (analysis.usual_horizon(study), *study.horizons.tolist())
        options = {months: display.count(months, "month") for months in horizons}
        months = controls.pick("backtest_horizon", "Horizon", "How far ahead.", options)
    name = "backtest_forecasts" if view == "Exceptions" else "backtest_ranks"
    rows, test = (
        each[each["horizon_months"] == months]
        for each in (own(tables[name]), own(tables["backtest_summary"]))
    )
    if view == "Exceptions":
        display.chart(figures.exceptions(rows, study.quantile), name, "Forecasts and outcomes")
    else:
        display.chart(figures.ranks(rows), name, "The histogram of the outcomes' ranks")
    st.markdown(explained.verdict(test.iloc[0]))
    display.chart_data(rows, name)


def _results(currency: str) -> None:
    study = study_of(state.scenario(), currency)
    tables = analysis.describe(study, [study.model])
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        view = controls.switch("Backtest view", {name: name for name in _VIEWS})
        if view != "All models":
            measure = controls.switch("Backtest measure", {m: m.capitalize() for m in MEASURES})
    summary = tables["backtest_summary"]
    if view == "All models":
        _all_models(study)
    elif view == "Traffic lights":
        _lights(summary[summary["measure"] == measure], study.quantile)
    else:
        _one_subject(study, tables, view, measure)
    st.caption(
        f"{explained.source(study)} {TITLES[study.model]} is fitted again each month, so the "
        "scenario's own parameters play no part."
    )
    display.notes(tables["backtest_notes"])
    with st.expander("How the backtest is computed", icon=":material/function:"):
        test = summary[summary["horizon_months"] == analysis.usual_horizon(study)].iloc[0]
        worked.write(explained.backtest(study, test))


def show(currency: str) -> None:
    """Draw a currency's backtest results, and its settings below them."""
    with display.contained():
        _results(currency)
    _settings()
