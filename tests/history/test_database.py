"""The history file: what it keeps, what it refuses, and that nothing damages it."""

import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.history import database, trends
from engine.analyses.history.analysis import recorded_history
from engine.analyses.history.days import BookName, Figures, History
from engine.analyses.history.moves import explain_move
from engine.runtime.cache import scratch
from engine.runtime.locations import APP_ROOT
from tests.support import days
from tests.support.days import first, second, third, valued

SAVED_CVA = [7468, 27426, 27152]
STOPS_BEFORE_COMMIT = """
import sqlite3, sys
from engine.cli import main

def connect(*arguments, plain=sqlite3.connect, **options):
    database = plain(*arguments, **options)
    database.execute("PRAGMA cache_size = 1")  # So that unfinished pages reach the file.
    database.set_trace_callback(lambda sql: sql == "COMMIT" and input("about to commit\\n"))
    return database

sqlite3.connect = connect
sys.exit(main(["run", "sa-ccr-1", "--history", sys.argv[1]]))
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a history #1?.db"


def ask(path, question):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(question).fetchall()


def assert_whole(path, runs):
    """Wrongway reads it first, so that it is the one to meet whatever a run left behind."""
    found = [run for each in database.read_histories(path).values() for run in each.runs]
    assert len(found) == runs
    assert all(len(run.figures.counterparties) and run.scenario() for run in found)
    assert ask(path, "PRAGMA integrity_check") == [("ok",)]


@contextmanager
def run_in_mid_write(path):
    """A real `wrongway run`, which has written everything and commits when it is sent a line."""
    command = [sys.executable, "-u", "-c", STOPS_BEFORE_COMMIT, str(path)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=APP_ROOT, **pipes) as process:
        try:
            assert process.stdout.readline() == "about to commit\n"
            yield process
        finally:
            process.kill()


def watch_statements(monkeypatch, watcher):
    def connect(*arguments, plain=sqlite3.connect, **options):
        connection = plain(*arguments, **options)
        connection.execute("PRAGMA cache_size = 1")
        connection.set_trace_callback(watcher)
        return connection

    monkeypatch.setattr(sqlite3, "connect", connect)


def test_a_past_day_reopens_exactly(path):
    recorded = recorded_history(days.recorded(path)).days
    for day, scenario in zip(recorded, (first(), second(), third()), strict=True):
        assert day.scenario() == scenario
        pd.testing.assert_series_equal(
            pd.Series(day.figures.totals), pd.Series(valued(scenario).figures.totals), rtol=0
        )
        assert day.figures.counterparties.equals(valued(scenario).figures.counterparties)
    with scratch():
        again = engine.xva(recorded[1].scenario(), allocate=False)["counterparty_xva"]
    assert list(again.cva) == pytest.approx(list(recorded[1].figures.counterparties.cva), rel=1e-12)


@pytest.mark.slow
def test_a_run_that_is_killed_in_mid_write_leaves_the_file_as_it_was(path):
    before = days.recorded(path, first()).read_bytes()
    with run_in_mid_write(path):
        pass
    assert path.read_bytes() != before
    assert Path(f"{path}-journal").exists()
    assert_whole(path, 1)
    assert path.read_bytes() == before
    assert_whole(days.recorded(path, second()), 2)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [0, 1], ids=["first run", "later run"])
def test_what_is_on_disk_before_any_statement_holds_no_part_of_the_run(path, runs, monkeypatch):
    if runs:
        days.recorded(path, first())
    copies = []

    def copy(_):
        copies.append(shutil.copytree(path.parent, path.parent.with_suffix(f".{len(copies)}")))

    with monkeypatch.context() as patch:
        watch_statements(patch, copy)
        days.recorded(path, second())
    assert len(copies) > 8
    for folder in copies:
        assert_whole(folder / path.name, runs)
        assert_whole(days.recorded(folder / path.name, third()), runs + 1)


@pytest.mark.slow
def test_two_runs_at_once_both_make_the_file_and_both_are_recorded(path, monkeypatch):
    day = valued(first())
    with run_in_mid_write(path) as other:
        # The other run goes on only once this one has asked for its turn.
        def connect(*arguments, plain=sqlite3.connect, **options):
            connection = plain(*arguments, **options)
            connection.set_trace_callback(
                lambda sql: sql.startswith("BEGIN") and print(file=other.stdin, flush=True)
            )
            return connection

        with monkeypatch.context() as patch:
            patch.setattr(sqlite3, "connect", connect)
            assert database.record(path, day, {}) == 2
        assert other.wait() == 0
    assert_whole(path, 2)


def test_many_writers_and_readers_never_see_half_a_run(path):
    day = valued(first())

    def record_and_read(_):
        run = database.record(path, day, {})
        assert {len(each.figures.counterparties) for each in recorded_history(path).runs} == {2}
        return run

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(record_and_read, range(8))) == list(range(1, 9))


def test_a_file_that_stays_locked_is_reported(path, monkeypatch):
    monkeypatch.setattr(database, "_PATIENCE_SECONDS", 0)
    with closing(sqlite3.connect(days.recorded(path, first()))) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(engine.InputError, match="locked by another program"):
            days.recorded(path, second())
    assert_whole(path, 1)


def cut_short(path):
    path.write_bytes(days.recorded(path).read_bytes()[:5000])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.write_text("trade_id,notional\nA,1\n" * 50), "not a Wrongway history"),
        (lambda path: path.write_text("x"), "not a Wrongway history"),
        (lambda path: ask(path, "CREATE TABLE runs (x)"), "not a Wrongway history"),
        (lambda path: ask(path, "PRAGMA application_id = 7"), "not a Wrongway history"),
        (lambda path: ask(days.recorded(path), "PRAGMA user_version = 99"), "newer Wrongway"),
        (lambda path: ask(days.recorded(path), "DROP TABLE counterparties"), "cannot be used"),
        (cut_short, "is damaged"),
    ],
    ids=["text", "one byte", "other tables", "other program", "newer", "table dropped", "cut"],
)
def test_a_file_that_is_not_ours_is_refused_and_left_alone(path, make, words):
    make(path)
    before = path.read_bytes()
    for use in (database.read_histories, lambda path: days.recorded(path, first())):
        with pytest.raises(engine.InputError, match=words):
            use(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_reading_makes_no_file(path):
    with pytest.raises(engine.InputError, match="does not exist"):
        engine.history(path)
    with pytest.raises(engine.InputError, match="cannot be opened"):
        engine.history(path.parent)
    assert list(path.parent.iterdir()) == []


def test_a_scenario_that_is_not_the_recorded_one_is_not_opened(path):
    swap = "UPDATE archives SET scenario = (SELECT scenario FROM archives WHERE run = 2)"
    ask(days.recorded(path), swap)
    with pytest.raises(engine.InputError, match="other inputs than run 1"):
        recorded_history(path).days[0].scenario()


def test_the_last_run_of_a_date_stands_for_it_and_books_are_kept_apart(path):
    corrected = first().edit("counterparties", "A", hazard_rate=0.03)
    days.recorded(path, second(), first(), third().edit(name="Other desk"), corrected)
    assert list(database.read_histories(path)) == [
        BookName(n, "EUR") for n in ("Desk", "Other desk")
    ]
    found = recorded_history(path)
    assert [(day.date, day.run) for day in found.days] == [(days.FIRST, 4), (days.SECOND, 1)]
    assert found.runs[1].scenario() == first()
    assert list(engine.history(path)["runs"].replaced) == [False, True, False]
    assert len(engine.history(path, "Other desk")["history"]) == 1
    with pytest.raises(engine.InputError, match=r"Use Desk \(EUR\) or Other desk"):
        engine.history(path, "Third desk")
    with pytest.raises(engine.InputError, match="Use a date that was recorded"):
        engine.history(path, start=days.THIRD)


@pytest.mark.parametrize(
    ("statuses", "spells"),
    [
        ("within breach breach", [("open", 3, False)]),
        ("breach near breach", [("open", 0, False), ("ended", 3, True)]),
        ("within breach unmeasured breach", [("open", 6, False)]),
        ("within breach none", [("ended", 3, False)]),
        ("near within", []),
    ],
)
def test_a_breach_is_as_old_as_its_unbroken_series_of_days(statuses, spells):
    day = valued(first())
    runs = [
        replace(
            day,
            date=date(2026, 1, 1) + timedelta(3 * number),
            figures=Figures(
                day.figures.totals,
                day.figures.counterparties[:1].assign(status=None if status == "none" else status),
            ),
        )
        for number, status in enumerate(statuses.split())
    ]
    found = trends.breaches(History(day.book, tuple(reversed(runs))))
    assert list(found[["status", "age_days", "may_be_older"]].itertuples(False, None)) == spells


@pytest.mark.slow
def test_the_first_schemas_file_opens_whole_and_takes_new_runs(path):
    """tests/saved/history-1.sqlite is never regenerated."""
    shutil.copy(APP_ROOT / "tests" / "saved" / "history-1.sqlite", path)
    saved = recorded_history(path)
    assert [day.date for day in saved.days] == [days.FIRST, days.SECOND, days.THIRD]
    assert [len(day.scenario().trades) for day in saved.days] == [3, 4, 3]
    assert [round(day.figures.totals["cva"]) for day in saved.days] == SAVED_CVA
    assert b"exposure_summary.csv" in database.recorded_results(path, 1)
    assert list(trends.breaches(saved).age_days) == [3]
    move = explain_move(*saved.days[1:])
    assert move.book.cva_effect.sum() == pytest.approx(np.diff(SAVED_CVA)[-1], abs=1)
    assert_whole(days.recorded(path, third()), 4)
