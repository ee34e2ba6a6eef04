"""One counterparty from day to day."""

import streamlit as st

from engine.dashboard.history import MEASURES, BookName, History, one_name_over_time, trends
from pages.ui.history import books
from pages.ui.session import state
from pages.ui.widgets import display

ILLUSTRATIVE = "the earlier days are invented, and lead up to the example bank as it is shipped."


def draw(history: History, name: str) -> None:
    """Its limit used, PFE, CVA and capital on each day, and the age of its breach."""
    every = trends.counterparty_history(history)
    rows = every[every["counterparty"] == name]
    if rows[list(MEASURES)].isna().all(axis=None):
        st.caption("No day of the history has figures for this counterparty.")
        return
    days = every[["date"]].drop_duplicates().merge(rows, how="left")
    figure = one_name_over_time(days, history.book.currency)
    display.chart(figure, "counterparty_history_chart", "One counterparty's figures by day")
    spells = trends.breaches(history)
    for spell in spells[spells["counterparty"] == name].head(1).to_dict("records"):
        if spell["status"] == "open":
            st.markdown(f":red[:material/block:] Its breach {trends.age_in_words(spell)}.")
        else:
            st.caption(f"Its last breach ended on {spell['ended']:%d %b %Y}.")
    display.chart_data(rows, "counterparty_history")


def show(name: str) -> None:
    """For any page: the history of one of the open book's counterparties, or why there is none.

    The example's days take some seconds the first time, so call this from a lazy tab.
    """
    if not (found := books.with_earlier_days().get(BookName.of(state.scenario()))):
        st.caption("No day of this book is recorded. The History page says how to record one.")
        return
    history = found()
    if history.illustrative:
        display.preset(ILLUSTRATIVE)
    draw(history, name)
