"""What if: a trade, a term or the market changed, against a baseline and the limits."""

from collections.abc import Callable

import streamlit as st

from engine.dashboard.capital import REGIMES
from engine.dashboard.what_if import BookRisk, risk_summary
from pages.ui.exposure import integration
from pages.ui.session import memo, state
from pages.ui.what_if import baseline, limits, sensitivities, stresses, ticket, trial
from pages.ui.widgets import controls, display, tabs

TABS: dict[str, dict[str, Callable[[BookRisk], None]]] = {
    "New trade": {"New trade": ticket.show},
    "Try a change": {"Try a change": trial.show, "Against the baseline": baseline.show},
    "Stress": {"Stress": stresses.show},
    "Sensitivities": {"Sensitivities": sensitivities.sensitivities, "Hedges": sensitivities.hedges},
    "Limits": {"Limits": limits.show},
}

title, picker = st.columns([2, 1], gap="medium", vertical_alignment="bottom")
with title:
    display.heading(
        "What if", "What should a new trade cost, and what would a change do to the book?"
    )
with picker:
    regime = controls.pick(
        "what_if_regime",
        "Capital regime",
        "For the effects on capital. IMM simulates more, so each change then takes seconds.",
        {name: REGIMES[name].title for name in (state.scenario().xva.capital_regime, *REGIMES)},
    )
now = memo.kept("risk", lambda: risk_summary(state.scenario(), regime), regime)
integration.offer_switch()
draw, tab = tabs.grouped("what_if_view", TABS)
with tab, display.contained():
    draw(now)
