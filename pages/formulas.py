"""Wrong-way formulas: two cases that need no simulation."""

import streamlit as st

from pages.ui.formulas import cherubini, forward
from pages.ui.widgets import controls, display

CASES = {"A swap, by Cherubini's formula": cherubini.show, "The textbook forward": forward.show}

title, picker = st.columns([2, 1], vertical_alignment="bottom")
with title:
    display.heading("Wrong-way formulas", "How far can dependence move the CVA of a single trade?")
with picker:
    names = {name: name for name in CASES}
    case = controls.pick("formula", "Case", "Neither uses the book's trades.", names)
CASES[case]()
