"""Calibration: how well each rate model fits, and how much the choice matters."""

import math

import streamlit as st

from engine import InputError
from engine.dashboard.calibration import best_error, describe, standing
from engine.dashboard.calibration import calibration as explain
from engine.dashboard.display import notes_in, notes_table
from engine.dashboard.scenario import market_placeholders
from pages.ui.calibration import controls as rates
from pages.ui.calibration import views
from pages.ui.session import state
from pages.ui.widgets import controls, display, tabs, worked
from pages.ui.widgets.display import Headline

scenario = state.scenario()
title, picker = st.columns([4, 1], vertical_alignment="bottom")
with title:
    display.heading("Calibration", "How well does a rate model fit the market, and does it matter?")
quoted = [quote.currency for quote in scenario.curves]
currencies = dict.fromkeys(
    [scenario.currency, *quoted] if scenario.trades or not quoted else quoted
)
currency = next(iter(currencies))
if len(currencies) > 1:
    with picker:
        help = f"Trades are valued with the model of {scenario.currency}."
        currency = controls.pick("currency", "Currency", help, {c: c for c in currencies})

setup = rates.setup_of(currency)
try:
    tables = describe(setup)
except InputError as error:
    display.faults(error, "The model cannot be set beside the market yet")
    main, side = st.columns([3, 1], gap="medium")
    with main:
        views.quotes()
    with side:
        rates.controls(currency, in_full=True)
    st.stop()

summary, fitted = tables["calibration_summary"].iloc[0], tables["calibration_fit"]
judged = display.count(int(summary["instruments"]) or len(fitted), "quote")


def in_bp(label: str, column: str, help: str, footnote: str) -> Headline:
    """A headline for one column of the fit's summary, in basis points."""
    known = math.isfinite(summary[column])
    return Headline(
        label,
        f"{summary[column]:,.1f} bp" if known else "n/a",
        help,
        footnote if known else "no quotes",
    )


if summary["status"] == "typed":
    origin, best = "parameters as typed", best_error(setup)
else:
    origin, best = f"fitted to {summary['calibrated_to']}", None
display.headlines(
    Headline(
        rates.TITLES[setup.rates.model],
        standing(summary, fitted),
        "The outcome of the fit. Typed parameters fit well if they miss the quotes by less than "
        "15% of their level.",
        origin,
    ),
    in_bp(
        "Typical error",
        "rms_error_bp",
        "Root mean square, in normal volatility.",
        f"over {judged}" if best is None else f"{best:,.1f} bp if calibrated",
    ),
    in_bp("Largest error", "max_error_bp", "In normal volatility a year.", f"over {judged}"),
    in_bp(
        "Curve error", "curve_error_bp", "Vasicek and CIR miss the curve.", "largest, in zero rates"
    ),
)
notes = [*market_placeholders(scenario), *notes_in(tables["calibration_notes"])]
display.notes(notes_table(notes), also=scenario.notes)

main, side = st.columns([3, 1], gap="medium")
with side:
    rates.controls(currency, in_full=True)
with main:
    draw, tab = tabs.grouped("calibration_view", views.TABS)
    with tab, display.contained():
        draw(views.Subject(setup, tables))

worked.show(explain(setup, setup.fit(), fitted))
with st.expander("Every quote, and all tables", icon=":material/table:"):
    views.quote_table(fitted)
    display.downloads(tables)
