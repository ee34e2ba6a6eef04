"""Counterparty: one name against its limit, the trades behind its PFE, and what would cure it."""

import pandas as pd
import streamlit as st

from engine.dashboard.book import open_book
from engine.dashboard.counterparty import costs, credit_in_words, explain, own_notes, pfe_standing
from engine.dashboard.display import notes_table, percent
from engine.dashboard.exposure import summary
from engine.dashboard.history import regime_of
from engine.dashboard.what_if import limit_notes, limit_use
from pages.ui.counterparty import breaches, views
from pages.ui.exposure import integration
from pages.ui.session import state
from pages.ui.what_if import limits
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.display import Headline

scenario = state.scenario()
title, picker = st.columns([3, 1], gap="medium", vertical_alignment="bottom")
with title:
    display.heading("Counterparty", "Is this name within its limit, and if not, why?")
book = open_book(scenario)
groups = book.by_counterparty()
with picker:
    help = "Type to search. The name that you choose follows you to the other pages."
    options = {name: name for name in sorted(groups, key=str.casefold)}
    name = controls.pick_counterparty("counterparty", "Counterparty", help, options)
standing = pfe_standing(book, [name])
use, exposure = limit_use(standing, name), summary(book, groups[name])
cost = costs(book, name)

regime, peaks_on = regime_of(scenario).title, pd.Timestamp(exposure["peak_pfe_date"])
facts = [name, *credit_in_words(book, name), display.count(exposure["trades"], "trade")]
display.headlines(
    limits.headline(use, name),
    Headline.money(
        f"Peak PFE {percent(scenario.simulation.quantile)}",
        exposure,
        "peak_pfe",
        f"The highest potential future exposure, on {peaks_on:%d %b %Y}.",
    ),
    Headline.money("CVA", cost.row, "cva", "The price of its default."),
    Headline.money("Capital", cost.row, "capital", f"For its default and its CVA, under {regime}."),
    Headline.money(
        "Jump to default",
        cost.row,
        "jump_to_default",
        "The loss if it defaulted today, less the CVA that is released, before hedges.",
    ),
    whose=" · ".join(facts),
)
breaches.banners(use, linked=False)
integration.offer_switch()
notes = [*cost.notes, *limit_notes(standing, use, name), *own_notes(book, name)]
display.notes(notes_table(notes))

view, tab = display.tabs("counterparty_view", list(views.VIEWS))
with tab, display.contained():
    views.VIEWS[view](views.Subject(book, name, use))
worked.show(explain(use, regime))
