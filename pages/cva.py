"""CVA: what default costs, and how much more when it goes with exposure."""

import streamlit as st

import engine
from engine.dashboard.book import open_book
from engine.dashboard.xva import Relationship, book_xva, explain
from pages.ui.cva import controls as credit
from pages.ui.cva import views
from pages.ui.exposure import csa_controls, integration
from pages.ui.session import memo, state
from pages.ui.widgets import controls, display, tabs, worked
from pages.ui.widgets.display import Headline

scenario = state.scenario()
title, picker = st.columns([3, 1], gap="medium", vertical_alignment="bottom")
with title:
    display.heading(
        "CVA", "What does default cost, and how much more if it comes when exposure is high?"
    )
try:
    book = open_book(scenario)
    tables = memo.kept("xva", lambda: book_xva(scenario))
except engine.InputError as error:
    if not scenario.trades:
        raise
    display.faults(error, "CVA cannot be computed yet")
    views.credit_tables()
    st.stop()
total = tables["xva_total"].iloc[0]

names = list(book.by_counterparty())
with picker:
    help = "Whose terms the sliders move, and whose CVA is worked through."
    name = controls.pick_counterparty("cva_party", "Counterparty", help, {n: n for n in names})
subject = views.Subject(name, Relationship.of(book, name), tables)

whole, own = st.columns([4, 1])
with whole:
    display.headlines(
        Headline.money("Book CVA", total, "cva", "The price of all the counterparties' defaults."),
        Headline.money(
            "Of which wrong-way",
            total,
            "wrong_way",
            "The book's CVA less what it would be if defaults were independent of exposure.",
        ),
        Headline.money("Book DVA", total, "dva", "The price, to them, of the bank's own default."),
        Headline.money(
            "Book BCVA", total, "bcva", "CVA − DVA, which comes off the book's default-free value."
        ),
        whose="The whole book",
    )
with own:
    help = "The price of this counterparty's default."
    display.headlines(Headline.money("This name's CVA", subject.row, "cva", help), whose=name)
integration.offer_switch()
display.notes(tables["xva_notes"])

main, side = st.columns([3, 1], gap="medium")
with side:
    credit.controls(
        next(p for p in scenario.counterparties if p.counterparty == name), subject.pair
    )
    csa_controls.folded(
        "cva_netting_set",
        [each.terms.netting_set for each in subject.pair.netting_sets],
        lambda chosen: csa_controls.controls(book, book.netting_sets[chosen]),
    )
with main:
    draw, tab = tabs.grouped("cva_view", views.TABS)
    with tab, display.contained():
        draw(subject)

worked.show(explain(subject.pair, subject.name, subject.tables))
with st.expander("Every netting set, and all tables", icon=":material/table:"):
    display.table(tables["xva"], "xva", ["netting_set", *views.SHOWN], formats=views.FORMATS)
    display.downloads(tables)
