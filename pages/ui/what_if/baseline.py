"""The baseline, and how the open scenario differs from it."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.book import check_computable
from engine.dashboard.display import Caution, Tables, amount, notes_table
from engine.dashboard.files import example_title, examples, load_example, read_uploads
from engine.dashboard.scenario import shorten
from engine.dashboard.what_if import (
    BookRisk,
    analysis,
    blank_notes,
    book_effect,
    input_changes,
)
from engine.dashboard.what_if import charts as figures
from engine.dashboard.what_if import explanations as explained
from pages.ui.session import memo, state
from pages.ui.session.state import Snapshot
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.display import Headline

_MOST_CHANGES = 1000
_TOGETHER = {"step": "All together"}


def _snapshot() -> Snapshot:
    """With its origin, so that an uploaded book stays out of links when it is opened."""
    return state.pinned() or state.as_loaded()


def current() -> Scenario:
    """The pinned scenario, or else the book."""
    return _snapshot().scenario


def summary(after: BookRisk) -> BookRisk:
    """The baseline's figures, under the same regime. Raises `InputError`."""
    scenario = current()
    return memo.kept(
        "baseline", lambda: analysis.baseline_summary(scenario, after), (scenario, after.regime)
    )


def effects(before: BookRisk, after: BookRisk) -> Tables:
    """The tables of the effects of the changes, for the book and by counterparty."""
    return memo.kept(
        "effects", lambda: analysis.comparison(before, after), (current(), after.regime)
    )


def _pin_example() -> None:
    name, st.session_state.baseline_example = st.session_state.baseline_example, None
    if name:
        state.pin(Snapshot(example := load_example(name), state.origin_of(example)))


def _pin_file() -> None:
    if file := st.session_state.baseline_file:
        try:
            read = read_uploads({file.name: file.getvalue()}, state.scenario(), {}).scenario
            check_computable(read)
            state.pin(Snapshot(read, None, book=read))
        except InputError as error:
            st.session_state.refusals["baseline"] = error


def bar() -> None:
    """Which baseline is in use, and the ways to change it."""
    pinned, same = state.pinned(), current() == state.scenario()
    which = "pinned" if pinned else "as loaded or adopted"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text(f"Baseline: {shorten(current().name, 60)}, {which}.", width="stretch")
        st.button(
            "Pin as baseline",
            on_click=state.pin,
            args=(state.snapshot(),),
            icon=":material/push_pin:",
            help="Later changes, on any page, are compared with the scenario as it is now.",
            type="tertiary",
        )
        st.button(
            "Back to the baseline",
            on_click=state.return_to,
            args=(_snapshot(),),
            icon=":material/restart_alt:",
            help="Opens the baseline. Undo brings your changes back.",
            disabled=same,
            type="tertiary",
        )
        with st.popover("Another baseline", type="tertiary"):
            st.selectbox(
                "An example",
                [name for name in examples() if load_example(name).trades],
                index=None,
                format_func=example_title,
                key="baseline_example",
                on_change=_pin_example,
            )
            st.file_uploader("A saved scenario", ["zip"], key="baseline_file", on_change=_pin_file)
            st.button("Unpin", on_click=state.pin, args=(None,), disabled=not pinned)
            st.caption("A pin survives a reload, but does not travel in a link.")
    display.refusal("baseline", "The baseline is unchanged")


def effect(label: str, row: Any, column: str, help: str) -> Headline:
    """A change, with the two levels beneath it."""
    value, error = row[f"{column}_effect"], row.get(f"{column}_effect_se", 0.0)
    if not math.isfinite(value):
        return Headline(label, "n/a", help, "see the note below")
    footnote = f"{amount(row[f'baseline_{column}'])} → {amount(row[column])}"
    footnote += f" · ± {amount(error, 2)} s.e." if error else ""
    currency = state.scenario().currency
    return Headline(label, f"{currency} {figures.signed(value)}", help, footnote)


def book_headlines(row: Any) -> list[Headline]:
    """The headlines for the effects on the whole book's CVA, DVA and capital."""
    return [
        effect("Effect on CVA", row, "cva", "The whole book's. A rise is a cost."),
        effect("Effect on DVA", row, "dva", "The whole book's."),
        effect("Effect on capital", row, "capital", "For default and CVA, under the chosen rules."),
    ]


def notes(before: BookRisk, after: BookRisk) -> None:
    """Draw the notes on blank figures and on the baseline."""
    lines = [*blank_notes(after), *analysis.comparison_notes(before, after)]
    if state.pinned() and before.parties.keys().isdisjoint(after.parties):
        lines.append(
            (
                "The baseline",
                Caution("The pinned one is another book. Unpin it in Another baseline."),
            )
        )
    display.notes(notes_table(lines))


def by_counterparty(rows: Any, name: str) -> None:
    """Those whose CVA moves most come first."""
    rows = rows.sort_values(["cva_effect", "peak_pfe_effect"], key=abs, ascending=False)
    shown = ["counterparty", "npv_effect", "peak_pfe", "peak_pfe_effect", "cva", "cva_effect"]
    display.table(rows, name, [*shown, "cva_effect_se", "dva_effect"])


def show(after: BookRisk) -> None:
    """Draw the inputs that differ from the baseline's, and the effect of each kind."""
    bar()
    scenario = after.book.scenario
    before = summary(after)
    changes = input_changes(current(), scenario)
    if changes.empty:
        st.info(
            "The open scenario has the baseline's inputs. Change anything, on any page, or choose "
            "another baseline.",
            icon=":material/info:",
        )
        return
    row = book_effect(before, after)
    steps = memo.kept(
        "steps", lambda: analysis.attribution(before, after), (current(), after.regime)
    )
    value = effect("Effect on value", row, "npv", "The book's, free of default.")
    display.headlines(value, *book_headlines(row))
    notes(before, after)
    left, right = st.columns([2, 3], gap="medium")
    with left:
        column = controls.switch("Figure by step", figures.FIGURES)
        rows = steps if len(steps) < 2 else pd.concat([steps, pd.DataFrame([row | _TOGETHER])])
        title = f"Effect on {figures.FIGURES[column]}"
        bars = figures.effects(
            list(rows["step"]), rows[f"{column}_effect"], title, scenario.currency
        )
        display.chart(bars, "what_if_steps", "What each kind of input did")
        display.chart_data(steps, "what_if_steps")
    with right:
        st.markdown(f"**Inputs that differ: {len(changes):,}**")
        st.dataframe(
            changes.head(_MOST_CHANGES)
            .rename(columns=str.capitalize)
            .rename(columns={"Value": "Now"}),
            hide_index=True,
            alt="The inputs that differ from the baseline's",
        )
        if len(changes) > _MOST_CHANGES:
            st.caption(f"The first {_MOST_CHANGES:,}. The download has them all.")
        display.download(changes, "what_if_inputs")
    st.subheader("By counterparty", anchor=False)
    by_counterparty(effects(before, after)["counterparty_what_if"], "counterparty_what_if")
    worked.show(block for part in (explained.change(row), explained.steps(steps)) for block in part)
