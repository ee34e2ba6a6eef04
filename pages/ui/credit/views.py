"""The views of the Credit curves page."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.credit import (
    PATHS,
    SHOWN,
    STRUCTURAL,
    CreditModel,
    CreditResults,
    Fit,
    bonds_table,
    figures_table,
    intensity_paths,
    leverage_table,
    presets,
    published_figures,
    recovery_table,
    simulated_firm,
)
from engine.dashboard.credit import charts as figures
from engine.dashboard.display import title
from pages.ui.book import uploads
from pages.ui.credit import ratings
from pages.ui.session import state
from pages.ui.widgets import controls, display, editor

_FORMATS = dict.fromkeys(("bond_price", "riskless_price", "consistency_ratio"), "fine percent")
_TABLES = {
    "credit_models": "Models",
    "bond_yields": "Bond yields",
    "credit_spreads": "CDS spreads",
    "rating_spreads": "Spreads by rating",
}


@dataclass(frozen=True)
class Subject:
    """`scenario` includes the presets. A faulty model has no `fit`, and an empty `curve`."""

    scenario: Scenario
    found: CreditResults
    model: CreditModel
    fit: Fit | None
    curve: pd.DataFrame


def _table(rows: pd.DataFrame, name: str, shown: list[str]) -> None:
    formats = _FORMATS | {column: "bp" for column in shown if "spread" in column}
    display.table(rows, name, shown, formats=formats, titles={"default_probability": "PD"})


def _compared(subject: Subject) -> None:
    measure = controls.switch("Measure", {k: name for k, (name, *_) in figures.MEASURES.items()})
    curves = subject.found.tables["credit_curves"]
    if subject.model not in subject.found.fits:
        curves = pd.concat([curves, subject.curve])
    figure = figures.compared(curves, measure, subject.model.name)
    display.chart(figure, "credit_compared", "The curves by maturity")
    if len(subject.found.fits) > figures.MOST_LINES:
        st.caption(f"The first {figures.MOST_LINES} curves, and the chosen one.")
    rows = subject.curve[subject.curve["time"].isin([0.5, 1, 2, 3, 5, 7, 10, 20, 30, 50])]
    shown = ["time", "default_probability", "hazard_rate", "bond_price", "bond_spread"]
    _table(rows, "credit_curve", [*shown, "cds_spread", "cds_spread_at_maturity"])


def _firm(subject: Subject, fit: Fit) -> None:
    scenario, model = subject.scenario, subject.model
    if model.model == "leland":
        table = leverage_table(scenario, model)
        figure = figures.leverage(table, fit.figures["coupon"], scenario.currency)
        display.chart(figure, "credit_leverage", "The value of firm, debt and equity by coupon")
        display.chart_data(table, "leland_leverage")
    run = simulated_firm(scenario, model)
    figure = figures.asset_paths(run.paths, run.face, scenario.currency)
    display.chart(figure, "credit_paths", "Paths of the assets against the barrier")
    st.caption(f"{SHOWN} of {PATHS:,} paths, which check the formulas:")
    formats = dict.fromkeys(("formula", "simulated", "simulated_se"), "fine percent")
    display.table(run.check, "credit_check", ["figure", *formats], formats=formats)


def _at_work(subject: Subject) -> None:
    scenario, model, fit = subject.scenario, subject.model, subject.fit
    if model.model == "bonds":
        with suppress(InputError):  # The page has shown it already.
            table = bonds_table(scenario, {model: fit})
            _table(table, "bond_curves", [c for c in table.columns if c not in ("name", "time")])
            st.caption(
                "The consistency ratio is spread × maturity of the bond before, over this one's. "
                "Above 100%, default between the two would have a negative probability."
            )
    if fit is None:
        st.caption("Mend this curve's inputs to see it at work.")
        return
    if model.model in STRUCTURAL:
        _firm(subject, fit)
    else:
        if model.model == "cir":
            figure = figures.intensity_paths(intensity_paths(scenario, model))
            display.chart(figure, "credit_intensity", "Paths of the default intensity")
        table = recovery_table(scenario, model, fit)
        display.chart(figures.recoveries(table), "credit_recoveries", "Spreads by kind of recovery")
        st.caption("The same default intensity under three kinds of recovery.")
        display.chart_data(table, "credit_recoveries")
    table = figures_table({model: fit})
    table = table.assign(label=table["figure"].map(title))
    titles = {"label": "Figure"}
    display.table(
        table, "credit_figures", ["label", "value"], formats={"value": "%.6g"}, titles=titles
    )


def _quotes(subject: Subject) -> None:
    table = subject.found.tables["cds_curves"]
    if table.empty:
        st.markdown("Upload CDS spreads under Inputs, or type them in, to see each name's curve.")
        return
    left, right = st.columns([2, 1], vertical_alignment="bottom")
    with left:
        options = {"spread": "CDS spread", "survival": "Survival", "hazard_rate": "Hazard rate"}
        measure = controls.switch("Quoted measure", options)
    with right:
        help = "Its bonds and CDSs at other maturities are under Curve, at the top."
        name = controls.pick("credit_name", "Name", help, {n: n for n in table["name"]})
    display.chart(figures.quoted(table, measure, name), "credit_quoted", "Each quoted name's curve")
    display.chart_data(table, "cds_curves")
    _table(table[table["name"] == name], "cds_curve", [c for c in table.columns if c != "name"])


def _inputs(subject: Subject) -> None:
    uploads.uploader("Upload models, bond yields, CDS spreads or a transition matrix")
    display.notes(also=state.scenario().notes)
    table = controls.switch("Table", _TABLES)
    if getattr(subject.scenario, table) != getattr(state.scenario(), table):
        first = subject.scenario.credit_models[0]
        st.button(
            "Start from the preset",
            key="credit_adopt",
            on_click=state.attempt,
            args=("credit_model", lambda: presets.adopt(state.scenario(), first)),
        )
    editor.edit_table(table)
    st.caption("The transition matrix is edited under Ratings.")


def _paper(_: Subject) -> None:
    st.markdown(
        "Kapotas, Schirmer and Taddeo, *Apreçando Derivativos de Crédito no Brasil* (2004), price "
        "a CDS on Brazil's dollar-linked bonds of 13 February 2003, with 20% recovery at maturity. "
        "These figures do not follow the open scenario."
    )
    table = published_figures()
    for remark in table[table["remark"].str.len() > 30].itertuples():
        st.markdown(f"- **{remark.figure}.** {remark.remark}")
    formats = {"printed": "%.7g", "computed": "%.7g"}
    display.table(table, "credit_published", ["figure", *formats], formats=formats)


TABS: dict[str, dict[str, Callable[[Subject], None]]] = {
    "Curves compared": {"Models": _compared, "Quoted names": _quotes},
    "This model": {"This model": _at_work},
    "Ratings": {"Ratings": lambda subject: ratings.show(subject.scenario, subject.found)},
    "Inputs": {"Inputs": _inputs},
    "The paper": {"The paper": _paper},
}
