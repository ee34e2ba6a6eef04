"""The choice between figures for every day and figures on the step's grid."""

import streamlit as st

from pages.ui.session import state
from pages.ui.widgets import display
from pages.ui.widgets.controls import Editor

_RULES = {
    "daily": "Every day",
    "trapezoid": "Both ends of each step",
    "end": "The end of each step",
}


def choice(edit: Editor) -> None:
    """The control for `[xva] integration`, on an editor of that section."""
    help = "The other two read the step's dates alone: for teaching, and for comparing with ORE."
    edit.choice("integration", "Count exposure on", help, _RULES)


def offer_switch() -> None:
    """Warns that a scenario reads its figures on the grid, beside a button that ends that."""
    scenario, slot = state.scenario(), st.container()  # What follows keeps its place either way.
    if not (scenario.xva.on_grid and scenario.trades):
        return

    def switch() -> None:
        state.attempt("integration", lambda: state.scenario().edit("xva", integration="daily"))

    with slot:
        text, button = st.columns([5, 1], vertical_alignment="center")
        text.warning(
            f"This scenario reads exposure only every {scenario.simulation.step}, and misses what "
            "happens in between. Its figures can be tens of per cent out, whatever their ± says.",
            icon=":material/warning:",
        )
        button.button("Count every day", key="count_every_day", on_click=switch, type="primary")
        display.refusal("integration")
