"""The Ratings view of the Credit curves page."""

import pandas as pd
import streamlit as st

from engine import Scenario
from engine.dashboard.credit import CreditResults, horizon_matrix, presets, settings_of
from engine.dashboard.credit import charts as figures
from engine.dashboard.scenario import values_of
from pages.ui.session import state
from pages.ui.widgets import controls, display, matrices
from pages.ui.widgets.controls import Editor

_PLACE = "credit_ratings"
_MOVE = "from_rating", "to_rating"


def _settings(scenario: Scenario) -> None:
    edit = Editor(_PLACE, settings_of(scenario), ("credit",))
    withdrawn, unbalanced, repair, span = st.columns(4)
    with withdrawn:
        options = {"proportional": "To all states", "non-default": "Not to default"}
        help = "Where the names whose rating was withdrawn are taken to have gone."
        edit.choice("not_rated", "NR goes", help, options | {"stay": "To the same rating"})
    with unbalanced:
        options = {"refuse": "Refuse", "rescale": "Rescale", "stay": "Gap keeps its rating"}
        help = "What to do with a row that misses 100% by more than rounding."
        edit.choice("unbalanced_rows", "Rows off 100%", help, options)
    with repair:
        options = {"best": "Closest to the matrix", "diagonal": "Diagonal", "weighted": "Weighted"}
        options |= {"projection": "Projection", "one-jump": "One jump"}
        edit.choice(
            "repair", "Repair", "How negative rates are taken out of the generator.", options
        )
    with span:
        edit.number("transition_years", "Matrix spans, years", "The period of its moves.", 0.25)


def _matrix_editor(scenario: Scenario) -> None:
    given = pd.DataFrame([values_of(row) for row in scenario.transitions])
    matrix = matrices.pivoted(given, *_MOVE, "probability").fillna(0)
    shown, key = (100 * matrix).round(10), f"credit_matrix_{hash(scenario.transitions)}"

    def edited() -> Scenario:
        for row, cells in st.session_state[key]["edited_rows"].items():
            for column, value in cells.items():
                matrix.loc[matrix.index[int(row)], column] = round((value or 0) / 100, 14)
        rows = matrix.melt(value_name="probability", ignore_index=False).reset_index()
        return state.scenario().edit(transitions=rows.to_dict("records"))

    st.data_editor(
        shown.rename_axis(index=""),
        disabled=["_index"],
        key=key,
        on_change=state.attempt,
        args=(_PLACE, edited),
        alt="The transition matrix, for editing",
    )
    st.caption("As given, in per cent, from the row's rating to the column's. Edit any cell.")


def _generator(found: CreditResults) -> None:
    generator = found.tables["rating_generator"]
    matrices.matrix(matrices.pivoted(generator, *_MOVE, "generator"), "%.5f", "The generator")
    st.caption("The generator in use: moves a year.")
    display.download(generator, "rating_generator")
    display.table(found.tables["rating_diagnosis"], "rating_diagnosis")
    st.markdown("How far each generator's exponential is from the matrix:")
    errors = dict.fromkeys(("largest_error", "total_error"), "%.6f")
    display.table(found.tables["rating_repairs"], "rating_repairs", formats=errors)


def _horizon(found: CreditResults) -> None:
    assert found.moves
    left, right = st.columns([3, 1], vertical_alignment="bottom")
    help = "The time over which ratings move."
    years = left.slider("Years ahead", 0.25, 30.0, 5.0, 0.25, help=help, key="credit_years")
    help = "Apply the premia fitted to the rating spreads."
    market = right.toggle("Risk premia", disabled=not found.premia, help=help)
    table = horizon_matrix(found.moves, found.premia if market else None, years)
    matrix = 100 * matrices.pivoted(table, *_MOVE, "probability")
    matrices.matrix(matrix.iloc[:-1], "%.4f", "The transition matrix at that horizon")
    st.caption("In per cent. The last column is the probability of default.")
    display.download(table, "rating_horizon")


def _premia(scenario: Scenario, found: CreditResults) -> None:
    edit = Editor(_PLACE, settings_of(scenario), ("credit",))
    if scenario.rating_spreads:
        help = "That of the bonds whose spreads are fitted, and of models that give none."
        edit.slider("recovery", "Recovery at maturity", help, (0, 95, 1), "%.0f%%", power=2)
    else:
        st.markdown("Premia are fitted to bond spreads by rating. Add them under Inputs, or:")
        tables = {
            "transitions": scenario.transitions,
            "rating_spreads": presets.example().rating_spreads,
        }
        st.button(
            "Try illustrative spreads",
            key="credit_try_spreads",
            on_click=state.attempt,
            args=(_PLACE, lambda: state.scenario().edit(**tables)),
        )
    if found.premia:
        table = found.tables["rating_premia"]
        formats = {"spread": "bp", "fitted_spread": "bp", "risk_premium": "%.3f"}
        display.table(table, "rating_premia", ["rating", "tenor", *formats], formats=formats)
        st.caption("A premium multiplies every move out of that rating, up to that tenor.")


def show(scenario: Scenario, found: CreditResults) -> None:
    """Draw the chosen part of the Ratings view, with its settings and notes."""
    parts = ["Default probabilities", "Matrix", "Generator", "Any horizon", "Risk premia"]
    part = controls.switch("Part", {part: part for part in parts})
    if part == "Matrix" or not found.moves:
        _matrix_editor(scenario)
    elif part == "Generator":
        _generator(found)
    elif part == "Any horizon":
        _horizon(found)
    elif part == "Risk premia":
        _premia(scenario, found)
    else:
        pds = found.tables["rating_pds"]
        display.chart(figures.rating_defaults(pds), "credit_ratings", "PDs by rating and horizon")
        if found.premia:
            st.caption("Full lines are historical. Dashed ones carry the fitted risk premia.")
        display.chart_data(pds, "rating_pds")
    if not state.scenario().transitions:
        display.preset("S&P's average one-year matrix of 1981-2016. Upload yours under Inputs.")
    _settings(scenario)
    display.refusal(_PLACE)
    notes = found.tables["credit_notes"]
    display.notes(notes[notes["subject"].isin(["transitions", "rating_spreads"])])
