"""Volatility matrices: swaptions by expiry and tenor, and caps by tenor and strike."""

import math
import re
from collections.abc import Sequence

from engine.files.layouts.grids import Rows, body, check_points, header_with, is_missing, tenor_in
from engine.files.layouts.source import Source
from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text
from engine.files.sheets.sheet import Cell, Sheet
from engine.scenario.faults import refusal

TRADING_DAYS = 252
_UNITS = {
    "normal, bp a year": ("normal", 1e-4),
    "normal, bp a day": ("normal", 1e-4 * math.sqrt(TRADING_DAYS)),
    "normal, per cent": ("normal", 1e-2),
    "normal, a fraction": ("normal", 1.0),
    "lognormal, per cent": ("lognormal", 1e-2),
    "lognormal, a fraction": ("lognormal", 1.0),
}
_SPELLINGS = {
    "bp a day": r"bps? ?(a|per|/) ?day",
    "bp a year": r"\bbps?\b|basis point",
    "per cent": r"%|per ?cent",
    "a fraction": r"fraction|decimal",
}
_SHIFT = re.compile(r"shift\D{0,4}(\d+(?:[.,]\d+)? ?(?:%|bp))")


def _is_strike(cell: Cell) -> bool:
    return bool(re.fullmatch(r"atm|-?[\d.,]+(e[-+]?\d+)? ?(%|bp)?", as_text(cell).lower()))


def _unit(source: Source, said: str, quotes: Sequence[Cell]) -> str:
    """As the title or the corner says, or as the cells are marked, or else as the user says."""
    marked = " ".join(as_text(cell)[-2:] for cell in quotes[:5] if isinstance(cell, str))
    kind = (
        "lognormal"
        if re.search("log-?normal|black", said)
        else "normal"
        if "normal" in said
        else ""
    )
    scale = next(
        (s for s, pattern in _SPELLINGS.items() if re.search(pattern, f"{said} {marked}")), ""
    )
    fitting = [unit for unit in _UNITS if unit.startswith(kind) and unit.endswith(scale)] or [
        *_UNITS
    ]
    if len(fitting) == 1:
        return fitting[0]
    problem = f"is not stated, for quotes such as {as_text(quotes[0])}"
    remedy = (
        'State it in the top left cell, such as "normal bp", "normal bp a day" or '
        '"lognormal % shift 2%". Normal volatilities are near 100 bp a year, or 6 bp a day.'
    )
    return source.ask("unit", problem, remedy, fitting)


def volatility_matrix(source: Source) -> dict[str, Sheet]:
    """A matrix of volatilities rewritten with a row for each quote, or nothing if it is not one."""

    def fits(row: Sequence[Cell]) -> bool:
        titles = [cell for cell in row[1:] if as_text(cell)]
        across = all(map(tenor_in, titles)) or all(map(_is_strike, titles))
        return len(titles) > 1 and across and not tenor_in(row[0])

    wanted = source.table in (None, "swaption_vols", "cap_vols")
    header, rows = header_with(source, fits) if wanted else ([], [])
    if not (rows and tenor_in(rows[0][1][0])):
        return {}
    check_points(source, rows)
    caps = not tenor_in(header[-1])
    points = [
        (number, row[0], header[at], row[at])
        for number, row in body(source, header, rows)
        for at in range(1, len(header))
        if not is_missing(row[at])
    ]
    if not points:
        return {}
    above = (cell for row in source.sheet.rows[: rows[0][0] - 1] for cell in row[:1])
    said = " ".join(map(as_text, above)).lower()
    shift, quotes = _SHIFT.search(said), [point[3] for point in points]
    unit = _unit(source, _SHIFT.sub("", said), quotes)
    (kind, scale), marks = _UNITS[unit], cells.decimal_marks(quotes)
    mark = marks.pop() if len(marks) == 1 else "." if source.sheet.delimiter == "," else None

    def vol(cell: Cell) -> Cell:
        try:
            value, own = cells.number(cell, mark)
        except CellError:
            return cell  # The table's reader says what is wrong with it.
        if own and own.removesuffix("s") != ("bp" if "bp" in unit else "%"):
            problem = f'has "{as_text(cell)}" among quotes that are {unit}'
            raise refusal(source.sheet.place, problem, "Use one unit throughout.")
        return cell if own and not unit.endswith("day") else float(f"{float(value) * scale:.12g}")

    def strike(cell: Cell) -> Cell:
        return None if as_text(cell).lower() == "atm" else cell

    currency, table = source.settings.get("currency"), "cap_vols" if caps else "swaption_vols"
    long: Rows = [
        (
            number,
            [
                currency,
                down,
                strike(across) if caps else tenor_in(across),
                kind,
                vol(quote),
                shift and shift[1],
            ],
        )
        for number, down, across, quote in points
    ]
    titles = ["tenor", "strike"] if caps else ["expiry", "tenor"]
    what = (
        "caps, tenors down and strikes across"
        if caps
        else "swaptions at the money, expiries down and tenors across"
    )
    annualised = f", times √{TRADING_DAYS}" if unit.endswith("day") else ""
    source.note(f"it is read as {currency} {what}; {unit}{annualised}.")
    source.keep_others(table, "currency", str(currency))
    return {table: source.rewritten(["currency", *titles, "kind", "vol (fraction)", "shift"], long)}
