"""Past fixings that were estimated from today's curve, which a stress of it must not move."""

from dataclasses import dataclass, field
from typing import Any

from engine.analyses.book.book import Book
from engine.market import dates


@dataclass
class HeldFixings:
    """What to fill in, so that the trades named are worth the same and rest on no estimate."""

    trades: list[str] = field(default_factory=list)
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    """New values in the trades table, by trade and column."""
    rows: list[dict[str, Any]] = field(default_factory=list)
    """New rows of the fixings table."""


def estimated_fixings(book: Book, currencies: set[str]) -> HeldFixings:
    """The estimated past fixings of the legs in these currencies, ready to be filled in."""
    held, rates = HeldFixings(), dict[tuple[str, int], float]()
    for netting_set in book.netting_sets.values():
        for number, estimate in netting_set.laid_out.estimates:
            name, source = netting_set.trades[number].trade_id, estimate.source
            if estimate.currency not in currencies or not source:
                continue
            held.trades.append(name)
            if len(estimate.days):
                keys = ((source, day) for day in estimate.days.tolist())
                rates.update(zip(keys, estimate.rates.tolist(), strict=True))
            else:
                held.columns.setdefault(name, {})[source] = float(estimate.rates[0])
    held.rows = [
        {"index": index, "date": dates.from_serial(day), "rate": rate}
        for (index, day), rate in rates.items()
    ]
    return held
