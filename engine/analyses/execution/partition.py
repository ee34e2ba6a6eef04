"""A book cut into smaller ones that are simulated on the same dates and paths as the whole."""

import math
from collections.abc import Iterator
from dataclasses import replace

from engine.analyses.book.book import Book
from engine.scenario import Scenario

_MOST_TRADES = 500


def _last_trades(book: Book) -> set[str]:
    """They fix the dates: the book's, and capital's, which leaves out sets that hold positions."""
    unsimulated = {row.netting_set for row in book.scenario.positions}
    netting_sets = list(book.netting_sets.values())
    groups = (
        netting_sets,
        [each for each in netting_sets if each.terms.netting_set not in unsimulated],
    )
    longest = (max(group, key=lambda each: each.trade_set.last_day) for group in groups if group)
    return {each.trades[each.trade_set.last_days.argmax()].trade_id for each in longest}


def _groups(book: Book, most_trades: int) -> Iterator[set[str]]:
    """Of netting sets. A counterparty's stay together, however many trades they hold."""
    group, total = set[str](), 0
    for netting_sets in book.by_counterparty().values():
        size = sum(len(netting_set.trades) for netting_set in netting_sets)
        if group and total + size > most_trades:
            yield group
            group, total = set(), 0
        group |= {netting_set.terms.netting_set for netting_set in netting_sets}
        total += size
    yield group


def shares(book: Book, wanted: int) -> Iterator[Scenario]:
    """About so many, of whole counterparties and the book's last trades."""
    scenario, last = book.scenario, _last_trades(book)
    for group in _groups(book, min(math.ceil(len(scenario.trades) / wanted), _MOST_TRADES)):
        trades = tuple(t for t in scenario.trades if t.netting_set in group or t.trade_id in last)
        sets = {trade.netting_set for trade in trades}
        yield replace(
            scenario,
            trades=trades,
            netting_sets=tuple(row for row in scenario.netting_sets if row.netting_set in sets),
            positions=tuple(row for row in scenario.positions if row.netting_set in sets),
        )
