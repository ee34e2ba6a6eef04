"""What a scheduled run checks before it starts, and tells its user once it is recorded."""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path

from engine.analyses.history.database import read_histories
from engine.analyses.history.days import BookName, History
from engine.scenario import Scenario
from engine.scenario.faults import SETTINGS, listing, refusal
from engine.scenario.placeholders import PLACEHOLDER_NAMES


def check_limits_can_be_tested(scenario: Scenario) -> None:
    """Raises `InputError`: a run that watches for breaches must not pass for want of limits."""
    for table in ("pfe_limits", "trades"):
        if not getattr(scenario, table):
            remedy = "Add that table, or leave out --fail-on-breach."
            raise refusal(table, "has no rows, so no limit can be tested", remedy)


def _holdings(scenario: Scenario, live_on: date) -> set[tuple[object, ...]]:
    """Trades are known by their terms, since two books may well use the same trade_id."""
    parties = {terms.netting_set: terms.counterparty for terms in scenario.netting_sets}
    trades = {
        (parties.get(t.netting_set), t.type, t.currency, t.notional, t.maturity, t.rate, t.strike)
        for t in scenario.trades
        if t.maturity > live_on
    }
    return {*trades, *((p.netting_set, p.trade_id, p.asset_class) for p in scenario.positions)}


def is_another_book(scenario: Scenario, recorded: History) -> bool:
    """Whether these runs share only an import's default name with the scenario.

    That is so if the nearest day holds live trades or positions, and none is the scenario's.
    Raises `InputError`.
    """
    if scenario.name not in PLACEHOLDER_NAMES:
        return False
    nearest = min(recorded.days, key=lambda day: abs(day.date - scenario.valuation_date))
    later = max(nearest.date, scenario.valuation_date)
    theirs, ours = _holdings(nearest.scenario(), later), _holdings(scenario, later)
    return bool(theirs and ours) and theirs.isdisjoint(ours)


def check_own_book(path: Path, scenario: Scenario) -> None:
    """Raises `InputError` if a history file would take the scenario for a day of another book."""
    recorded = read_histories(path).get(BookName.of(scenario)) if path.exists() else None
    if recorded and is_another_book(scenario, recorded):
        problem = (
            f'already holds a book with the default name "{scenario.name}", which has no trade in '
            "common with this one"
        )
        remedy = (
            f"Give this book its own name in {SETTINGS}, or with wrongway import --name, or use "
            "another history file."
        )
        raise refusal(str(path), problem, remedy)


def notes_on(run: int, book: BookName, books: Mapping[BookName, History]) -> Iterator[str]:
    """Whatever may show that a run went to another book or day than its user meant."""
    (this,) = (each for each in books[book].runs if each.run == run)
    earlier = [each for each in books[book].runs if (each.run or 0) < run]
    if not earlier:
        if others := [str(name) for name in books if name != book]:
            yield (
                f"This is the first run of {book}, and the file also holds "
                f"{listing(others, 'and')}. A book's runs need the same name and currency."
            )
        return
    if replaced := [each.run for each in earlier if each.date == this.date]:
        yield f"For {this.date}, this run takes the place of run {replaced[-1]}, which is kept."
    old, new = (set(each.figures.counterparties["counterparty"]) for each in (earlier[-1], this))
    if old and new and old.isdisjoint(new):
        yield (
            f"This run has no counterparty in common with the last run of {book}. If it is another "
            "book, give it its own name in scenario.toml."
        )
