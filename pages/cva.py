"""CVA: what default costs, by counterparty and through time."""

import streamlit as st

import engine
from engine.analyses.book import open_book
from engine.analyses.step_check import step_check
from engine.figures import xva as figures
from engine.figures.counterparties import xva_bars
from pages.ui import controls, credit, display, explanations, state
from pages.ui.display import Headline

scenario = state.scenario()
display.heading("CVA", "What is the risk of default worth today, by counterparty and through time?")
with display.working():
    tables = engine.xva(scenario)
total = tables["xva_total"].iloc[0]
parties = tables["counterparty_xva"].sort_values("cva", ascending=False)

figures_slot = st.container()
display.notes(tables["xva_notes"])
main, side = st.columns([3, 1], gap="medium")
with side:
    help = "Whose credit the sliders move, and whose CVA is worked through below."
    name = controls.pick("cva_party", "Counterparty", help, {n: n for n in parties["counterparty"]})
    party = next(each for each in scenario.counterparties if each.counterparty == name)
    credit.controls(party)
row = parties[parties["counterparty"] == name].iloc[0]
steps = tables["counterparty_xva_profile"][
    tables["counterparty_xva_profile"]["counterparty"] == name
]

with figures_slot:
    display.headlines(
        Headline.money("Book CVA", total, "cva", "The price of all the counterparties' defaults."),
        Headline.money("Book DVA", total, "dva", "The price, to them, of the bank's own default."),
        Headline.money(
            "Book BCVA", total, "bcva", "CVA − DVA, which comes off the book's default-free value."
        ),
        Headline.money(f"CVA of {display.inert(name)}", row, "cva", "The chosen counterparty."),
    )

with main:
    view, tab = display.tabs(
        "cva_view", ["By counterparty", "Through time", "Survival", "Step check", "Tables"]
    )
    with tab:
        if view == "By counterparty":
            display.chart(xva_bars(parties, scenario.currency), "cva_bars", "CVA and DVA by name")
            shown = ["counterparty", "cva", "cva_se", "dva", "dva_se", "bcva", "bcva_se"]
            display.table(parties, "counterparty_xva", shown)
        elif view == "Through time":
            with st.container(horizontal=True):
                whole = st.toggle("Whole book", help="Or just the chosen counterparty.")
                cumulative = st.toggle("Cumulative", help="Add up the steps to each date.")
            rows = tables["counterparty_xva_profile"] if whole else steps
            exposed = rows["step_discounted_ee"] + rows["step_discounted_ene"] > 0
            rows = rows[rows["time"] <= rows["time"][exposed].max()] if exposed.any() else rows
            figure = figures.by_date(rows, scenario.currency, cumulative=cumulative)
            display.chart(figure, "cva_dates", "CVA and DVA by date of default")
            st.caption("The whole book." if whole else f"{display.inert(name)} alone.")
            display.download(rows, "xva_by_date")
        elif view == "Survival":
            display.chart(figures.survival(steps), "cva_survival", "Survival probabilities")
            shown = ["date", "survival", "default_probability", "step_discounted_ee", "cva"]
            display.table(steps, "xva_steps", [*shown, "step_discounted_ene", "dva"])
        elif view == "Step check":
            with display.working():
                step, changes = step_check(scenario)
            st.markdown(
                "Exposure jumps at each payment, and a grid sees only some of the jumps. This is "
                f"how each figure changes with dates **{display.count(step, 'day')}** apart, on "
                "the same paths. If that matters, shorten the step in Book and market's settings."
            )
            display.table(changes, "step_check")
        else:
            display.table(tables["xva"], "xva")
            display.downloads(tables)

st.caption(
    f"Standard errors cover sampling alone. Reading exposure only every {scenario.simulation.step} "
    "usually costs more accuracy than that: Step check measures it."
)
explanations.cva(open_book(scenario), party, steps, row)
