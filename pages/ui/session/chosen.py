"""The one counterparty that follows a visitor from page to page."""

import streamlit as st

from engine.dashboard.book import open_book
from engine.dashboard.counterparty import most_pressing
from pages.ui.session import memo, state, view_state


def choose(name: str) -> None:
    """Make this the counterparty that every page opens on."""
    view_state.current().counterparty = name


def by_visitor() -> str | None:
    """The counterparty that the visitor, or a link, chose last. It may be of an earlier book."""
    return view_state.current().counterparty


def carried_by_links() -> str | None:
    """`by_visitor`, for a page that shows that name but has no picker to put it in the address."""
    shown = view_state.current()
    if asked := shown.asked_picks.pop("counterparty", None):
        choose(asked)
    if name := by_visitor():
        shown.moved = True
        shown.record(shown.picks, "counterparty", name)
    return name


def counterparty() -> str:
    """The chosen one if it has trades in the open book, and otherwise the most pressing.

    That is found once for each book, so that it does not change under a slider that cures it.
    """
    book, loaded = open_book(state.scenario()), state.as_loaded().scenario
    names = book.by_counterparty()
    if (name := by_visitor()) and name in names:
        return name
    found_for, found = st.session_state.get("most_pressing", (None, ""))
    if found_for is not loaded or found not in names:
        found = most_pressing(book, memo.at_hand("standing"))
        st.session_state.most_pressing = loaded, found
    return str(found)
