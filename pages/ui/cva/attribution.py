"""What each trade with a counterparty adds to its adjustments."""

import streamlit as st

from engine.dashboard.display import money
from engine.dashboard.xva import FIGURES, Relationship, attribution, meanings
from engine.dashboard.xva import charts as figures
from pages.ui.widgets import controls, display

_MOST_TRADES = 12
"""So many of the largest are drawn, and valued again."""
_QUICK_TRADES = 4
"""With no more trades than this, all four figures are shown unasked."""


def show(pair: Relationship) -> None:
    """Draw each trade's part in the chosen adjustment, for one counterparty."""
    currency, priced = pair.book.scenario.currency, attribution.priced_adjustments(pair)
    if not priced:
        st.info("Give this name a hazard rate or spreads.", icon=":material/info:")
        return
    count = sum(len(each.trades) for each in pair.netting_sets)
    with st.container(horizontal=True, vertical_alignment="center"):
        adjustment = controls.switch("Adjustment", {name: name.upper() for name in priced})
        revalued = count <= _QUICK_TRADES or st.toggle(
            "Marginal, incremental and stand-alone too",
            key="attribution_revalued",
            help="The netting set is valued five times for each trade, which takes seconds.",
        )
    rows = attribution.allocated(pair, [adjustment])
    rows = rows.sort_values("allocated", key=abs, ascending=False)
    total, largest = rows["allocated"].sum(), rows.head(_MOST_TRADES)
    if revalued:
        largest = attribution.with_revalued(pair, largest)
        rows = rows.merge(largest, how="left")
    drawn = {column: title for column, title in FIGURES.items() if column in rows}
    title = f"{adjustment.upper()} by trade"
    display.chart(figures.attribution(largest, drawn, adjustment, currency), "cva_trades", title)
    caption = f"The allocated figures add up to {money(total, currency)}."
    if count > _MOST_TRADES:
        done = "drawn and valued again" if revalued else "drawn"
        caption += f" The {_MOST_TRADES} largest of {count:,} trades are {done}."
    st.caption(caption)
    shown = [column for name in drawn for column in (name, f"{name}_se") if column in rows]
    keys = ["trade_id", "netting_set"] if len(pair.netting_sets) > 1 else ["trade_id"]
    display.table(rows, "trade_attribution", [*keys, *shown])
    for block in meanings():
        st.caption(block.text)
