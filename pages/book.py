"""Book and market: load, edit and save the inputs."""

import streamlit as st

from engine.dashboard.book import (
    assumptions,
    curve,
    curve_table,
    last_payment,
    open_book,
    valuation,
)
from engine.dashboard.display import money, notes_table
from engine.dashboard.exposure import trade_flows, trade_values
from engine.dashboard.scenario import credit_placeholders
from pages.ui.book import assets, settings, uploads
from pages.ui.calibration import controls as rates
from pages.ui.session import state
from pages.ui.widgets import controls, display, editor, tabs, worked
from pages.ui.widgets.display import Headline

scenario = state.scenario()
display.heading("Book and market", "Which trades, agreements and curve are the figures built on?")
TRADE_TABLES = {
    "trades": "Trades",
    "legs": "Legs",
    "notional_steps": "Steps in notional",
    "exercise_dates": "Exercise dates",
    "fixings": "Fixings",
    "indices": "Own indices",
}
PARTY_TABLES = {
    "Counterparties": "counterparties",
    "Netting sets": "netting_sets",
    "Thresholds by rating": "rating_thresholds",
    "Collateral": "collateral",
    "PFE limits": "pfe_limits",
    "Funding spreads": "funding_spreads",
}
TABLES = {
    "Trades": "trades",
    "Netting sets": "netting_sets",
    "Counterparties": "counterparties",
    "Curve": "curves",
}
TABS = {
    "Trades": ["Trades"],
    "Counterparties": list(PARTY_TABLES),
    "Market": ["Curve", "FX and equities"],
    "Values and cash flows": ["Values and cash flows"],
    "Settings": ["Settings"],
}
if not scenario.trades:
    uploads.panel()
    display.notes(also=scenario.notes)
    view, tab = display.tabs("book_view", [*TABLES, "Settings"])
    with tab:
        if view in TABLES:
            editor.edit_table(TABLES[view])
        else:
            settings.heading()
    st.stop()

book = open_book(scenario)
values = trade_values(book)
notional = money(
    sum(each.notionals.sum() for each in book.netting_sets.values()), scenario.currency
)
last_day = last_payment(book.netting_sets.values())
display.headlines(
    Headline(
        "Trades",
        f"{len(scenario.trades):,}",
        "All products together.",
        f"in {display.count(len(book.netting_sets), 'netting set')}",
    ),
    Headline(
        "Notional",
        notional,
        "The sum of all notionals, at today's exchange rates.",
        "long and short together",
    ),
    Headline.money(
        "Book value",
        values[["npv"]].sum(),
        "npv",
        "The present value of all trades, free of default.",
    ),
    Headline(
        "Valuation date",
        f"{scenario.valuation_date:%d %b %Y}",
        "Change it under Settings.",
        f"{last_day / 365.25:.1f} years to the last payment",
    ),
)
uploads.panel()
display.notes(
    notes_table([*credit_placeholders(scenario), *assumptions(book)]), also=scenario.notes
)

view, tab = tabs.grouped(
    "book_view", {tab: {view: view for view in views} for tab, views in TABS.items()}
)
trade_id = scenario.trades[0].trade_id
with tab:
    if view == "Curve":
        market, currency = book.simulated.market, scenario.currency
        if len(market.currencies) > 1:
            currency = controls.switch("Currency", {each: each for each in market.currencies})
        rows = curve_table(market.model(currency).curve, scenario.valuation_date, last_day)
        display.chart(curve(rows), "curve_chart", "Zero and forward rates")
        display.chart_data(rows, "curve")
    if view == "Trades":
        editor.edit_table(controls.switch("Trade table", TRADE_TABLES))
    elif table := (TABLES | PARTY_TABLES).get(view):
        editor.edit_table(table)
    elif view == "FX and equities":
        assets.show(book)
    elif view == "Settings":
        left, middle, right = st.columns(3, gap="medium")
        with left:
            settings.heading()
        with middle:
            rates.controls()
            settings.quantile()
        with right:
            settings.simulation()
    else:
        display.table(values, "npv")
        help = "Its flows' present values add up to its value."
        trade_id = controls.pick("trade", "Cash flows of", help, {i: i for i in values["trade_id"]})
        titles = {"present_value": f"Present value, {scenario.currency}"}
        flows = trade_flows(book, trade_id)
        filled = [column for column in flows if flows[column].notna().any()]
        display.table(flows, "cash_flows", list(map(str, filled)), titles=titles)

worked.show(valuation(book, trade_flows(book, trade_id), trade_id))
