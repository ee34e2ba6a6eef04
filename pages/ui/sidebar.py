"""The open scenario, with saving and undoing, beside every page."""

import re

import streamlit as st

from engine.files.saving import scenario_zip
from pages.ui import display, state


def save_button(key: str) -> None:
    scenario = state.scenario()
    stem = re.sub(r"\W+", "-", scenario.name.lower()).strip("-")[:60] or "scenario"
    st.download_button(
        "Save scenario",
        lambda: scenario_zip(scenario),
        f"{stem}.zip",
        "application/zip",
        key=key,
        help="Download every input as one zip. Reloading the browser forgets what is not saved.",
        on_click="ignore",
        icon=":material/save:",
        width="stretch",
    )


def show() -> None:
    scenario = state.scenario()
    with st.sidebar:
        st.caption("Open scenario")
        st.text(scenario.name)
        st.caption(
            f"{scenario.valuation_date:%d %b %Y} · {scenario.currency}  \n"
            f"{display.count(len(scenario.trades), 'trade')} · {scenario.simulation.paths:,} paths"
        )
        save_button("save_sidebar")
        st.button(
            "Undo",
            on_click=state.undo,
            disabled=not state.can_undo(),
            help="Go back to the scenario as it was before the last change or upload.",
            icon=":material/undo:",
            width="stretch",
        )
        display.refusal("start", "The example bank is open instead")
