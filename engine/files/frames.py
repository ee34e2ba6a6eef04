"""An input table as a data frame for editing, and back. Rates are shown in per cent."""

import dataclasses
from decimal import Decimal
from typing import Any

import pandas as pd

from engine.files.assembly.assembly import Assembly
from engine.files.sheets.cells import guard
from engine.files.sheets.sheet import Sheet
from engine.files.tables.headers import own_header
from engine.files.tables.parsing import NUMERIC
from engine.scenario import Scenario
from engine.scenario.columns import Column, columns
from engine.scenario.common import own_columns
from engine.scenario.faults import FIRST_ROW
from engine.scenario.parts import TABLES
from engine.scenario.renames import follow_renames


def title(name: str, column: Column) -> str:
    """A column's header in the editor, which is marked (%) if it is shown in per cent."""
    return f"{name} (%)" if column.kind in ("rate", "fraction") else name


def _series(values: list[Any], column: Column) -> "pd.Series[Any]":
    if column.kind in ("rate", "fraction"):
        values = [None if v is None else float(Decimal(repr(v)).scaleb(2)) for v in values]
    if column.kind in NUMERIC:
        return pd.Series(values, dtype=float)
    if column.kind == "date":
        return pd.Series(pd.to_datetime(values))
    if column.kind == "yes/no":
        values = [None if v is None else "yes" if v else "no" for v in values]
    return pd.Series([None if v is None else str(v) for v in values], dtype="str")


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its rows numbered as messages and spreadsheets number them."""
    return frame.set_axis(pd.RangeIndex(FIRST_ROW, FIRST_ROW + len(frame)))


def to_frame(scenario: Scenario, table: str) -> pd.DataFrame:
    """One of the scenario's tables as a data frame, with the user's own columns last."""
    rows = getattr(scenario, table)
    described = {
        title(name, column): _series([getattr(row, name) for row in rows], column)
        for name, column in columns(TABLES[table]).items()
    }
    own = {
        own_header(table, name): pd.Series([dict(row.extra).get(name) for row in rows], dtype="str")
        for name in own_columns(rows)
    }
    return numbered(pd.DataFrame(described | own))


def from_frame(scenario: Scenario, table: str, frame: pd.DataFrame) -> Scenario:
    """The scenario with this frame as its table. Raises `InputError`."""

    def cell(value: Any) -> Any:
        return guard(value) if isinstance(value, str) else None if pd.isna(value) else value

    rows = [list(map(cell, row)) for row in [frame.columns, *frame.astype(object).to_numpy()]]
    assembly = Assembly(scenario, {})
    assembly.add_sheet(table, Sheet(table, table, rows))
    follow_renames(assembly.settings, assembly.tables, table, getattr(scenario, table))
    return dataclasses.replace(assembly.finish(respell=False), notes=scenario.notes)
