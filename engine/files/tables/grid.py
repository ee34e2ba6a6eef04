"""Where a table lies on its sheet: titles, a header of one or two rows, units, body, footnotes."""

import math
import re
from collections.abc import Sequence
from datetime import date
from itertools import zip_longest

from engine.files.sheets import cells, units
from engine.files.sheets.cells import CellError, as_text
from engine.files.sheets.sheet import Cell
from engine.files.tables.headers import OWN, header_row, is_heading, meaning_of, named_in
from engine.files.tables.reading import LEAVE_OUT, Reading
from engine.scenario.columns import required
from engine.scenario.faults import listing, shorten
from engine.scenario.parts import TABLES

Rows = list[tuple[int, Sequence[Cell]]]
"""Each row's number on the sheet, and its cells."""
_TOTALS = ("total", "totals", "grandtotal", "sum", "totalgeral")
_FOOTNOTE = re.compile(
    r"[*†#]|\(?\d\) |(source|notes?|fonte|notas?|obs)\b\W|(generated|printed|gerado|end of|page \d"
    r"|confidential|amounts|all amounts|figures|valores)\b|\d+ (rows|records|trades)\b",
    re.I,
)
_READ_HIDDEN = "read them"


def _filled(row: Sequence[Cell]) -> list[str]:
    return [text for cell in row if (text := as_text(cell))]


def _stacked(table: str, upper: Sequence[Cell], lower: Sequence[Cell]) -> list[str]:
    """One title for each column of a two-row header. A heading runs on over blank cells."""
    titles, heading = [], ""
    below = [as_text(cell) for cell in lower]
    for top, bottom in zip_longest(map(as_text, upper), below, fillvalue=""):
        heading = top or heading
        both = f"{heading} {bottom}"
        if not bottom or bottom == top:
            titles.append(top)
            heading = ""
        elif top and units.is_unit(bottom) and not meaning_of(table, bottom)[0]:
            titles.append(f"{top} ({bottom.strip('()[]')})")
        elif (
            heading
            and not bottom.startswith(OWN)
            and (meaning_of(table, both)[0] or below.count(bottom) > 1)
        ):
            titles.append(both)
        else:
            titles.append(bottom)
    return titles


def _header(reading: Reading, at: int) -> tuple[list[str], int, int]:
    """The columns' titles, and the indices of the header's first and last rows."""
    table, rows = reading.table, reading.sheet.rows
    titles = [as_text(cell) for cell in rows[at]]
    above = rows[at - 1] if at else ()
    below = rows[at + 1] if at + 1 < len(rows) else ()
    if reading.sheet.numbers or not reading.sheet.form:
        return titles, at, at
    if is_heading(below):
        stacked = _stacked(table, rows[at], below)
        has_gaps = "" in titles or len(below) > len(titles) or len(set(titles)) < len(titles)
        if has_gaps and len(named_in(table, stacked)) > len(named_in(table, titles)):
            return stacked, at, at + 1
    if is_heading(above) and (len(_filled(above)) > 1 or not as_text(above[0])):
        return _stacked(table, above, rows[at]), at - 1, at
    return titles, at, at


def _take_units(reading: Reading, rows: Rows) -> None:
    """Move a row of units under the header into the titles."""
    texts = _filled(rows[0][1]) if len(rows) > 1 and is_heading(rows[0][1], marks=True) else []
    if not all(map(units.is_unit, texts)) or all(len(t) == 3 and t.isupper() for t in texts):
        return
    number, row = rows.pop(0)
    for at, (title, cell) in enumerate(zip(reading.header, row, strict=False)):
        name, stated = meaning_of(reading.table, title)
        unit = as_text(cell).strip("()[]")
        is_word = name and reading.described[name].kind in units.UNITLESS_KINDS
        if unit and not (stated or is_word or units.is_placeholder(unit)):
            reading.header[at] = f"{title} ({unit})"
    reading.note(f"row {number} is read as the columns' units.")


def _take_footnotes(reading: Reading, rows: Rows) -> list[str]:
    """Remove the lines of text that follow the table, and give them."""
    half = math.ceil(len(_filled(reading.header)) / 2)
    fewest = max(2, min(half, len(required(TABLES[reading.table]))))  # Cells in a row of data.
    last = len(rows) - 1
    while last >= 0 and len(_filled(rows[last][1])) < fewest:
        last -= 1
    for at in range(max(last + 1, 1), len(rows)):
        number, row = rows[at]
        first = _filled(row)[0]
        is_apart = number > rows[at - 1][0] + 1 and len(_filled(row)) == 1 and " " in first
        if is_apart or _FOOTNOTE.match(first):
            lines = [" ".join(_filled(row)) for _, row in rows[at:]]
            del rows[at:]
            quoted = listing((f'"{shorten(line)}"' for line in lines), "and", 3)
            reading.note(f"left out as a footnote below the table, from row {number}: {quoted}.")
            return lines
    return []


def _take_total(reading: Reading, rows: Rows) -> None:
    """Remove a last row that says Total, and otherwise holds only the sums of the rows above."""
    if len(rows) < 3:
        return
    filled = {at: cell for at, cell in enumerate(rows[-1][1]) if as_text(cell)}
    sums = [at for at, cell in filled.items() if cells.fold(as_text(cell)) not in _TOTALS]
    if len(sums) != len(filled) - 1 or not sums:
        return
    for at in sums:
        given = [row[at] for _, row in rows if at < len(row) and as_text(row[at])]
        mark = max(cells.decimal_marks(given), default=".")
        try:
            *parts, total = (float(cells.number(cell, mark)[0]) for cell in given)
        except CellError:
            return
        if not math.isclose(sum(parts), total, rel_tol=1e-4):
            return
    reading.note(f"row {rows.pop()[0]} left out, since it totals the others.")


def _without_repeated_headers(reading: Reading, rows: Rows, header: Sequence[Cell]) -> Rows:
    """A paged report prints its header on every page."""
    repeats = {number for number, row in rows if list(row) == list(header)}
    if repeats:
        reading.note(f"the header is repeated in row {listing(sorted(repeats), 'and')}.")
    return [(number, row) for number, row in rows if number not in repeats]


def _without_hidden(reading: Reading, rows: Rows) -> Rows:
    """A filter hides rows that still count, and a user hides rows that do not. Only they know."""
    hidden = sorted({number for number, _ in rows} & reading.sheet.hidden_rows)
    if not hidden:
        return rows
    which = f"hidden rows ({listing(hidden, 'and')})"
    remedy, choices = "Unhide them, or delete them.", (_READ_HIDDEN, LEAVE_OUT)
    if (
        reading.importing
        and reading.ask("hidden rows", f"has {which}", remedy, choices, guess=_READ_HIDDEN)
        == LEAVE_OUT
    ):
        reading.note(f"its {which} are left out.")
        return [(number, row) for number, row in rows if number not in reading.sheet.hidden_rows]
    reading.note(f"its {which} are read like the others. Delete them if they should not count.")
    return rows


def _rectangular(reading: Reading, rows: Rows) -> Rows:
    """Pad short rows. In a text file, one that is too long has a delimiter inside a value."""
    delimiter, width = reading.sheet.delimiter, len(reading.header)
    shortest = max(min((len(row) for _, row in rows), default=0), width)
    if not delimiter:
        used = (at for _, row in rows for at in range(width, len(row)) if as_text(row[at]))
        reading.header += [""] * (max(used, default=width - 1) + 1 - width)
        width = len(reading.header)
    kept: Rows = []
    for number, row in rows:
        if delimiter and (len(row) > shortest or any(map(as_text, row[width:]))):
            problem = f"has {len(row)} cells, but the header has {width}"
            remedy = f"Put quotes around a value that contains {delimiter!r}."
            reading.fault(problem, remedy, row=number)
        else:
            kept.append((number, row if len(row) == width else [*row, *[None] * width][:width]))
    return kept


def _stated_date(text: str) -> date | None:
    """The day in a title such as "Positions as of 18/12/2026", if it can be read only one way."""
    found = re.search(
        r"(?:as[ -]?of|as at|cob|valuation date|data[ -]base|posição em)\W+(?:date\W+)?"
        r"(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|[a-z]{3,9} \d\d?, \d{4}|\d{8})",
        text.lower(),
    )
    try:
        return cells.day(found[1], None) if found else None
    except CellError:
        return None


def table_body(reading: Reading) -> list[Sequence[Cell]] | None:
    """The rows of data, each as wide as the header. None if the sheet has no header.

    Sets the reading's header, remarks and row numbers, and notes every row that is not data.
    """
    sheet = reading.sheet
    at = header_row(reading.table, sheet)
    if at is None:
        needed = listing(required(TABLES[reading.table]), "and", most=99)
        reading.fault("has no header", f"Begin it with a row that names {needed}.")
        return None
    reading.header, first, last = _header(reading, at)
    reading.header_number = last + 1
    below = enumerate(sheet.rows[last + 1 :], last + 2)
    rows: Rows = [(number, row) for number, row in below if any(map(as_text, row))]
    if sheet.numbers:
        rows = [(sheet.numbers[number - 1], row) for number, row in rows]
    remarks = [line for row in sheet.rows[:first] if (line := " ".join(_filled(row)))]
    if remarks:
        quoted = listing((f'"{shorten(line)}"' for line in remarks), "and", 3)
        reading.note(f"read as a title above the header: {quoted}.")
    if first < last:
        reading.note(f"rows {first + 1} and {last + 1} are read together, as a two-row header.")
        remarks.append(" ".join(_filled(sheet.rows[first])))
    if sheet.form and not sheet.numbers and not reading.circumstances.as_saved:
        _take_units(reading, rows)
        remarks += _take_footnotes(reading, rows)
        rows = _without_repeated_headers(reading, rows, sheet.rows[at])
    if sheet.form:
        _take_total(reading, rows)
    rows = _rectangular(reading, _without_hidden(reading, rows))
    reading.remarks = "\n".join([*remarks, sheet.remarks])
    reading.as_of = _stated_date(reading.remarks)
    reading.numbers = [number for number, _ in rows]
    return [row for _, row in rows]
