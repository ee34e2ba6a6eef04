"""The report's headline figures alone, for a page to show while the chapters are computed."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import pandas as pd

from engine.analyses.book.book import open_book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.counterparty.standing import summaries
from engine.analyses.history.days import regime_of
from engine.analyses.tables import Tables
from engine.analyses.xva.analysis import book_xva
from engine.report.results import Results
from engine.scenario import InputError, Scenario

_HEADLINE_TABLES: dict[str, Callable[[Scenario], Tables]] = {
    "exposure": lambda scenario: {"counterparty_summary": summaries(open_book(scenario))},
    "xva": book_xva,
    "capital": lambda scenario: {
        "capital": pd.DataFrame([Assessment.of(scenario).stack(regime_of(scenario))])
    },
}


def first_figures(scenario: Scenario, names: Sequence[str]) -> Results:
    """What `chapters.headlines` reads of the book's analyses among these, and no more.

    One that has faults is passed over: `compute` reports them.
    """
    results = Results(scenario, {}, {})
    for name in (name for name in names if name in _HEADLINE_TABLES):
        with suppress(InputError):
            results.analyses[name] = _HEADLINE_TABLES[name](scenario)
    return results
