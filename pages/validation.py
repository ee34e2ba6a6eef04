"""Validation: the published and peer figures, recomputed on this machine."""

import time
from collections.abc import Callable
from typing import Literal

import pandas as pd
import streamlit as st

from engine.dashboard.display import Tables
from engine.dashboard.server import progress
from engine.dashboard.validation import PEER, PUBLISHED, SEPARATE, checks, inventory, tally, text
from pages.ui.widgets import controls, display
from pages.ui.widgets.display import Headline

_KINDS = {
    PUBLISHED: ("Published", "Printed by Basel, a regulator or a paper.", "as printed"),
    PEER: ("Other libraries", "Computed by other open libraries.", "ORE, QuantLib, pyvinecopulib"),
    SEPARATE: ("Separate scripts", "Written apart from the engine.", "where nothing is printed"),
}
_WRITERS: dict[str, Callable[[float], str]] = {
    "reference": text.figure,
    "ours": text.figure,
    "tolerance": text.tolerance,
    "printed": text.figure,
    "computed": lambda value: text.figure(value, 6),
}
_WIDTHS = {"area": 230, "passing": 90, "against": 760}
_TITLES = {name: group.title for name, group in checks.GROUPS.items()}


def forget() -> None:
    """Drop this visitor's validation results."""
    st.session_state.pop("validation", None)


def recomputed() -> tuple[Tables, float]:
    """Group by group, so that leaving the page loses only the group in hand."""
    done = st.session_state.setdefault("validation", {})
    for name in progress.track(list(checks.GROUPS), "Recomputing the figures"):
        if name not in done:
            started = time.monotonic()
            done[name] = checks.validate([name]), time.monotonic() - started
    parts = [tables for tables, _ in done.values()]
    joined = {name: pd.concat([p[name] for p in parts], ignore_index=True) for name in parts[0]}
    joined["papers"] = inventory()
    return joined, sum(seconds for _, seconds in done.values())


def passing(rows: pd.DataFrame) -> str:
    """How many of these cases pass, as in "12 of 14"."""
    return f"{(rows['verdict'] == checks.PASS).sum()} of {len(rows)}"


def grid(rows: pd.DataFrame, shown: list[str], alt: str) -> None:
    """Figures are written out, since their sizes run from 1e-7 to millions."""
    written = {name: rows[name].map(write) for name, write in _WRITERS.items() if name in shown}
    config = {
        name: st.column_config.TextColumn(
            name.capitalize(),
            width=_WIDTHS.get(name),
            alignment="right" if name in written else None,
        )
        for name in shown
    }
    height: int | Literal["content"] = 420 if len(rows) > 12 else "content"
    st.dataframe(
        rows.assign(**written)[shown], column_config=config, hide_index=True, height=height, alt=alt
    )


def by_area(cases: pd.DataFrame, _: pd.DataFrame) -> None:
    """Draw how many cases pass in each area, and against which sources."""
    rows = [
        (_TITLES[str(name)], passing(each), "; ".join(each["source"].unique()))
        for name, each in cases.groupby("group", sort=False)
    ]
    shown = ["area", "passing", "against"]
    grid(pd.DataFrame(rows, columns=shown), shown, "How many cases pass in each area")


def every_case(cases: pd.DataFrame, _: pd.DataFrame) -> None:
    """Draw each case of the chosen area, the failed ones first."""
    with st.columns(3)[0]:
        areas = {"": "All areas"} | _TITLES
        area = controls.pick("validation_area", "Area", "Failed cases come first.", areas)
    rows = cases[cases["group"] == area] if area else cases
    rows = rows.sort_values("verdict", key=lambda each: each == checks.PASS, kind="stable")
    shown = ["verdict", "figure", "reference", "ours", "tolerance", "source", "rule"]
    grid(rows, shown, "Each case, with its reference and our figure")


def misprints(_: pd.DataFrame, errata: pd.DataFrame) -> None:
    """Draw the printed figures that the engine does not give, by source and reason."""
    st.caption("These neither pass nor fail. The engine is never tuned to a misprinted figure.")
    for source, of_source in errata.groupby("source", sort=False):
        st.subheader(str(source), anchor=False)
        for reason, rows in of_source.groupby("reason", sort=False):
            st.markdown(f"**{rows['status'].iloc[0].capitalize()}.** {reason}")
            grid(rows, ["figure", "printed", "computed"], "Printed and computed figures")


def papers(*_: pd.DataFrame) -> None:
    """Draw the status of every table, figure and worked example of the papers."""
    items = inventory()
    st.caption(f"Every table, figure and worked example of the five papers: {tally(items)}.")
    for source, rows in items.groupby("source", sort=False):
        with st.expander(f"{source}: {tally(rows)}"):
            shown = rows[["item", "shows", "status", "reason", "where"]].set_index("item")
            st.table(shown.rename(columns=str.capitalize).rename_axis("Item"))


VIEWS = {"By area": by_area, "Every case": every_case, "Errata": misprints, "The papers": papers}

title, button = st.columns([5, 1], vertical_alignment="bottom")
with title:
    display.heading("Validation", "Does the engine give the figures that others have published?")
help = "Run every case again, with no cached result."
button.button("Recompute", help=help, on_click=forget, icon=":material/refresh:", width="stretch")
tables, seconds = recomputed()
cases, errata = tables["validation"], tables["errata"]

help = "Within their tolerance. They use their own inputs, and not the open scenario."
display.headlines(
    Headline("Cases that pass", passing(cases), help, f"recomputed here, in {seconds:.0f} s"),
    *(
        Headline(label, passing(cases[cases["kind"] == kind]), help, footnote)
        for kind, (label, help, footnote) in _KINDS.items()
    ),
    Headline(
        "Errata",
        str((errata["status"] == "erratum").sum()),
        "Printed figures and formulas that are wrong.",
        f"and {(errata['status'] != 'erratum').sum()} figures not reproduced",
    ),
)
with st.container():
    if failed := checks.failures(tables):
        st.error(
            f"{display.count(failed, 'case')} failed. Do not rely on the figures of those areas: "
            "Every case lists the failures first.",
            icon=":material/error:",
        )

view, tab = display.tabs("validation_view", list(VIEWS))
with tab:
    VIEWS[view](cases, errata)
display.downloads(tables)

with display.explanation():
    st.markdown(
        "Our figure is computed when this page opens, by the code behind the other pages. The "
        "reference is stored. A case passes if"
    )
    st.latex(r"|\text{ours} - \text{reference}| \le \text{tolerance}")
    st.markdown(
        "and its **rule** says where the tolerance comes from: a printed figure's rounding, a "
        "simulation's standard error, or the other library's own approximation. The tests run this "
        "same list, and so does `wrongway validate`, which exits with 1 if a case fails.\n\n"
        "Agreement shows that the formulas are implemented as their sources give them. It does not "
        "show that a model suits a book."
    )
