"""Home: the book's headline figures by counterparty."""

import pandas as pd
import streamlit as st

from engine.dashboard.book import open_book
from engine.dashboard.counterparty import pfe_standing, summaries
from engine.dashboard.display import exposure_bars, notes_table, percent
from engine.dashboard.exposure import home as explain
from engine.dashboard.files import example_title, examples, load_example
from engine.dashboard.history import tightest_limits
from engine.dashboard.server import ANALYSES
from engine.dashboard.what_if import limit_notes, limit_use
from engine.dashboard.xva import book_xva
from pages.ui.book import desk, new_book
from pages.ui.counterparty import breaches
from pages.ui.session import memo, state
from pages.ui.shell.navigation import PAGES
from pages.ui.what_if import limits
from pages.ui.widgets import display, worked
from pages.ui.widgets.display import Headline

if under_way := desk.for_new_book():
    new_book.show(under_way)
    st.stop()

scenario = state.scenario()
level = scenario.simulation.quantile
title, starter, picker = st.columns([2.2, 0.9, 1], vertical_alignment="bottom")
with title:
    display.heading("Wrongway", "How much could each counterparty's default cost the bank?")
with starter:
    new_book.button(primary=True)


def open_example() -> None:
    """Open the example that was just picked, and clear the picker."""
    name, st.session_state.example = st.session_state.example, None
    if name:
        state.attempt(
            "example", lambda: load_example(name), then=lambda: state.doubt_settings(False)
        )


picker.selectbox(
    "Open an example",
    examples(),
    index=None,
    format_func=example_title,
    key="example",
    on_change=open_example,
    placeholder="Choose an example",
    help="It replaces the open scenario, which Undo brings back.",
)
st.text(scenario.name + (f". {scenario.description}" if scenario.description else ""))
new_book.open_book_notice()

if not scenario.trades:
    st.info("This scenario has no trades to simulate. It has inputs for:", icon=":material/info:")
    for address, page in PAGES.items():
        if address == page.analysis and ANALYSES[address].has_inputs(scenario):
            st.page_link(f"{address}.py", label=page.title, icon=page.icon)
    st.page_link("book.py", label="Add trades, or other inputs", icon=PAGES["book"].icon)
    st.stop()

book = open_book(scenario)
exposure = memo.kept("counterparty_summary", lambda: summaries(book))
xva = memo.kept("xva", lambda: book_xva(scenario))
now = memo.kept("standing", lambda: pfe_standing(book, book.by_counterparty()))
use = memo.kept("standing limits", lambda: limit_use(now)) if scenario.pfe_limits else None
parties = exposure.merge(xva["counterparty_xva"], on="counterparty")
parties = parties.sort_values("peak_pfe", ascending=False)
today, total = parties[["npv", "current_exposure"]].sum(), xva["xva_total"].iloc[0]

whole, largest = st.columns([4, 1])
with whole:
    display.headlines(
        Headline.money(
            "Book value", today, "npv", "The present value of all trades, free of default."
        ),
        Headline.money(
            "Current exposure",
            today,
            "current_exposure",
            "At stake if every counterparty defaulted today, after netting and collateral.",
        ),
        Headline.money("CVA", total, "cva", "The price of the counterparties' defaults."),
        Headline.money("DVA", total, "dva", "The price, to them, of the bank's own default."),
        whose="The whole book",
    )
with largest:
    help = "The highest potential future exposure to any one counterparty on any date."
    display.headlines(
        Headline.money(f"Largest PFE {percent(level)}", parties.iloc[0], "peak_pfe", help),
        whose=parties["counterparty"].iloc[0],
    )
if use is not None:
    breaches.banners(use)
on_limits = limit_notes(now, use) if use is not None else ()
display.notes(pd.concat([xva["xva_notes"], notes_table(on_limits)]))

figure = exposure_bars(parties, scenario.currency, level)
alt = "Peak PFE, EEPE and current exposure by counterparty"
shown = ["counterparty", "trades", "npv", "current_exposure", "eepe", "peak_pfe", "peak_pfe_se"]
if use is None or use.empty:
    breaches.go_to(display.clickable_chart(figure, "home_chart", alt))
else:
    left, right = st.columns(2, gap="medium")
    with left:
        breaches.go_to(display.clickable_chart(figure, "home_chart", alt))
    with right:
        limits.chart(use, figure.layout.height)
    parties["limit_used"] = parties["counterparty"].map(tightest_limits(use)["use"])
    shown.append("limit_used")
st.subheader("By counterparty", anchor=False)
st.caption("Click a row, or a bar above, to open that counterparty's page.")
display.table(
    parties,
    "counterparties_overview",
    [*shown, "cva", "cva_se", "dva"],
    formats={"limit_used": "percent"},
    on_click=lambda row: breaches.go_to(row["counterparty"]),
)

st.subheader("Where next", anchor=False)
with st.container(horizontal=True, gap="medium"):
    st.page_link("book.py", label="Edit the trades and curve", icon=":material/table:")
    st.page_link("exposure.py", label="Move a collateral term", icon=":material/show_chart:")
    st.page_link("cva.py", label="See what default costs", icon=":material/price_change:")
    st.page_link("what_if.py", label="Try a trade, a stress or a limit", icon=PAGES["what_if"].icon)
worked.show(explain(book, parties))
