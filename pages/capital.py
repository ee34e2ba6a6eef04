"""Basel capital: one book under every generation of the rules, line by line."""

import math

import streamlit as st

from engine.dashboard.capital import CVA_METHODS, EAD_METHODS, INCOMPLETE, REGIMES, home_rulebook
from engine.dashboard.display import amount, money
from pages.ui.capital import drilldown, inputs, views
from pages.ui.capital.results import PLACE, results
from pages.ui.exposure import integration
from pages.ui.session import state
from pages.ui.widgets import controls, display, tabs
from pages.ui.widgets.display import Headline

title, picker, export = st.columns([4, 2.2, 1.3], vertical_alignment="bottom")
with title:
    display.heading("Basel capital", "How much capital does this book need, under which rules?")
with picker:
    help = "The generation of the rules and the approach, for the headlines and the drill-down."
    options = {name: regime.title for name, regime in REGIMES.items()}
    usual = f"{home_rulebook(state.scenario().capital).generation}-standardised"
    options = {usual: options[usual]} | options
    regime = REGIMES[controls.pick("capital_regime", "Regime", help, options)]
found = results(regime)
row = found.assessment.stack(regime)  # First, so that it shows while the rest is simulated.
with export:
    views.workbook_button(found)


def headline(label: str, column: str, help: str, how: str) -> Headline:
    """A headline amount, with its standard error below it or else the text `how`."""
    error = row.get(f"{column}_se", 0.0)
    footnote = f"± {amount(error, 2)} standard error" if error > 0 else how
    known = math.isfinite(row[column])
    return Headline(
        label, money(row[column], found.currency), help, footnote if known else "see below"
    )


display.headlines(
    headline(
        "Exposure at default", "ead", "Over all netting sets.", EAD_METHODS[row["ead_method"]]
    ),
    headline(
        "Default capital",
        "default_capital",
        "Held against a counterparty's default.",
        "standardised weights" if regime.approach == "standardised" else "IRB formula",
    ),
    headline(
        "CVA capital",
        "cva_capital",
        "Held against a rise in CVA. It is not the CVA itself, which is a price.",
        CVA_METHODS.get(row["cva_method"], "none under Basel II"),
    ),
    headline("Total capital", "capital", "The 8% minimum, before buffers.", "default + CVA"),
    headline("RWA", "rwa", "Risk-weighted assets, before any output floor.", "12.5 × capital"),
)
with st.container():
    if row["reason"]:
        st.text(f"{INCOMPLETE} {row['reason']}")
    elif row["unmodelled_ead"] > 0:
        st.caption(
            f"{money(row['unmodelled_ead'], found.currency)} of this EAD is by formula, for the "
            "netting sets that hold positions valued elsewhere. So is their CVA charge."
        )
    inputs.labels(found)
integration.offer_switch()
above_tabs = st.container()
view, tab = tabs.grouped("capital_view", views.TABS)
with tab:
    display.refusal(PLACE)
    view(found)
drilldown.explanation(row)

notes = found.tables["capital_notes"]  # Last, since these need every simulation.
# Why a regime is incomplete is said above if it is the chosen one, and under Regimes for the rest.
with above_tabs:
    display.notes(notes[~notes["note"].str.startswith(INCOMPLETE)])
with st.expander("All tables", icon=":material/table:"):
    display.downloads(found.tables)
