"""Kinds of column that several tables have."""

from collections.abc import Iterable
from typing import Any

from engine.market.dates import DAY_COUNTS
from engine.scenario.columns import Column

MOST_MONEY = 1e15
MOST_YEARS = 100
RATE_RANGE = (-0.25, 10.0)

Extra = tuple[tuple[str, str], ...]
"""The user's own columns, as (header, text): kept and saved, never computed with."""


def rate_column(help: str, *synonyms: str, doubtful: float = 0.3) -> Column:
    """A column of rates within `RATE_RANGE`. `synonyms` are other headers that mean it."""
    low, high = RATE_RANGE
    return Column("rate", help, low=low, high=high, synonyms=synonyms, doubtful=doubtful)


def money_column(help: str, *synonyms: str, low: float = 0) -> Column:
    """A column of amounts, which cannot be negative unless `low` allows it."""
    return Column("money", help, low=low, high=MOST_MONEY, synonyms=synonyms)


def day_count_column(help: str, *synonyms: str) -> Column:
    """A column whose choices are the day counts."""
    return Column("choice", help, tuple(DAY_COUNTS), synonyms=synonyms)


CURRENCY = Column("currency", "Give a code such as USD or EUR.", synonyms=("ccy",))
CALENDAR = Column(
    "calendar", "Name the holidays (join several with +), or leave it blank for the market's."
)
NETTING_SET = Column("text", "Name the netting set.", synonyms=("netting set id", "agreement"))
COUNTERPARTY = Column(
    "text", "Name the counterparty.", synonyms=("cpty", "counterparty id", "counterparty name")
)


def own_columns(rows: Iterable[Any]) -> list[str]:
    """The sorted titles of the user's own extra columns in these rows."""
    return sorted({title for row in rows for title, _ in row.extra})
