"""A grid of cells, and how the bytes of a text file become one."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from engine.files.sheets import encodings
from engine.scenario import InputError
from engine.scenario.faults import refusal

MOST_ROWS = 200_000
MOST_COLUMNS = 200
MOST_CELLS = 20_000_000
"""In one file, blanks included."""
_MOST_LINES = 1_100_000
"""A spreadsheet may save all of its 1,048,576 rows, however few are filled."""
HEADER_SEARCH = 30
"""A header is looked for in this many rows, so a title may stand above it."""

Cell = Any
"""Text, a number, a bool, a date, or None for a blank."""
UNCALCULATED = "#UNCALCULATED!"


@dataclass(frozen=True)
class Sheet:
    """`place` names it in messages; `name` is the stem of its file, or its tab.

    `numbers` gives each row's number in the user's file, if the rows were rearranged. `form` is
    the file's encoding or kind, and blank for cells that come from no file.
    """

    place: str
    name: str
    rows: Sequence[Sequence[Cell]]
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    numbers: Sequence[int] = ()
    form: str = ""
    is_hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    counts_from_1904: bool = False
    """Whether a bare number of days is counted from 1904, as in old Mac workbooks."""
    cover: str = ""
    """The names and first cells of all its workbook's sheets, which may say who published it."""
    remarks: str = ""
    """Text that stood above the header before the rows were rearranged."""
    refused: Mapping[int, str] = field(default_factory=dict)
    """By row number, why a rearranged row is not a trade that can be priced."""


def decode(name: str, data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text of a file that nobody can be asked about, and any note on its encoding."""
    decoded = encodings.decode(name, data)
    return decoded.text, decoded.notes


def too_large(place: str) -> InputError:
    """The error for a sheet that is beyond the limits."""
    problem = f"has more than {MOST_ROWS:,} rows, {MOST_COLUMNS} columns or {MOST_CELLS:,} cells"
    return refusal(place, problem, "Split it, or delete what is not an input.")


class Allowance:
    """The rows and cells that one file may still have."""

    def __init__(self) -> None:
        self.cells = MOST_CELLS

    def rows(self, place: str, rows: Iterable[Sequence[Cell]]) -> list[Sequence[Cell]]:
        """Up to the last that is filled. Stops at the first row past a limit."""
        kept: list[Sequence[Cell]] = []
        for number, row in enumerate(rows):
            self.cells -= len(row) or 1
            if self.cells < 0 or number > _MOST_LINES:
                raise too_large(place)
            if _is_filled(row):
                if number >= MOST_ROWS + HEADER_SEARCH or _is_filled(row[MOST_COLUMNS:]):
                    raise too_large(place)
                kept += [()] * (number - len(kept))
                kept.append(row[:MOST_COLUMNS])
        return kept


def _is_filled(row: Sequence[Cell]) -> bool:
    return any(row) or row.count("") + row.count(None) < len(row)


def read_csv(
    name: str, data: bytes, known: Callable[[Sequence[Cell]], int], encoding: str | None
) -> Sheet:
    """`known` counts the column names in a row, which shows the delimiter. Raises `InputError`."""
    decoded = encodings.decode(name, data, encoding)
    text = decoded.text
    if max(map(text.count, "\r\n")) > _MOST_LINES or max(map(text.count, ",;\t|")) > MOST_CELLS:
        raise too_large(name)

    source = io.StringIO(text, newline="")

    def rows(delimiter: str) -> Any:
        source.seek(0)
        return csv.reader(source, delimiter=delimiter, skipinitialspace=True)

    def header_quality(delimiter: str) -> tuple[int, int]:
        """Where no header is known, the delimiter that splits the first rows most is taken."""
        first = [row[:MOST_COLUMNS] for row in islice(rows(delimiter), HEADER_SEARCH) if row] or [
            []
        ]
        splits = sum(len(row) - 1 for row in first if row)
        return max(map(known, first)), splits * (1 if delimiter == "," else 3)

    try:
        delimiter = max(",;\t|", key=header_quality)
        cells = Allowance().rows(name, rows(delimiter))
    except csv.Error:
        cells = None
    if cells is None or ('"' in text and _swallows_rows(cells, delimiter)):
        raise refusal(name, 'has a quote (") that is never closed', "Close it, or delete it.")
    return Sheet(
        name, name.rpartition(".")[0], cells, delimiter, decoded.notes, form=decoded.encoding
    )


def _swallows_rows(cells: Sequence[Sequence[str]], delimiter: str) -> bool:
    """Whether some cell holds whole lines of the file, as after a stray quote."""
    separators = max(map(len, cells), default=0) - 1
    later_lines = (
        line
        for row in cells
        for cell in row
        if "\n" in cell or "\r" in cell
        for line in cell.splitlines()[1:]
    )
    return any(line.count(delimiter) >= max(separators, 3) for line in later_lines)
