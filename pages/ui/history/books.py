"""Which histories a visitor can see. Nothing here writes to the history file."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from engine.dashboard.history import (
    BookName,
    Day,
    History,
    illustrative_book,
    illustrative_history,
    read_histories,
)
from engine.dashboard.server import HISTORY_VARIABLE
from pages.ui.session import memo, state


def history_file() -> Path | None:
    """The one that the server was started with."""
    return Path(name) if (name := os.environ.get(HISTORY_VARIABLE)) else None


def with_earlier_days() -> dict[BookName, Callable[[], History]]:
    """The file's books, or else the example bank, whose days are valued only when asked for."""
    if path := history_file():
        books = read_histories(path)
        return {book: partial(books.__getitem__, book) for book in books}
    return {illustrative_book(): illustrative_history}


def on_offer() -> dict[BookName, Callable[[], History]]:
    """Those, with the open book first. If it has no recorded day, it is shown as it is now."""
    scenario, books = state.scenario(), with_earlier_days()
    if (own := BookName.of(scenario)) in books:
        return {own: books[own]} | books
    if scenario.trades:
        return {own: lambda: History(own, (memo.kept("day", lambda: Day.of(scenario)),))} | books
    return books
