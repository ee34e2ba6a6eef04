"""The history file: a SQLite database of runs. A run is added in one transaction, or not at all."""

import os
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.history.days import (
    COUNTERPARTY_COLUMNS,
    TOTALS,
    BookName,
    Day,
    Figures,
    History,
)
from engine.analyses.tables import Tables
from engine.files import archive
from engine.files.loading import read_files
from engine.files.saving import input_digest, result_csv, scenario_zip
from engine.scenario import InputError, Scenario
from engine.scenario.faults import refusal

APPLICATION_ID = 0x57524E47
"""The letters WRNG, in the header field that SQLite keeps for telling applications' files apart."""
_MIGRATIONS = (
    (
        """CREATE TABLE runs (
            run INTEGER PRIMARY KEY AUTOINCREMENT,
            book TEXT NOT NULL, currency TEXT NOT NULL, valuation_date TEXT NOT NULL,
            recorded_at TEXT NOT NULL, version TEXT NOT NULL, input_digest TEXT NOT NULL,
            quantile REAL NOT NULL, regime TEXT NOT NULL,
            npv REAL, largest_pfe REAL, largest_pfe_se REAL,
            cva REAL, cva_se REAL, dva REAL, dva_se REAL, ead REAL, capital REAL
        )""",
        """CREATE TABLE counterparties (
            run INTEGER NOT NULL REFERENCES runs, counterparty TEXT NOT NULL,
            npv REAL, peak_pfe REAL, peak_pfe_se REAL, cva REAL, cva_se REAL, dva REAL, dva_se REAL,
            ead REAL, capital REAL, "limit" REAL, use REAL, headroom REAL, band TEXT, status TEXT,
            PRIMARY KEY (run, counterparty)
        )""",
        """CREATE TABLE archives (
            run INTEGER PRIMARY KEY REFERENCES runs, scenario BLOB NOT NULL, results BLOB NOT NULL
        )""",
    ),
)
"""The statements that make each version of the schema from the one before. A released entry never
changes. Reading migrates nothing, so a later version may only add to these tables.
"""
SCHEMA_VERSION = len(_MIGRATIONS)
_PATIENCE_SECONDS = 120
_ANOTHER_FILE = "Give --history another file."
_RESTORE = "Restore it from a backup, or give --history another file."
_NOT_OURS = "is not a Wrongway history", f"It was left as it is. {_ANOTHER_FILE}"
_FAILURES = {
    "SQLITE_NOTADB": _NOT_OURS,
    "SQLITE_BUSY": ("is locked by another program", "Close that program, and try again."),
    "SQLITE_CORRUPT": ("is damaged", _RESTORE),
    "SQLITE_FULL": ("cannot grow, since its disk is full", "Make room, and try again."),
    "SQLITE_CANTOPEN": ("cannot be opened", "Check its name, its folder and their permissions."),
    "SQLITE_READONLY": ("cannot be written", "Check its permissions and those of its folder."),
}


def _failure(path: Path, error: sqlite3.Error) -> InputError:
    kind = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
    return refusal(str(path), *_FAILURES.get(kind, (f"cannot be used ({error})", _RESTORE)))


def _schema_version(path: Path, database: sqlite3.Connection) -> int:
    """0 for a database with nothing in it. Refuses another program's, and a newer version's."""
    (owner,), (found,), (objects,) = (
        database.execute(question).fetchone()
        for question in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if owner != APPLICATION_ID and (owner or found or objects):
        raise refusal(str(path), *_NOT_OURS)
    if found > SCHEMA_VERSION:
        problem = (
            f"was written by a newer Wrongway: its schema is version {found}, and this one knows "
            f"up to {SCHEMA_VERSION}"
        )
        raise refusal(str(path), problem, f"Upgrade Wrongway. Or else {_ANOTHER_FILE.lower()}")
    return int(found)


@contextmanager
def _transaction(path: Path, *, writing: bool = False) -> Iterator[tuple[sqlite3.Connection, int]]:
    """A connection and its schema's version. What is not committed inside is rolled back.

    A reader also asks for write access, without which SQLite cannot undo a killed run's work.
    """
    if not writing and not os.path.exists(path):  # noqa: PTH110 (It takes a name that is too long.)
        raise refusal(str(path), "does not exist", "Record a run in it first, with wrongway run.")
    if os.path.isfile(path) and path.stat().st_size == 1:  # noqa: PTH113
        raise refusal(str(path), *_NOT_OURS)  # SQLite would take it for an empty file.
    address = f"{path.absolute().as_uri()}?mode={'rwc' if writing else 'rw'}"
    try:
        connection = sqlite3.connect(address, _PATIENCE_SECONDS, isolation_level=None, uri=True)
        with closing(connection) as database:
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield database, _schema_version(path, database)
    except sqlite3.Error as error:
        raise _failure(path, error) from None


def check_recordable(path: Path) -> None:
    """Raises `InputError` if the file is there and is no history, or its folder is not there."""
    if os.path.exists(path):  # noqa: PTH110
        with _transaction(path):
            return
    if not os.path.isdir(path.absolute().parent):  # noqa: PTH112
        raise refusal(str(path), "is in a folder that does not exist", "Make the folder first.")


def _insert(database: sqlite3.Connection, table: str, row: Mapping[Any, Any]) -> int:
    names, marks = ", ".join(f'"{name}"' for name in row), ", ".join("?" * len(row))
    values = [None if pd.isna(value) else value for value in row.values()]
    return (
        database.execute(f"INSERT INTO {table} ({names}) VALUES ({marks})", values).lastrowid or 0
    )


def record(path: Path, day: Day, tables: Tables) -> int:
    """Add a run with its result tables, and give its number. Raises `InputError`.

    The file is made if need be. Another run that is writing to it is waited for.
    """
    archives = {
        "scenario": scenario_zip(day.scenario()),
        "results": archive.zipped({f"{name}.csv": result_csv(t) for name, t in tables.items()}),
    }
    with _transaction(path, writing=True) as (database, found):
        if found < SCHEMA_VERSION:
            for statement in (each for step in _MIGRATIONS[found:] for each in step):
                database.execute(statement)
            database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
        about = {
            "book": day.book.name,
            "currency": day.book.currency,
            "valuation_date": day.date.isoformat(),
            "recorded_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "version": day.version,
            "input_digest": day.input_digest,
            "quantile": day.quantile,
            "regime": day.regime,
        }
        run = _insert(database, "runs", about | day.figures.totals)
        for row in day.figures.counterparties.to_dict("records"):
            _insert(database, "counterparties", {"run": run, **row})
        _insert(database, "archives", {"run": run} | archives)
        database.execute("COMMIT")
    return run


def _archive(path: Path, run: int, column: str) -> bytes:
    with _transaction(path) as (database, _):
        found = database.execute(f"SELECT {column} FROM archives WHERE run = ?", [run]).fetchone()
    if not found:
        raise refusal(str(path), f"has lost the {column} of run {run}", _RESTORE)
    return bytes(found[0])


def recorded_results(path: Path, run: int) -> bytes:
    """A zip of the run's result tables, byte for byte as it wrote them. Raises `InputError`."""
    return _archive(path, run, "results")


def _recorded_scenario(path: Path, run: int, digest: str) -> Scenario:
    files = archive.read_zip(f"{path}, run {run}", _archive(path, run, "scenario"))
    if input_digest(files) != digest:
        raise refusal(str(path), f"holds other inputs than run {run} recorded", _RESTORE)
    return read_files(files)


def _day(path: Path, row: sqlite3.Row, counterparties: pd.DataFrame) -> Day:
    totals = {name: np.nan if row[name] is None else float(row[name]) for name in TOTALS}
    return Day(
        BookName(row["book"], row["currency"]),
        date.fromisoformat(row["valuation_date"]),
        row["input_digest"],
        row["version"],
        row["quantile"],
        row["regime"],
        Figures(totals, counterparties.reset_index(drop=True)),
        partial(_recorded_scenario, path, row["run"], row["input_digest"]),
        row["run"],
        row["recorded_at"],
    )


def read_histories(path: Path) -> dict[BookName, History]:
    """Every book in the file, the last to be recorded first. Raises `InputError`."""
    with _transaction(path) as (database, found):
        if not found:
            return {}
        named = ", ".join(f'counterparties."{name}"' for name in COUNTERPARTY_COLUMNS)
        listed = database.execute(f"SELECT run, {named} FROM counterparties ORDER BY rowid")
        rows = pd.DataFrame(listed.fetchall(), columns=["run", *COUNTERPARTY_COLUMNS])
        database.row_factory = sqlite3.Row
        runs = database.execute("SELECT * FROM runs ORDER BY run DESC").fetchall()
    books = defaultdict(list)
    try:
        table = rows.drop(columns="run").astype(COUNTERPARTY_COLUMNS)
        places = rows.groupby("run").indices
        for run in runs:
            day = _day(path, run, table.iloc[places.get(run["run"], [])])
            books[day.book].append(day)
    except (IndexError, TypeError, ValueError):
        raise refusal(str(path), "has been changed by another program", _RESTORE) from None
    return {book: History(book, tuple(reversed(days))) for book, days in books.items()}
