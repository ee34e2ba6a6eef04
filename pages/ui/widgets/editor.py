"""Editing an input table in place. Each edit applies as soon as the table is valid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.files import choices, frames, table_csv, table_template
from engine.dashboard.scenario import TABLES, Column, columns
from pages.ui.session import experiment, state
from pages.ui.widgets import display

DIGITS = "%.10g"
"""The cell keeps every digit. Streamlit's "plain" format writes 250 as 249.99999999999997."""


@dataclass
class _Draft:
    """The grid reports its edits against `frame`. `rows` are the scenario's that it stands for."""

    key: str
    frame: pd.DataFrame
    rows: tuple[Any, ...]
    edited: pd.DataFrame
    error: InputError | None = None
    refused_by: Scenario | None = None
    """The open scenario when `error` was found. A change to another table may mend the fault."""


def _config(column: Column) -> Any:
    if options := choices(column):
        return st.column_config.SelectboxColumn(options=options, help=column.help)
    match column.kind:
        case "date":
            return st.column_config.DateColumn(format="YYYY-MM-DD", help=column.help)
        case "money":
            return st.column_config.NumberColumn(format="%,.15g", help=column.help)
        case "rate" | "fraction":
            return st.column_config.NumberColumn(format=DIGITS, help="In per cent: 3.1 is 3.1%.")
        case "number" | "count":
            return st.column_config.NumberColumn(format=DIGITS, help=column.help)
    return st.column_config.TextColumn(help=column.help)


def _start(table: str, frame: pd.DataFrame, error: InputError | None = None) -> None:
    st.session_state.drafts_made = number = st.session_state.get("drafts_made", 0) + 1
    frame = frames.numbered(frame)
    rows = getattr(state.scenario(), table)
    st.session_state[f"draft_{table}"] = _Draft(f"grid_{number}", frame, rows, frame, error)


def discard(table: str) -> None:
    """Drop a table's unapplied edits, and show the open scenario's rows again."""
    _start(table, frames.to_frame(state.scenario(), table))


def unapplied() -> list[str]:
    """The tables with edits that wait for a fault to be corrected."""
    drafts: dict[str, Any] = {table: st.session_state.get(f"draft_{table}") for table in TABLES}
    waiting = [table for table, draft in drafts.items() if draft and draft.error]
    for table in [t for t in waiting if drafts[t].rows != getattr(state.scenario(), t)]:
        st.toast(f"Unapplied edits to {table} were dropped, since that table changed.")
        discard(table)
        waiting.remove(table)
    return waiting


def with_edits(frame: pd.DataFrame, edits: Mapping[str, Any]) -> pd.DataFrame:
    """The frame as the grid shows it. The grid's `edits` name rows by their place in `frame`."""
    added = {len(frame) + place: row for place, row in enumerate(edits["added_rows"])}
    edited = frame.reset_index(drop=True).reindex(range(len(frame) + len(added)))
    for place, cells in (dict(edits["edited_rows"]) | added).items():
        for column in cells.keys() & set(frame):
            value, kind = cells[column], frame[column].dtype.kind
            if value is not None:
                value = (
                    pd.Timestamp(value) if kind == "M" else float(value) if kind == "f" else value
                )
            edited.loc[int(place), column] = value
    return frames.numbered(edited.drop(index=edits["deleted_rows"]))


def _apply(table: str, draft: _Draft, *, renumber: bool = False) -> None:
    edited = draft.edited

    def settle(error: InputError | None = None) -> None:
        scenario = state.scenario()
        draft.rows, draft.error, draft.refused_by = getattr(scenario, table), error, scenario
        if renumber:
            _start(table, edited, error)

    def make() -> Scenario:
        return frames.from_frame(state.scenario(), table, edited)

    state.attempt(f"edit_{table}", make, then=settle, otherwise=settle)


def _take_edits(table: str, draft: _Draft) -> None:
    """As a callback, this runs even if the next click leaves the grid's tab or page."""
    edits = st.session_state[draft.key]
    draft.edited = with_edits(draft.frame, edits)
    _apply(table, draft, renumber=bool(edits["deleted_rows"]))


def edit_table(table: str) -> None:
    """Draw one of the scenario's tables for editing, with the faults of any unapplied edits."""
    draft: _Draft | None = st.session_state.get(f"draft_{table}")
    if draft is None or draft.rows != getattr(state.scenario(), table):
        discard(table)
    elif draft.key not in st.session_state:  # Back from another tab: unfinished edits wait here.
        _start(table, draft.edited, draft.error)
    draft = st.session_state[f"draft_{table}"]
    assert draft is not None

    described = columns(TABLES[table]).items()
    config = {frames.title(name, column): _config(column) for name, column in described}
    # The trades table has some sixty columns, and a book uses few: those come first.
    in_use = draft.frame.notna().any() | draft.frame.empty
    st.data_editor(
        draft.frame,
        column_order=sorted(map(str, draft.frame), key=lambda name: not in_use[name]),
        column_config={"_index": st.column_config.Column("row", disabled=True)} | config,
        num_rows="dynamic",
        hide_index=False,
        placeholder="",
        key=draft.key,
        on_change=_take_edits,
        args=(table, draft),
        alt=f"The {table} table, for editing",
    )
    if draft.error and draft.refused_by is not state.scenario():
        _apply(table, draft)
        if not draft.error:  # The figures and the sidebar are out of date.
            st.rerun()
    if draft.error:
        display.faults(draft.error, "These edits are not applied yet")
        st.button("Discard these edits", on_click=discard, args=(table,))
    with st.container(horizontal=True, vertical_alignment="center"):
        hint = (
            "Double-click a cell to edit it, add rows at the bottom, or paste from a spreadsheet. "
            "A blank takes its default."
        )
        if any(name.endswith("(%)") for name in config):
            hint += " In a (%) column, type 40 for 40%."
        st.caption(hint)
        st.download_button(
            "Download table",
            lambda: table_csv(table, draft.rows),
            experiment.file_name(table, "csv"),
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
            type="tertiary",
        )
        st.download_button(
            "Template",
            lambda: table_template(table),
            f"{table}.csv",
            "text/csv",
            key=f"template_{table}",
            help="Every column of this table, over a few illustrative rows.",
            on_click="ignore",
            icon=":material/download:",
            type="tertiary",
        )
