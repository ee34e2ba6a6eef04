"""A table written as people and spreadsheets write it."""

import csv
import io
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import xlsxwriter
from hypothesis import strategies as st

from engine.files.sheets.cells import guard
from engine.scenario.columns import columns
from engine.scenario.parts import TABLES

NUMBERS = ("money", "rate", "fraction", "number", "count")
DATES = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%d-%b-%Y": None,
    "%B %d, %Y": None,
    "%d.%m.%Y": None,
    "%d/%m/%Y": "day first",
    "%m/%d/%Y": "month first",
}
CASES = (str, str.upper, str.title)


@dataclass(frozen=True)
class Form:
    encoding: str = "utf-8"
    delimiter: str = ","
    comma: bool = False
    grouped: bool = False
    brackets: bool = False
    share: str = "cell %"
    dates: str = "%Y-%m-%d"
    case: type = str
    spaced: bool = False
    synonyms: bool = False
    title: bool = False
    gaps: bool = False
    line_end: str = "\n"

    @property
    def truth(self):
        """What its writer would answer, if asked."""
        return {"decimal comma" if self.comma else "decimal point", DATES[self.dates]}


@st.composite
def forms(draw):
    flags = ("grouped", "brackets", "spaced", "synonyms", "title", "gaps")
    delimiter = draw(st.sampled_from(",;\t|"))
    return Form(
        encoding=draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx"])),
        delimiter=delimiter,
        comma=delimiter != "," and draw(st.booleans()),
        share=draw(st.sampled_from(["cell %", "cell bp", "header %", "header fraction"])),
        dates=draw(st.sampled_from(list(DATES))),
        case=draw(st.sampled_from(CASES)),
        line_end=draw(st.sampled_from(["\n", "\r\n"])),
        **{flag: draw(st.booleans()) for flag in flags},
    )


def number(value, form, power=0, unit=""):
    exact = abs(Decimal(repr(value)).scaleb(power)).normalize()
    text = f"{exact:,f}" if form.grouped else f"{exact:f}"
    text = (text.translate(str.maketrans(",.", ".,")) if form.comma else text) + unit
    return text if value >= 0 else f"({text})" if form.brackets else f"-{text}"


def _header(name, column, form):
    title = (column.synonyms or [name])[-1] if form.synonyms else name
    place, unit = form.share.split()
    title += f" ({unit})" * (column.kind in ("rate", "fraction") and place == "header")
    return form.case(title.replace("_", " ") if form.spaced else title)


def _cell(value, column, form):
    """Excel keeps its own dates and numbers, and a percentage as a fraction in a format."""
    excel = form.encoding == "xlsx"
    if value is None:
        return ""
    if isinstance(value, bool):
        return value if excel else form.case("yes" if value else "no")
    if isinstance(value, date):
        return value if excel else value.strftime(form.dates)
    if column.kind in ("rate", "fraction"):
        place, unit = form.share.split()
        if excel and form.share == "cell %":
            return (value,)
        return number(value, form, {"%": 2, "bp": 4}.get(unit, 0), unit * (place == "cell"))
    if column.kind in NUMBERS:
        return value if excel else number(value, form)
    text = guard(value) if column.kind == "text" else form.case(value)
    return f" {text} " if form.spaced else text


def written(grid, form):
    """A grid of cells as a file's suffix and bytes."""
    if form.gaps:
        grid = [line for row in grid for line in (row, [""] * len(row))]
    grid = [["Desk 4: month end"], [], *grid] if form.title else grid
    if form.encoding != "xlsx":
        text = io.StringIO()
        csv.writer(text, delimiter=form.delimiter, lineterminator=form.line_end).writerows(grid)
        return "csv", text.getvalue().encode(form.encoding)
    buffer = io.BytesIO()
    options = {"default_date_format": "dd/mm/yyyy", "in_memory": True}
    with xlsxwriter.Workbook(buffer, options) as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.00%"})
        for down, row in enumerate(grid):
            for across, cell in enumerate(row):
                sheet.write(down, across, *((*cell, percent) if type(cell) is tuple else [cell]))
    return "xlsx", buffer.getvalue()


def table_file(table, rows, form):
    described = columns(TABLES[table])
    header = [_header(name, column, form) for name, column in described.items()]
    body = [[_cell(row[name], column, form) for name, column in described.items()] for row in rows]
    return written([header, *body], form)
