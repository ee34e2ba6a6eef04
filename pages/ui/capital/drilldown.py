"""The Drill-down tab: selectors on top, and below them the one level that they lead to."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from engine.dashboard.capital import EAD_METHODS, Section, Trail, number
from engine.dashboard.capital import explanations as capital
from engine.dashboard.display import title
from pages.ui.capital.results import PLACE, Results
from pages.ui.session import state
from pages.ui.widgets import controls, display, worked

_HEADERS = ("Quantity", "Value", "Formula", "With these numbers", "Paragraph")
_ROW_HEIGHT = 28
_PLAIN_WORDS = re.compile(
    r"(?!.*www)(?:[^\W_]|[ ,;'·()–/-]|:(?= )|\.(?=\d|csv|xlsx))+", re.IGNORECASE
)
"""A caption, which may hold the user's names, in which Markdown finds nothing to act on."""


def lines(rows: pd.DataFrame) -> None:
    """Lines of working, which hold none of the user's text."""
    rows = rows.assign(value=rows["value"].map(number)).set_axis(_HEADERS, axis=1)
    escaped = rows.map(lambda text: re.sub(r"([_*^|+\[\]])", r"\\\1", text.replace("^2", "²")))
    if len(rows):
        bold = escaped.assign(Value="**" + escaped["Value"] + "**")
        st.table(bold, hide_index=True, border="horizontal")


def _pick(place: Any, key: str, label: str, names: Sequence[str]) -> str:
    """One of the names, or "" for all of them, which keeps the level above open."""
    help = "The largest comes first. Type to search, or choose All to go back up."
    options = {"": "All"} | {name: name for name in names}
    with place:
        if not names:
            st.selectbox(label, ["All"], disabled=True, key=f"capital_no_{key}")
            return ""
        if key == "counterparty":
            return str(
                controls.pick_counterparty(
                    "capital_counterparty", label, help, options, or_most_pressing=False
                )
            )
        return str(controls.pick(f"capital_{key}", label, help, options))


def _body(found: Results, section: Section) -> None:
    if section.kind == "working":
        lines(section.rows)
    elif section.kind == "listing":
        found.show(section.rows, section.table, section.shown)
    elif section.kind == "input":
        rows = section.rows.rename(columns=title)
        st.dataframe(rows, hide_index=True, height="content", row_height=_ROW_HEIGHT)


def _level(found: Results, sections: Iterable[Section]) -> None:
    for section in sorted(sections, key=lambda each: each.minor):
        plain = _PLAIN_WORDS.fullmatch(section.caption)
        caption = section.caption if plain else display.inert(section.caption)
        if section.minor:
            with st.expander(caption):
                _body(found, section)
        elif section.kind == "remark":
            st.text(section.caption)
        else:
            st.markdown(f"##### {caption}")
            _body(found, section)


def _report_toggle(found: Results, netting_set: str) -> None:
    chosen = found.assessment.settings.report_netting_sets or ()
    others = tuple(name for name in chosen if name != netting_set)
    listed = others if netting_set in chosen else (*chosen, netting_set)

    def change() -> None:
        edit = state.scenario().edit
        state.attempt(PLACE, lambda: edit("capital", report_netting_sets=listed or None))

    st.button(
        "Take it out of the report" if netting_set in chosen else "Work it through in the report",
        on_click=change,
        help="The report carries this trail for the netting sets chosen, or else for the largest.",
        icon=":material/description:",
        disabled=found.stand_in,
    )


def drill_down(found: Results) -> None:
    """Draw the selectors from counterparty to trade, and the deepest level that is chosen."""
    trail = Trail(found.assessment.scenario, found.own_tables, found.regime)
    places = st.columns(5)
    counterparty = _pick(places[0], "counterparty", "Counterparty", trail.counterparties())
    netting_set = _pick(places[1], "netting_set", "Netting set", trail.netting_sets(counterparty))
    method, hedging_sets = "", []
    with places[2]:
        if netting_set:
            methods = {each: EAD_METHODS[each] for each in trail.methods(netting_set)}
            help = "The one that this regime uses comes first, but any can be traced."
            method = controls.pick(f"capital_method_{next(iter(methods))}", "Method", help, methods)
            hedging_sets = trail.hedging_sets(netting_set, method)
        else:
            st.selectbox("Method", ["The regime's"], disabled=True, key="capital_no_method")
    hedging_set = _pick(places[3], "hedging_set", "Hedging set", hedging_sets)
    trades = trail.trades(netting_set, method, hedging_set) if netting_set else []
    if trade := _pick(places[4], "trade", "Trade", trades):
        _level(found, trail.trade(netting_set, method, trade))
    elif hedging_set:
        _level(found, trail.hedging_set(netting_set, method, hedging_set))
    elif netting_set:
        _level(found, trail.netting_set(netting_set, method))
        _report_toggle(found, netting_set)
    else:
        _level(found, trail.counterparty(counterparty) if counterparty else trail.whole_book())
    st.caption(capital.LEGEND)


def explanation(row: dict[str, Any]) -> None:
    """Draw 'How this is computed' for the chosen regime's row of the capital table."""
    with display.explanation():
        worked.write(capital.explain(pd.Series(row)))
        st.markdown(
            "Drill-down works every figure through with its paragraph, and Parameters lists every "
            "regulatory number."
        )
