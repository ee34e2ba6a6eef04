"""First-to-default: a basket lived through, and what its hedge leaves over many paths."""

import math

import streamlit as st

from engine import InputError
from engine.dashboard.ftd import analysis, explain, open_basket, prices, studies
from pages.ui.ftd import inputs, views
from pages.ui.session import state
from pages.ui.widgets import display, tabs, worked
from pages.ui.widgets.display import Headline


def simulated(label: str, value: float, error: float, help: str) -> Headline:
    """A headline in per cent of notional, shown to the second digit of its standard error."""
    places = min(max(1 - math.floor(math.log10(100 * error)), 1), 6) if error > 0 else 2
    shown = f"{round(100 * value, places) + 0.0:,.{places}f}%".replace("-", "−")
    return Headline(label, shown, help, f"of notional, ± {100 * error:,.{places}f}% s.e.")


title, picker = st.columns([2, 1], vertical_alignment="bottom")
with title:
    display.heading("First-to-default", "When a name defaults, does the seller's hedge pay for it?")
with picker:
    inputs.presets()
top = st.container()
main, side = st.columns([3, 1], gap="medium")
with side:
    strategy = inputs.side()

try:
    with top:
        setup = open_basket(inputs.shown())
        pnl = studies.summary(setup.only(strategy)).set_index("strategy")
except InputError as error:
    with top:
        display.faults(error, "This basket cannot be simulated")
    with main:
        views.basket(None, strategy)
    st.stop()

with top:
    hedged, unhedged = pnl.loc[strategy].to_dict(), pnl.loc[studies.UNHEDGED].to_dict()
    protection, annuity = prices.ftd_legs(setup, strategy)
    display.headlines(
        Headline(
            "FtD spread",
            f"{1e4 * protection / annuity:,.2f} bp",
            "The fair premium for protection against the basket's first default.",
            "a year, loss paid at " + ("maturity" if strategy == "I" else "default"),
        ),
        Headline(
            "Chance of a default",
            f"{100 * prices.spreads(setup)['default_probability'].iloc[-1]:.4g}%",
            "That at least one name defaults before maturity. Risk-neutral, and not simulated.",
            f"{len(setup.names)} names, Kendall's τ {setup.tau:.2f}",
        ),
        simulated(
            "Unhedged risk",
            unhedged["std"],
            unhedged["std_se"],
            "The standard deviation of the seller's discounted P&L, with no hedge.",
        ),
        simulated(
            "Hedging error", hedged["std"], hedged["std_se"], "The same, under this strategy."
        ),
        simulated(
            "Mean hedged P&L",
            hedged["mean"],
            hedged["mean_se"],
            "From the ledger. With no bid-offer, it should be within about two errors of zero.",
        ),
    )
    display.notes(analysis.notes(setup))
    if not state.scenario().basket:
        display.preset(
            "this scenario has no basket, so three illustrative names stand in, with intensities "
            "of 7%, 5% and 6% and 40% recovery."
        )

with main:
    draw, tab = tabs.grouped("ftd_view", views.TABS)
    with tab:
        try:
            draw(setup, strategy)
        except InputError as error:
            display.faults(error, "This view cannot be computed")
with display.explanation():
    worked.write(explain(setup, strategy))
    shown = ["name", "leg", "closed_form", "simulated", "simulated_se"]
    views.table(studies.checks(setup), "ftd_checks", shown)
