"""Vine CVA: the whole distribution of PD × LGD × EAD, beside an independent model's."""

import streamlit as st

from engine import InputError
from engine.dashboard.display import notes_table
from engine.dashboard.vine import explain, loss_notes, open_study, results
from pages.ui.session import state
from pages.ui.vine import controls as vine_controls
from pages.ui.vine import history
from pages.ui.vine import views as vine_views
from pages.ui.widgets import display, tabs, worked

scenario = vine_controls.on_chosen_counterparty(vine_controls.with_stand_in(state.scenario()))
title, preset, source = st.columns([2, 1.15, 1.15], vertical_alignment="bottom")
with title:
    display.heading("Vine CVA", "How much fatter is the tail if PD, LGD and EAD move together?")
with preset:
    vine_controls.preset(scenario)
with source:
    vine_controls.netting_set(scenario)

top = st.container()
main, side = st.columns([3, 1], gap="medium")
try:
    with top:
        study = open_study(scenario)
        summary = results.summary(study)
except InputError as error:
    with side:
        vine_controls.panel(scenario, None)
    with main:
        display.faults(error, "The vine cannot be computed")
        history.inputs()
else:
    with top:
        vine_views.headlines(summary)
        vine_views.basis(study)
        display.notes(notes_table(loss_notes(study)))
    with side:
        vine_controls.panel(scenario, study)
    with main:
        views = vine_views.TABS | {"Fit to a history": {"Fit to a history": history.view}}
        draw, tab = tabs.grouped("vine_view", views)
        with tab:
            draw(study)
    worked.show(explain(study, summary))
