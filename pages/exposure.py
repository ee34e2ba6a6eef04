"""Exposure: one netting set or counterparty through time, with its collateral terms live."""

import streamlit as st

import engine
from engine.dashboard.book import open_book
from engine.dashboard.counterparty import own_limits, own_simulation_notes
from engine.dashboard.display import notes_table, percent, stack
from engine.dashboard.exposure import exposure as explain
from engine.dashboard.exposure import summary as summary_of
from pages.ui.book import settings
from pages.ui.calibration import controls as rates
from pages.ui.counterparty import breaches
from pages.ui.exposure import csa_controls, integration, views
from pages.ui.session import memo, state
from pages.ui.widgets import controls, display, tabs, worked
from pages.ui.widgets.display import Headline

scenario = state.scenario()
title, picker = st.columns([2, 1], vertical_alignment="bottom")
with title:
    display.heading("Exposure", "How much could a counterparty owe the bank, and when?")
book = open_book(scenario)

groups = book.by_counterparty()
options, owners = dict[tuple[str, str], str](), dict[tuple[str, str], str]()
for party, members in groups.items():
    own = {("counterparty", party): f"all {len(members)} netting sets"} if members[1:] else {}
    own |= {("netting_set", each.terms.netting_set): each.terms.netting_set for each in members}
    options |= {option: f"{party} · {what}" for option, what in own.items()}
    owners |= dict.fromkeys(own, party)
with picker:
    help = "One netting set, or all of a counterparty's together. Type to search."
    level, name = controls.pick_counterparty(
        "exposure_subject", "Netting set", help, options, owners
    )
netting_sets = [book.netting_sets[name]] if level == "netting_set" else groups[name]
summary = stack([summary_of(book, netting_sets)]).iloc[0]
use = own_limits(book, owners[level, name])
subject = views.Subject(book, netting_sets, {level: name, "counterparty": owners[level, name]}, use)

display.headlines(
    Headline.money("Value", summary, "npv", "The trades' present value, before collateral."),
    Headline.money(
        "Current exposure",
        summary,
        "current_exposure",
        "At stake in a default today, after netting and collateral.",
    ),
    Headline.money("EPE", summary, "epe", "Expected exposure, averaged over the first year."),
    Headline.money(
        "EEPE", summary, "eepe", "As EPE, but expected exposure may never fall: trades roll over."
    ),
    Headline.money(
        f"Peak PFE {percent(scenario.simulation.quantile)}",
        summary,
        "peak_pfe",
        f"The highest potential future exposure, on {summary['peak_pfe_date']:%d %b %Y}.",
    ),
    whose=options[level, name],
)
breaches.banners(use)
integration.offer_switch()
display.notes(notes_table(own_simulation_notes(book, netting_sets)))

main, side = st.columns([3, 1], gap="medium")
with side:
    if level == "netting_set":
        csa_controls.controls(book, netting_sets[0])
    else:
        st.caption("Choose one netting set to change its collateral terms.")
    settings.quantile()
    with st.expander("Model and simulation"):
        rates.controls()
        settings.simulation()
with main:
    draw, tab = tabs.grouped("exposure_view", views.TABS)
    with tab:
        draw(subject)

worked.show(explain(book, netting_sets, summary))
label = "Every netting set, and all tables"
fold = st.expander(label, key="exposure_all", icon=":material/table:", on_change="rerun")
if fold.open:
    tables = memo.kept("exposure", lambda: engine.exposure(scenario, compare=False))
    shown = ["netting_set", "counterparty", "npv", "current_exposure", "epe", "eepe"]
    shown += ["epe_lifetime", "peak_pfe", "peak_pfe_se", "peak_pfe_date"]
    with fold:
        display.table(tables["exposure_summary"], "exposure_summary", shown)
        display.downloads(tables)
