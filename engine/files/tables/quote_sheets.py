"""Two habits of quote files: futures' prices among rates, and forward points beside the spot."""

import dataclasses
import re

from engine.files.sheets.cells import as_text, choice
from engine.files.sheets.sheet import Cell, Sheet
from engine.files.tables.headers import header_row, meaning_of

_PRICE = re.compile(r"\d{2,3}([.,]\d*)?")
_POINTS = re.compile(
    r"(?:(?:forward|fwd|swap)[\W_]*)?(?:points|pts)[\W_]*(\d{1,3}[dwmy]|on|tn|sn)"
    r"|(\d{1,3}[dwmy]|on|tn|sn)[\W_]*(?:(?:forward|fwd|swap)[\W_]*)?(?:points|pts)",
    re.IGNORECASE,
)


def _positions(table: str, header: list[Cell]) -> dict[str | None, int]:
    return {meaning_of(table, cell)[0]: at for at, cell in reversed(list(enumerate(header)))}


def _with_futures_prices(sheet: Sheet, top: int) -> Sheet:
    """A future's bare price is in per cent of par, whatever the unit of the rates around it."""
    found = _positions("curves", list(sheet.rows[top]))
    if not found.keys() >= {"kind", "rate"}:
        return sheet
    kind, rate, rows = found["kind"], found["rate"], [list(row) for row in sheet.rows]
    for row in rows[top + 1 :]:
        is_future = (
            len(row) > max(kind, rate) and choice(as_text(row[kind]), ["future"]) == "future"
        )
        if is_future and _PRICE.fullmatch(text := as_text(row[rate])):
            row[rate] = f"{text}%"
    return dataclasses.replace(sheet, rows=rows)


def _with_points_apart(sheet: Sheet, top: int) -> dict[str, Sheet]:
    """Columns of fx such as forward_points_1y become rows of fx_forwards."""
    header = list(sheet.rows[top])
    matches = {at: _POINTS.fullmatch(as_text(cell)) for at, cell in enumerate(header)}
    tenors = {at: match[1] or match[2] for at, match in matches.items() if match}
    if not tenors or (pair := _positions("fx", header).get("pair")) is None:
        return {"fx": sheet}
    points: list[list[Cell]] = [["pair", "tenor", "points"]]
    numbers = [top + 1]
    for number, row in enumerate(sheet.rows[top + 1 :], top + 2):
        for at, tenor in tenors.items():
            if len(row) > max(at, pair) and as_text(row[at]):
                points.append([row[pair], tenor, row[at]])
                numbers.append(sheet.numbers[number - 1] if sheet.numbers else number)
    rest = [[cell for at, cell in enumerate(row) if at not in tenors] for row in sheet.rows]
    return {
        "fx": dataclasses.replace(sheet, rows=rest),
        "fx_forwards": dataclasses.replace(sheet, rows=points, numbers=numbers, notes=()),
    }


def as_tables(table: str, sheet: Sheet) -> dict[str, Sheet]:
    """The tables that a sheet holds, in the form that the table reader takes."""
    if table not in ("curves", "fx") or (top := header_row(table, sheet)) is None:
        return {table: sheet}
    if table == "fx":
        return _with_points_apart(sheet, top)
    return {table: _with_futures_prices(sheet, top)}
