"""Each page with all its controls at one end, in every view. A new page or control is found.

The pages' own tests move controls singly, and check what they change.
"""

import re

import pytest
from streamlit.testing.v1 import AppTest

import engine
from pages.ui.shell.navigation import PAGES
from tests.support.controls import CHOICES, RANGES, controls, defects, positions, send, tabs

ONLY_SIZE = re.compile(
    r"(paths|_step|samples|draws|rebalances_per_year|ftd_maturity_years|replay_span)$"
)
"""These are left alone, since their high ends take many seconds."""


def small_bank():
    bank = engine.load("example-bank").edit("simulation", paths=100, step="1Y")
    trades = [trade for trade in bank.trades if trade.netting_set.startswith("BIRCH")][::3]
    small = bank.edit(trades=trades).edit("vine", samples=1000)
    return small.edit("ftd", paths=100, rebalances_per_year=1)


def move_all(app, end):
    """Each view is seen with the controls of all earlier ones at that end."""
    moved = set()
    for tab in tabs(app):
        if not tab.items() <= app.session_state["views"].tabs.items():
            assert not list(defects(send(app, tab))), (end, tab)
        for kinds in (CHOICES, RANGES):  # A choice may bring new ranges with it.
            found = controls(app, kinds)
            if keys := [key for key in found if key not in moved and not ONLY_SIZE.search(key)]:
                moved.update(keys)
                send(app, tab, [positions(found[key])[end] for key in keys])
                assert not list(defects(app)), (end, tab, keys)


EDITING = [name for name, page in PAGES.items() if page.analysis and name != "history"]
"""History's controls change no input, and the example's days cannot be made small."""


@pytest.mark.parametrize("page", EDITING)
def test_controls_at_either_end_give_finite_figures_or_a_message(open_page, page):
    app = open_page(f"{page}.py", small_bank())
    assert not list(defects(app))
    app.session_state["replay_span"] = (2007, 2007)
    opened = app.session_state["scenario"]
    for end in (0, -1):
        app.session_state["scenario"] = opened
        move_all(send(app, {}), end)


def flawed_page():
    import numpy as np
    import plotly.graph_objects as go
    import streamlit as st

    with np.errstate(divide="ignore"):
        inverse = 1 / np.array([st.slider("Divisor", 0.0, 1.0, 0.5)])
    st.metric("Inverse", f"{inverse[0]:g}")
    st.metric("Guarded", "n/a" if np.isinf(inverse[0]) else "fine")
    st.caption("of the divisor")
    st.plotly_chart(go.Figure(go.Bar(y=inverse)))
    st.dataframe({"inverse": inverse})


def test_each_kind_of_defect_is_seen():
    app = AppTest.from_function(flawed_page, default_timeout=60).run()
    low, high = positions(controls(app, RANGES)["Divisor"])
    assert len(list(defects(send(app, {}, [low])))) == 4
    assert not list(defects(send(app, {}, [high])))
