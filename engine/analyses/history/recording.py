"""What a scheduled run checks before it starts, and tells its user once it is recorded."""

from collections.abc import Iterator, Mapping

from engine.analyses.history.days import BookName, History
from engine.scenario import Scenario
from engine.scenario.faults import listing, refusal


def check_limits_can_be_tested(scenario: Scenario) -> None:
    """Raises `InputError`: a run that watches for breaches must not pass for want of limits."""
    for table in ("pfe_limits", "trades"):
        if not getattr(scenario, table):
            remedy = "Add that table, or leave out --fail-on-breach."
            raise refusal(table, "has no rows, so no limit can be tested", remedy)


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
