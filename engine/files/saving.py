"""A scenario, and result tables, as files."""

import codecs
import csv
import hashlib
import io
import os
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from engine.files import archive
from engine.files.settings import write_settings
from engine.files.sheets.cells import guard
from engine.files.tables.headers import own_header
from engine.scenario import Scenario
from engine.scenario.columns import Column, columns, required
from engine.scenario.common import own_columns
from engine.scenario.faults import SETTINGS
from engine.scenario.parts import TABLES
from engine.scenario.scenario import parts_of, set_aside


def cell_text(value: Any, column: Column) -> str:
    """Text that reads back as exactly this value."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if column.doubtful and abs(value) >= column.doubtful:
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        return repr(value).removesuffix(".0")
    return "" if value is None else guard(str(value))


def table_csv(table: str, rows: Sequence[Any]) -> bytes:
    """An input table. Blank optional columns are left out, unless the user's own are there:
    one of those could then be taken for a missing column.
    """
    own, buffer = own_columns(rows), io.StringIO()
    used = {
        name: column
        for name, column in columns(TABLES[table]).items()
        if own
        or name in required(TABLES[table])
        or any(getattr(row, name) is not None for row in rows)
    }
    writer = csv.writer(buffer)
    writer.writerow([*used, *(guard(own_header(table, title)) for title in own)])
    for row in rows:
        extra = [guard(dict(row.extra).get(title, "")) for title in own]
        writer.writerow([*(cell_text(getattr(row, name), used[name]) for name in used), *extra])
    return buffer.getvalue().encode("utf-8-sig")  # The mark tells Excel that it is UTF-8.


def scenario_files(scenario: Scenario) -> dict[str, bytes]:
    """A scenario's files by name: scenario.toml, and a CSV file for each table that has rows.

    Parts that were set aside as unreadable are written back unchanged.
    """
    settings, tables = parts_of(scenario)
    unread = {each.file: each.data for each in set_aside(scenario) if each.file != SETTINGS}
    for each in set_aside(scenario):
        settings |= tomllib.loads(each.data.decode()) if each.file == SETTINGS else {}
    written = {f"{table}.csv": table_csv(table, rows) for table, rows in tables.items() if rows}
    return {SETTINGS: write_settings(settings)} | written | unread


def input_digest(files: Mapping[str, bytes]) -> str:
    """SHA-256 of the list that `sha256sum` prints for a scenario's files, in order of name."""
    lines = (f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def scenario_zip(scenario: Scenario) -> bytes:
    """A scenario's files as one zip."""
    return archive.zipped(scenario_files(scenario))


def save(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario as a zip if `path` ends in .zip, or else as a folder.

    A zip is replaced whole or not at all. A folder must be new or empty, so that none of the
    user's own files is overwritten: otherwise `FileExistsError` is raised.
    """
    path = Path(path)
    if path.suffix.lower() == ".zip":
        archive.write_files(path.parent, {path.name: scenario_zip(scenario)})
    elif path.exists() and (path.is_file() or any(path.iterdir())):
        raise FileExistsError(f"{path} is not empty. Save to a new folder, or to a .zip.")
    else:
        archive.write_files(path, scenario_files(scenario))


def result_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 at full precision, with no text that a spreadsheet would run as a formula."""
    texts = {
        name: column.map(guard, na_action="ignore")
        for name, column in table.items()
        if pd.api.types.is_string_dtype(column)
    }
    guarded = pd.DataFrame({name: texts.get(name, column) for name, column in table.items()})
    return guarded.to_csv(index=False, lineterminator="\n").encode()


def download_csv(table: pd.DataFrame) -> bytes:
    """As `result_csv`, after a byte-order mark if Excel needs one to show its accents."""
    data = result_csv(table)
    return data if data.isascii() else codecs.BOM_UTF8 + data
