"""Histories of default rates and losses as they are published: in per cent, without saying so."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import replace

from engine.files.layouts.source import Source
from engine.files.sheets import cells, units
from engine.files.sheets.cells import CellError, as_text, fold
from engine.files.sheets.sheet import Cell, Sheet
from engine.files.tables.headers import coverage, header_row, identify, read_header

_TABLE = "loss_history"
_ALTMAN = {"year", "pd", "defs", "lgdmean", "lgdvol"}
"""Altman's figures as R packages hold them, with PD and LGD both in per cent."""
_SUMMARY = re.compile(r"\b(total|average|avg|mean|median|deviation|std|min|max)\b", re.IGNORECASE)
_UNITS = {"per cent": "%", "basis points": "bp", "a fraction": "fraction"}


def _bare_numbers(column: list[Cell]) -> list[float]:
    """Those with no unit. Only their size matters here, so any decimal mark will do."""
    found = []
    for cell in column:
        try:
            value, unit = cells.number(cell, "," if "," in as_text(cell) else ".")
        except CellError:
            continue
        found += [] if unit else [float(value)]
    return found


def _is_history(source: Source, names: list[str | None], titles: list[str]) -> bool:
    """Counterparties and obligors have a pd and an lgd too, but no year."""
    if "pd" not in names or not {"lgd", "recovery"} & set(names):
        return False
    if source.table is not None:
        return source.table == _TABLE
    other = identify(source.sheet)
    if other not in (None, _TABLE) and coverage(str(other), source.sheet) == 1:
        return False
    return "year" in names or all(name for name, title in zip(names, titles, strict=True) if title)


def _sums_up(source: Source, number: int, row: Sequence[Cell], year: int) -> bool:
    """Published tables end in rows of averages, which must not pass for years."""
    found = _SUMMARY.search(as_text(row[year])) if year < len(row) else None
    if found:
        source.note(f"row {number} left out of the history, since its year says {found[0]}.")
    return bool(found)


def _is_row_of_units(row: Sequence[Cell]) -> bool:
    return all(units.is_unit(text) for text in map(as_text, row) if text)


def _with_whole_year(row: Sequence[Cell], at: int) -> Sequence[Cell]:
    """pandas writes 2008.0 for a year, in a column that has a gap."""
    if at < len(row) and (found := re.fullmatch(r"(\d{4})\.0+", as_text(row[at]))):
        return [*row[:at], found[1], *row[at + 1 :]]
    return row


def loss_history(source: Source) -> dict[str, Sheet]:
    """A sheet rewritten as the loss_history table, or nothing if it is no such history."""
    sheet = source.sheet
    top = header_row(_TABLE, sheet)
    if top is None:
        return {}
    header = [as_text(cell) for cell in sheet.rows[top]]
    named = [read_header(_TABLE, title) for title in header]
    names = [name for name, _ in named]
    if not _is_history(source, names, header):
        return {}
    body = [
        (n, row) for n, row in enumerate(sheet.rows[top + 1 :], top + 2) if any(map(as_text, row))
    ]
    if body and _is_row_of_units(body[0][1]):
        number, row = body.pop(0)
        source.note(f"row {number} is read as the columns' units.")
        for at, unit in enumerate(as_text(cell).strip("()[]") for cell in row[: len(header)]):
            if unit and names[at] != "year" and not (named[at][1] or units.is_placeholder(unit)):
                header[at] += f" ({unit})"
        named = [read_header(_TABLE, title) for title in header]
    if "year" in names:
        body = [(n, row) for n, row in body if not _sums_up(source, n, row, names.index("year"))]
        body = [(n, _with_whole_year(row, names.index("year"))) for n, row in body]
    is_altman = set(map(fold, header)) >= _ALTMAN

    def bare(at: int) -> list[float]:
        return [] if named[at][1] else _bare_numbers([row[at] for _, row in body if at < len(row)])

    in_per_cent = False
    for at, name in enumerate(names):
        if name in ("lgd", "recovery"):
            values = bare(at)
            if values and statistics.median(values) > 1 and max(values) <= 100:
                source.note(
                    f"the history's {header[at]} read as per cent, since most of it is above 1."
                )
                header[at] += " (%)"
                in_per_cent = True
    if in_per_cent and bare(at := names.index("pd")):
        problem = "has no unit, and the losses beside it are in per cent"
        remedy = 'State the unit in the header, as "pd (%)", "pd (bp)" or "pd (fraction)".'
        unit = "per cent" if is_altman else source.ask("pd", problem, remedy, _UNITS)
        reason = ", as Altman publishes it" if is_altman else ""
        source.note(f"the history's {header[at]} read as {unit}{reason}.")
        header[at] += f" ({_UNITS[unit]})"
    if "year" not in names:
        source.note("the history names no year, so its rows are numbered.")
        header, body = ["year", *header], [(n, [i, *row]) for i, (n, row) in enumerate(body, 1)]
    rewritten = source.rewritten(header, body)
    return {_TABLE: replace(rewritten, numbers=[top + 1, *rewritten.numbers[1:]])}
