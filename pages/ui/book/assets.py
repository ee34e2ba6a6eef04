"""Exchange rates, equities, correlations and jumps at default."""

import streamlit as st

from engine.dashboard.book import Book, correlation_table, heat_map
from pages.ui.widgets import controls, display, editor
from pages.ui.widgets.controls import Editor

_TABLES = {
    "fx": "Exchange rates",
    "fx_forwards": "Forward points and basis",
    "equities": "Equities",
    "correlations": "Correlations",
    "default_jumps": "Drops at default",
}


def show(book: Book) -> None:
    """Draw the editor of the chosen table, and for correlations the matrix that is simulated."""
    table = controls.switch("Table", _TABLES)
    if table == "correlations":
        edit = Editor("repair", book.scenario.simulation, ("simulation",))
        help = "If the correlations cannot all hold at once, take the nearest matrix that can."
        edit.toggle("repair_correlations", "Repair an impossible matrix", help)
        display.refusal(edit.place)
        matrix = correlation_table(book.simulated.market)
        display.chart(heat_map(matrix), "correlations", "The correlations that are simulated")
        st.caption("As simulated. A currency's code stands for its interest rates.")
    editor.edit_table(table)
