"""What each trade with a counterparty adds to its adjustments."""

import streamlit as st

from engine.analyses.tables import stack
from engine.analyses.xva import allocation
from engine.analyses.xva.cva import Relationship
from engine.figures import xva as figures
from engine.figures.style import money
from pages.ui.widgets import display


def show(pair: Relationship) -> None:
    currency = pair.book.scenario.currency
    rows = stack(allocation.allocate(pair, netting_set) for netting_set in pair.netting_sets)
    display.chart(figures.by_trade(rows, currency), "cva_trades", "CVA by trade")
    st.caption(
        f"The parts add up to {money(rows['cva'].sum(skipna=False), currency)}. A trade "
        "below zero offsets the others."
    )
    display.table(
        rows.sort_values("cva", ascending=False),
        "trade_xva",
        ["trade_id", "netting_set", "cva", "cva_from_collateral_terms"],
    )
