"""Breaches in words, and the way from any page to a counterparty's own."""

from typing import Any

import pandas as pd
import streamlit as st

from engine.dashboard.display import money
from engine.dashboard.history import tightest_limits
from engine.dashboard.scenario import listing, shorten
from pages.ui.session import chosen, state

_MOST_BANNERS = 3


def go_to(name: str | None) -> None:
    """Open this counterparty's page, if there is a name."""
    if name:
        chosen.choose(name)
        st.switch_page("counterparty.py")


def in_words(name: str, row: Any) -> str:
    """`row` is a breached one of `limit_use`."""
    scenario = state.scenario()
    band = "" if row["band"] == "all dates" else f" ({row['band']})"
    is_over_today = row["first_breach"].date() <= scenario.valuation_date
    when = "today" if is_over_today else f"on {row['first_breach']:%d %b %Y}"
    return (
        f"{shorten(name)} peaks {money(-row['headroom'], scenario.currency)} over its PFE limit of "
        f"{money(row['limit'], scenario.currency)}{band}, and first passes it {when}."
    )


def banners(use: pd.DataFrame, *, linked: bool = True) -> None:
    """The worst breaches among these rows of `limit_use`, each with a way to its counterparty."""
    limits = tightest_limits(use)
    over = limits[limits["status"] == "breach"]
    slot = st.container(key="no_breaches" if over.empty else "breaches", gap="xxsmall")
    for place, (name, row) in enumerate(over.head(_MOST_BANNERS).iterrows()):
        with slot.container(horizontal=True, wrap=False, gap="xsmall", vertical_alignment="center"):
            st.markdown(":red[:material/block: **Limit breached**]", width="content")
            st.text(in_words(str(name), row), width="stretch")
            if linked and st.button("See why", f"breach_{place}", icon=":material/arrow_forward:"):
                go_to(str(name))
    if len(rest := over.index[_MOST_BANNERS:]):
        slot.text(f"Also over a limit: {listing(map(shorten, rest), 'and', 5)}.")
