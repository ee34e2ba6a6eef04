"""Where each input is edited, so that a warning can lead to its remedy."""

from typing import NamedTuple

import streamlit as st

from engine.dashboard.display import input_title
from pages.ui.session import view_state


class Place(NamedTuple):
    """A page, a tab or view on it, and the key of the picker that chooses the table there."""

    page: str
    view: str = ""
    picker: str = ""


_INPUTS = {
    Place("book", "Trades", "switch_trade_table"): (
        "trades legs notional_steps exercise_dates fixings indices"
    ),
    Place("book", "Netting sets"): "netting_sets",
    Place("book", "Thresholds by rating"): "rating_thresholds",
    Place("book", "Collateral"): "collateral",
    Place("book", "Funding spreads"): "funding_spreads",
    Place("book", "Counterparties"): "counterparties",
    Place("book", "Curve"): "curves",
    Place("book", "FX and equities", "switch_table"): (
        "fx fx_forwards equities correlations default_jumps"
    ),
    Place("book", "Settings"): "simulation conventions",
    Place("calibration"): "rates",
    Place("calibration", "Quotes", "quotes_table"): (
        "swaption_vols cap_vols rate_history swaption_vol_history"
    ),
    Place("credit", "Inputs", "switch_table"): (
        "credit_models bond_yields credit_spreads rating_spreads"
    ),
    Place("credit", "Ratings"): "transitions",
    Place("cva", "Own credit"): "xva.own_name xva.default_correlation",
    Place("cva"): "xva",
    Place("capital", "Inputs", "capital_table"): (
        "positions cva_hedges default_funds rate_shifts spread_history payment_legs equity_buckets"
    ),
    Place("capital", "Parameters"): "capital",
    Place("what_if", "Limits"): "pfe_limits",
    Place("what_if", "Stress"): "stresses",
    Place("vine"): "vine",
    Place("vine", "Fit to a history"): "loss_history",
    Place("portfolio"): "portfolio",
    Place("portfolio", "Inputs", "switch_table"): "obligors ratings",
    Place("ftd"): "ftd",
    Place("ftd", "Basket"): "basket",
}
PLACES = {name: place for place, names in _INPUTS.items() for name in names.split()}


def button(fix: str, key: str) -> None:
    """Opens the editor of the input that `fix` names. It is left out if that is in sight."""
    name = fix if fix in PLACES else fix.partition(".")[0]
    place, views = PLACES.get(name), view_state.current()
    if not place or place == Place(views.page):
        return
    if st.button(input_title(name), key, icon=":material/edit:", type="tertiary"):
        picks = {place.picker: name} if place.picker else {}
        views.ask(place.page, filter(None, [place.view]), picks)
        st.switch_page(f"{place.page}.py")
