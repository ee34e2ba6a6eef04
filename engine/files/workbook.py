"""Result tables as one Excel workbook: numbers stay numbers, and text stays text."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import pandas as pd

from engine.runtime.progress import track

MOST_ROWS = 1_048_575
"""Below the header of one sheet. A longer table continues on the next."""
_LONGEST_NAME, _LONGEST_TEXT, _WIDEST = 31, 32_767, 70


def _sheet_name(name: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\']", " ", name).strip() or "table"
    candidate, number = stem[:_LONGEST_NAME], 1
    while candidate.casefold() in taken:
        number += 1
        candidate = f"{stem[: _LONGEST_NAME - len(str(number)) - 1]} {number}"
    taken.add(candidate.casefold())
    return candidate


def _number_format(column: "pd.Series[Any]") -> str:
    """By the column's size, since a table does not say which of its numbers are money."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return "yyyy-mm-dd"
    if pd.api.types.is_bool_dtype(column):
        return "General"
    if not pd.api.types.is_numeric_dtype(column):
        return "@"
    sizes = column.dropna().abs()
    if (sizes % 1 == 0).all() or sizes.max() >= 1e5:
        return "#,##0"
    return "#,##0.00" if sizes.max() >= 100 else "0.0000" if sizes.max() >= 1 else "0.000000"


def _width(title: str, column: "pd.Series[Any]", number_format: str) -> int:
    sample = column.head(200).dropna()
    longest = max((len(str(text)) for text in sample), default=0) if number_format == "@" else 14
    return min(max(len(title) + 4, longest + 1), _WIDEST)


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int):
        sheet.write_number(row, column, value)
    elif isinstance(value, pd.Timestamp):
        sheet.write_datetime(row, column, value.tz_localize(None))
    elif not pd.isna(value) and value != "":
        sheet.write_string(row, column, str(value)[:_LONGEST_TEXT])


def _pages(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for first in range(0, max(len(table), 1), MOST_ROWS):
        yield table.iloc[first : first + MOST_ROWS]


def result_workbook(
    tables: Mapping[str, pd.DataFrame], formats: Mapping[str, str] | None = None
) -> bytes:
    """A sheet for each table, at full precision. A missing figure is an empty cell.

    `formats` gives Excel's number format for columns of some names, such as {"rate": "0.00%"}.
    """
    import xlsxwriter

    buffer, taken = io.BytesIO(), {"history"}  # Excel keeps that name for itself.
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, table in track(list(tables.items()), "Writing the workbook"):
            for page in _pages(table):
                sheet = book.add_worksheet(_sheet_name(name, taken))
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, len(page), max(page.shape[1] - 1, 0))
                for at, (title, column) in enumerate(page.items()):
                    shown = (formats or {}).get(str(title)) or _number_format(column)
                    width = _width(str(title), column, shown)
                    sheet.set_column(at, at, width, book.add_format({"num_format": shown}))
                    sheet.write_string(0, at, str(title), bold)
                rows = enumerate(zip(*(c.tolist() for _, c in page.items()), strict=True), 1)
                for _ in track(range(0, len(page), 1000), "Thousands of rows"):
                    for number, row in islice(rows, 1000):
                        for at, value in enumerate(row):
                            _write_cell(sheet, number, at, value)
    return buffer.getvalue()
