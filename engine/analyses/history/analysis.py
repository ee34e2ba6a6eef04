"""The history of a book as tables."""

import os
from datetime import date
from pathlib import Path

from engine.analyses.history import trends
from engine.analyses.history.database import read_histories
from engine.analyses.history.days import BookName, Day, History
from engine.analyses.history.illustrative import EXAMPLE, illustrative_history
from engine.analyses.history.moves import explain_move
from engine.analyses.history.recording import is_another_book
from engine.analyses.tables import Tables, notes_table
from engine.files.loading import load_example
from engine.scenario import Scenario
from engine.scenario.faults import listing, refusal


def recorded_history(path: Path, book: str | None = None) -> History:
    """The history of the book with this name, or else of the last one to be recorded.

    Raises `InputError` if the file has no such book.
    """
    if not (books := read_histories(path)):
        raise refusal(str(path), "holds no run", "Record one in it first, with wrongway run.")
    for name, found in books.items():
        if book in (None, name.name, str(name)):
            return found
    raise refusal(str(path), f'has no book "{book}"', f"Use {listing(books)}.")


def leading_up_to(scenario: Scenario, path: Path | None) -> History | None:
    """The days recorded before a scenario's own, and then the scenario. Raises `InputError`.

    With no file, only the unchanged example bank has earlier days. None if there are none.
    """
    if path is None:
        return illustrative_history() if scenario == load_example(EXAMPLE) else None
    found = read_histories(path).get(BookName.of(scenario))
    if found and found.days[0].date < scenario.valuation_date:
        return None if is_another_book(scenario, found) else found.ending_with(Day.of(scenario))
    return None


def _day(days: list[Day], wanted: date, argument: str) -> Day:
    for day in days:
        if day.date == wanted:
            return day
    remedy = f"Use a date that was recorded: {listing(day.date for day in reversed(days))}."
    raise refusal(argument, f"{wanted!r} is not a day of this book", remedy)


def history(
    file: str | os.PathLike[str],
    book: str | None = None,
    *,
    start: date | None = None,
    end: date | None = None,
) -> Tables:
    """A book's figures and breaches on the days in a history file, and why they moved.

    `book` is its scenario's name; by default it is the last to be recorded. The move is explained
    only if `start` is given, up to `end` or else the last day. Raises `InputError`.
    """
    found = recorded_history(Path(file), book)
    tables = {
        "history": trends.book_history(found),
        "counterparty_history": trends.counterparty_history(found),
        "breaches": trends.breaches(found),
        "runs": trends.run_list(found),
    }
    notes, days = list(trends.history_notes(found)), found.days
    if start:
        move = explain_move(_day(days, start, "start"), _day(days, end or days[-1].date, "end"))
        tables["move"], tables["counterparty_move"] = move.book.copy(), move.counterparties.copy()
        tables["move_inputs"] = move.inputs.copy()
        notes += move.notes
    elif end:
        raise refusal("end", "is given without start", "Give the earlier day as start.")
    return tables | {"history_notes": notes_table(notes)}
