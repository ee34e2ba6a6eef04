"""Trades that are in the user's files but not in the book, and why."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import Extra, money_column
from engine.scenario.faults import listing, shorten


@dataclass(frozen=True, kw_only=True, config=STRICT)
class LeftOut(Digested):
    """One trade that no figure includes. Whatever could not be read of it is blank."""

    trade_id: Annotated[str, Column("text", "Give the trade's id, or its place in its file.")]
    counterparty: Annotated[str | None, Column("text", "Name the counterparty.")] = None
    type: Annotated[str | None, Column("text", "Name the product as its file does.")] = None
    currency: Annotated[str | None, Column("text", "Give the notional's currency.")] = None
    notional: Annotated[float | None, money_column("Give the notional, in its currency.")] = None
    reason: Annotated[str, Column("text", "Say why the trade is left out.")]
    source: Annotated[str | None, Column("text", "Name the file and row that it is in.")] = None
    extra: Extra = ()


def _notional(trades: Sequence[LeftOut]) -> str:
    """Totals by currency, since a trade that is left out may have no exchange rate."""
    totals: dict[str, float] = defaultdict(float)
    for trade in trades:
        if trade.notional is not None:
            totals[shorten(trade.currency or "", 10)] += trade.notional
    if not totals:
        return "unknown notional"
    amounts = listing((f"{code} {total:,.0f}".strip() for code, total in totals.items()), "and", 4)
    unknown = sum(trade.notional is None for trade in trades)
    return f"notional {amounts}" + (f", and unknown for {unknown:,}" if unknown else "")


def left_out_summary(trades: Sequence[LeftOut]) -> str | None:
    """A sentence on how many trades and how much notional are missing, and for whom.

    None if no trade is left out.
    """
    if not trades:
        return None
    counts = Counter(shorten(trade.counterparty or "no named counterparty", 40) for trade in trades)
    whose = (f"{name} ({n:,})" if len(counts) > 1 else name for name, n in counts.most_common())
    subject = "1 trade is" if len(trades) == 1 else f"{len(trades):,} trades are"
    return (
        f"{subject} left out of every figure, with {_notional(trades)}: {listing(whose, 'and', 5)}."
    )
