"""A workbook's sheets as grids of cells, read as they appear on the screen."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from engine.files import archive
from engine.files.sheets.sheet import MOST_COLUMNS, UNCALCULATED, Allowance, Cell, Sheet
from engine.scenario import InputError
from engine.scenario.faults import listing, refusal

_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})""")
_HIDDEN_ROW = re.compile(
    rb"""<(?:\w+:)?row (?=[^<>]*\bhidden=["'](?:1|true))[^<>]*?\br=["'](\d+)"""
)
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_SHOWN_UNITS = ("%", "bp", "bps", "k", "m", "mm", "bn")


def _as_shown(number: float, number_format: str) -> Cell:
    """A number with the unit that its format displays, as text; or else the number itself.

    A % sign multiplies by 100 only when it is bare. In quotes it is a label, as "bp" or "m" is.
    """
    positive = number_format.partition(";")[0]
    digits = _LITERAL.sub("", positive)
    if "%" in digits:
        return f"{Decimal(repr(number)).scaleb(2):E}%"
    label = "".join(map("".join, _LITERAL.findall(positive))).strip().lower()
    if label in _SHOWN_UNITS and not digits.rstrip().endswith(","):  # A last comma divides.
        return f"{Decimal(repr(number)):E}{label}" if number % 1 else f"{int(number)}{label}"
    return number


def _value(cell: Any, formula: Any, *, stale: bool) -> Cell:
    """`stale` says that the workbook asks to be recalculated. Its writer stores 0 for a result."""
    if formula.data_type == "f":
        is_absent = cell.value is None and cell.data_type not in ("s", "str")
        if is_absent or (stale and cell.data_type == "n" and cell.value == 0):
            return UNCALCULATED
    if cell.value is not None and cell.data_type == "n" and cell.number_format != "General":
        return _as_shown(cell.value, cell.number_format or "")
    return cell.value


def _fill_merged(rows: list[Sequence[Cell]], xml: bytes) -> list[str]:
    """Give each row of a merged range the value at its top. Gives the ranges that were filled."""
    from openpyxl.utils import range_boundaries

    filled, budget = [], len(rows) * MOST_COLUMNS  # Ranges cannot overlap in a sound workbook.
    for reference in map(bytes.decode, _MERGE.findall(xml)):
        left, top, _, bottom = (edge or 1 for edge in range_boundaries(reference))
        if top > len(rows) or left > len(rows[top - 1]) or rows[top - 1][left - 1] is None:
            continue
        below = range(top, min(bottom, len(rows)))
        if (budget := budget - len(below)) < 0:
            raise ValueError("Merged ranges overlap")
        for at in below:
            if rows[at]:
                row = rows[at] = [*rows[at], *[None] * (left - len(rows[at]))]
                row[left - 1] = rows[top - 1][left - 1]
        if below:
            filled.append(reference)
    return filled


def _sheets(name: str, data: bytes) -> list[Sheet]:
    import openpyxl

    parts, allowance = archive.unzip(name, data), Allowance()
    stale = bool(_RECALCULATE.search(parts.get("xl/workbook.xml", b"")))
    data = archive.zipped(parts, zipfile.ZIP_STORED)  # openpyxl would inflate without a bound.

    def opened(*, data_only: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
        )

    def cells(tab: Any) -> Any:
        tab.reset_dimensions()
        return tab.iter_rows()

    values, sheets = opened(data_only=True), []
    formulas = opened(data_only=False) if any(map(_FORMULA.search, parts.values())) else None
    alone = len(values.worksheets) == 1
    for tab in values.worksheets:
        place, xml = name if alone else f"{name}, sheet {tab.title}", parts[tab._worksheet_path]
        pairs = (
            zip(cells(tab), cells(formulas[tab.title]), strict=True)
            if formulas and _FORMULA.search(xml)
            else ((row, row) for row in cells(tab))
        )
        read = ([_value(*both, stale=stale) for both in zip(*pair, strict=True)] for pair in pairs)
        rows = allowance.rows(place, read)
        merged = _fill_merged(rows, xml)
        note = f"{place}: each row of the merged cells {listing(merged, 'and')} has their value."
        sheets.append(
            Sheet(
                place,
                name.rpartition(".")[0] if alone else tab.title,
                rows,
                notes=(note,) if merged else (),
                form="Excel workbook",
                is_hidden=tab.sheet_state != "visible",
                hidden_rows=frozenset(map(int, _HIDDEN_ROW.findall(xml))),
                counts_from_1904=values.epoch.year == 1904,
            )
        )
    return sheets


def read_workbook(name: str, data: bytes) -> list[Sheet]:
    """Every sheet, hidden ones too. Raises `InputError`.

    openpyxl is used because it tells per-cent formats and error cells from plain values.
    """
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            sheets = _sheets(name, data)
    except InputError:
        raise
    except Exception:  # openpyxl raises many kinds on damaged input.
        raise refusal(name, "is not a readable workbook", "Save it again as .xlsx.") from None
    top = (cell for sheet in sheets for row in sheet.rows[:1] for cell in row[:2])
    cover = [*(sheet.name for sheet in sheets), *(cell for cell in top if isinstance(cell, str))]
    return [replace(sheet, cover="\n".join(cover)[:2000]) for sheet in sheets]
