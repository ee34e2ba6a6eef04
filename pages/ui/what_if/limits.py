"""PFE limits: their use, and their table."""

import pandas as pd
import streamlit as st

from engine.dashboard.display import amount, notes_table
from engine.dashboard.scenario import market_placeholders
from engine.dashboard.what_if import BookRisk, limit_bars, limit_notes, limit_use
from engine.dashboard.what_if import explanations as explained
from pages.ui.counterparty import breaches
from pages.ui.session import memo
from pages.ui.widgets import display, editor, worked
from pages.ui.widgets.display import Headline

_SHOWN = ["counterparty", "band", "limit", "peak_pfe", "peak_pfe_se", "use", "headroom"]


def of_every_name(now: BookRisk) -> pd.DataFrame:
    """`limit_use` for the whole of the open book."""
    return memo.kept("limit_use", lambda: limit_use(now))


def headline(use: pd.DataFrame, name: str) -> Headline:
    """The headline for the use of one counterparty's tightest limit."""
    label, help = "Limit used", f"The peak PFE to {display.inert(name)}, over its tightest limit."
    if use["headroom"].isna().all():
        return Headline(
            label, "n/a", help, "no full test: see the note" if len(use) else "no limit is set"
        )
    over = use[use["status"] == "breach"]
    row = (over if len(over) else use).sort_values("use", na_position="first").iloc[-1]
    room = f"{amount(abs(row['headroom']))} {'over: a breach' if len(over) else 'to spare'}"
    used = f"{row['use']:.0%}" if row["limit"] else "n/a"
    return Headline(label, used, help, room, alarming=bool(len(over)))


def chart(use: pd.DataFrame, height: int | None = None) -> None:
    """Draw a bar for the use of each PFE limit."""
    bars = limit_bars(use)
    bars.layout.height = height or bars.layout.height
    breaches.go_to(display.clickable_chart(bars, "limit_chart", "The use of each PFE limit"))


def show(now: BookRisk) -> None:
    """Draw the breaches, the use of each limit, and the editor of the limits."""
    use = of_every_name(now)
    with st.container():
        breaches.banners(use)
        display.notes(
            notes_table([*market_placeholders(now.book.scenario), *limit_notes(now, use)])
        )
    left, right = st.columns([3, 2], gap="medium")
    with right:
        st.markdown(f"**Limits, in {now.book.scenario.currency}**")
        editor.edit_table("pfe_limits")
    if use.empty:
        left.info(
            "No limits are set. Give a counterparty and its limit in the table. To cap PFE by time "
            "band, add a row for each, with its end in up_to.",
            icon=":material/info:",
        )
    else:
        with left:
            chart(use)
        shown = [*_SHOWN, "status", "first_breach"]
        fullest = use.sort_values("use", ascending=False, na_position="first")
        display.table(fullest, "limit_use", shown, formats={"use": "percent"})
    worked.show(explained.limits(use))
