"""What the layouts with a tenor in each column share."""

import re
from collections.abc import Callable, Iterator, Sequence

from engine.files.layouts.source import Source
from engine.files.sheets import cells
from engine.files.sheets.cells import CellError, as_text
from engine.files.sheets.sheet import HEADER_SEARCH, MOST_ROWS, Cell, too_large
from engine.scenario import Fault, InputError

Rows = list[tuple[int, list[Cell]]]
_MISSING = ("", ".", "-", "n/a", "na", "nd", "#n/a")


def is_missing(cell: Cell) -> bool:
    """Whether a cell holds one of the usual marks for a missing value."""
    return as_text(cell).lower() in _MISSING


def tenor_in(cell: Cell) -> str | None:
    """The tenor that a cell such as '10 Yr' or '5Y (bp)' is, if it is one."""
    text = re.sub(r"\s*\(.*\)$", "", as_text(cell)[:100])
    if re.fullmatch(r"1\.5 ?mo(nth)?", text.lower()):  # The Treasury's six-week bill.
        return "6W"
    if not re.fullmatch(r"[\d.,]+[ -]*[A-Za-z]+", text):
        return None
    try:
        return str(cells.tenor(text, "", None))
    except CellError:
        return None


def header_with(source: Source, fits: Callable[[Sequence[Cell]], bool]) -> tuple[list[Cell], Rows]:
    """The first row that fits and the rows below it; both are empty if there is none."""
    head = source.sheet.rows[:HEADER_SEARCH]
    rows = source.filled_rows() if any(row and fits(row) for row in head) else []
    for at, (_, row) in enumerate(rows[:HEADER_SEARCH]):
        if fits(row):
            return row, rows[at + 1 :]
    return [], []


def check_points(source: Source, rows: Rows) -> None:
    """Raise `InputError` if a matrix has more cells than a table may have rows."""
    if sum(len(row) - 1 for _, row in rows) > MOST_ROWS:
        raise too_large(source.sheet.place)


def body(source: Source, header: Sequence[Cell], rows: Rows) -> Iterator[tuple[int, list[Cell]]]:
    """The rows, each as wide as the header. Raises `InputError` for one that is wider."""
    for number, row in rows:
        if len(row) > len(header):
            problem = f"has {len(row)} cells, but the header has {len(header)}"
            remedy = "Give each column a heading, and put quotes around a value with a comma."
            raise InputError(
                [Fault(file=source.sheet.place, row=number, problem=problem, remedy=remedy)]
            )
        yield number, [*row, *[None] * (len(header) - len(row))]
