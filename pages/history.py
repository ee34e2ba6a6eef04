"""History: the book from day to day, its breaches with their age, and what moved its figures."""

from contextlib import suppress

import streamlit as st

from engine import InputError
from engine.dashboard.display import notes_table
from engine.dashboard.history import (
    BookName,
    history_notes,
    illustrative_history,
    illustrative_last_day,
)
from engine.dashboard.scenario import placeholders, shorten
from engine.dashboard.server import is_kept
from pages.ui.history import books, counterparty, moves, views
from pages.ui.session import state
from pages.ui.widgets import controls, display

VIEWS = {
    "Over time": views.over_time,
    "What moved": moves.show,
    "Breaches": views.breaches,
    "Open a day": views.past_days,
}
_RECORD = "record each day with `wrongway run SCENARIO --history FILE`"

offered = books.on_offer()
title, *pickers = st.columns([2, 1, 1] if len(offered) > 1 else [3, 1], vertical_alignment="bottom")
with title:
    display.heading("History", "What has changed from day to day, and why?")
if not offered:
    st.info(f"The history file holds no run: {_RECORD}.", icon=":material/info:")
    st.stop()
book = next(iter(offered))
if len(offered) > 1:
    # The open book has a key of its own, so that the page follows when another is opened.
    keyed = {
        "open" if each == BookName.of(state.scenario()) else str(each): each for each in offered
    }
    with pickers[0]:
        titles = {key: shorten(str(each)) for key, each in keyed.items()}
        book = keyed[controls.pick("history_book", "Book", "Whose days to show.", titles)]
if offered[book] is illustrative_history and not is_kept(illustrative_history):
    with (first := st.empty()).container():  # The earlier days take three times as long.
        views.headlines(illustrative_last_day())
    offered[book]()
    first.empty()
history = offered[book]()
days = history.days
names = sorted({name for day in days for name in day.figures.counterparties["counterparty"]})
with pickers[-1]:
    choices = {"": "The whole book"} | {name: shorten(name) for name in names}
    name = controls.pick_counterparty(
        "history_counterparty",
        "Counterparty",
        "For the views below.",
        choices,
        or_most_pressing=False,
    )

if history.illustrative:
    display.preset(f"{counterparty.ILLUSTRATIVE} For your own, {_RECORD}.")
elif not days[-1].run:
    st.caption(
        f":material/info: This is the open book as it is now. To see it over time, {_RECORD}, and "
        "start the dashboard with the same `--history FILE`."
    )
views.headlines(history)
notes = list(history_notes(history))
with suppress(InputError):  # A day that no longer opens still has its figures.
    notes += placeholders(days[-1].scenario())
display.notes(notes_table(notes))
view, tab = display.tabs("history_view", list(VIEWS))
with tab, display.contained():
    VIEWS[view](history, name or None)
