"""Templates: the input tables with a few rows to overwrite."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from engine.files import archive
from engine.files.frames import to_frame
from engine.files.loading import examples, load_example, read_files
from engine.files.saving import cell_text
from engine.files.settings import FORMAT
from engine.runtime.locations import APP_ROOT
from engine.scenario import Scenario
from engine.scenario.columns import Column, columns, nested, required
from engine.scenario.parts import BOOK_TABLES, SECTIONS, TABLES
from engine.scenario.rates import Rates
from engine.scenario.settings import Heading

_SAMPLE_ROWS = 5


def template_files() -> dict[str, bytes]:
    """A small scenario of the book's tables."""
    return archive.read_path(APP_ROOT / "data" / "template")


def table_template(table: str) -> bytes:
    """Every column of one table, over a few rows of an example if one has the table."""
    shipped = (read_files(template_files()), *map(load_example, examples()))
    rows = next(filter(None, (getattr(each, table) for each in shipped)), ())[:_SAMPLE_ROWS]
    described, buffer = columns(TABLES[table]), io.StringIO()
    lines = ([cell_text(getattr(row, n), c) for n, c in described.items()] for row in rows)
    csv.writer(buffer).writerows([described, *lines])
    return buffer.getvalue().encode("utf-8-sig")


def choices(column: Column) -> list[str]:
    """The values that a template offers for a column. A free column has none."""
    return ["yes", "no"] if column.kind == "yes/no" else list(column.choices)


def _keys(prefix: str, kind: type, record: Any) -> Iterator[list[Any]]:
    for name, column in columns(kind).items() if record else ():
        if name in nested(kind):
            yield from _keys(f"{prefix}{name}.", nested(kind)[name], getattr(record, name))
        elif (value := getattr(record, name)) is not None:
            yield [prefix + name, "; ".join(map(str, value)) if column.many else value, column.help]


def _settings(scenario: Scenario) -> list[list[Any]]:
    sections: list[tuple[str, type, Any]] = [("", Heading, scenario)]
    sections += [(f"rates.{rates.currency}.", Rates, rates) for rates in scenario.rates]
    sections += [(f"{name}.", kind, getattr(scenario, name)) for name, kind in SECTIONS.items()]
    top: list[list[Any]] = [
        ["key", "value", "what to enter"],
        ["format", FORMAT, "Leave this as it is."],
    ]
    return [*top, *(row for each in sections for row in _keys(*each))]


def workbook(scenario: Scenario) -> bytes:
    """A scenario's tables, a sheet each, its settings, and a guide to every table's columns."""
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options | {"default_date_format": "yyyy-mm-dd"}) as book:
        bold, money = book.add_format({"bold": True}), book.add_format({"num_format": "#,##0"})
        guide: list[list[Any]] = [["table", "column", "required", "what to enter", "choices"]]
        for table, record in TABLES.items():
            for name, column in columns(record).items():
                needed = "yes" if name in required(record) else "no"
                guide.append([table, name, needed, column.help, ", ".join(choices(column))])
            if table not in BOOK_TABLES and not getattr(scenario, table):
                continue
            frame, sheet = to_frame(scenario, table), book.add_worksheet(table)
            sheet.write_row(0, 0, frame.columns, bold)
            sheet.freeze_panes(1, 1)
            for number, row in enumerate(
                frame.astype(object).where(frame.notna(), None).to_numpy(), 1
            ):
                sheet.write_row(number, 0, row)
            for at, (name, column) in enumerate(columns(record).items()):
                sheet.set_column(
                    at, at, max(len(name) + 5, 14), money if column.kind == "money" else None
                )
                if listed := choices(column):
                    sheet.data_validation(1, at, 9999, at, {"validate": "list", "source": listed})
        for name, lines in {"settings": _settings(scenario), "columns": guide}.items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, 4, 32, book.add_format({"align": "left"}))
            for number, line in enumerate(lines):
                sheet.write_row(number, 0, line, None if number else bold)
    return buffer.getvalue()


def template_workbook() -> bytes:
    """The template as an Excel workbook."""
    return workbook(read_files(template_files()))


def template_zip() -> bytes:
    """The template's CSV files and scenario.toml, as one zip."""
    return archive.zipped(template_files())
