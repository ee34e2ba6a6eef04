"""The user's own indices, and the past fixings of any index."""

import datetime
from collections.abc import Iterable
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.market import dates
from engine.market.indices import OVERNIGHT, Index
from engine.runtime.cache import Digested
from engine.scenario import terms
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import CURRENCY, Extra, day_count_column, rate_column

_TENORS = (OVERNIGHT, *(each for each in dates.PERIODS if each != dates.ONCE))


@dataclass(frozen=True, kw_only=True, config=STRICT)
class OwnIndex(Digested):
    """A row of `indices`: a floating rate that the user defines, with its conventions."""

    KEY: ClassVar[str] = "index"

    index: Annotated[str, Column("text", "Give the index the name that the trades use.")]
    currency: Annotated[str, CURRENCY]
    index_tenor: Annotated[
        str, Column("choice", "Give the term of its deposit, or ON for overnight.", _TENORS)
    ]
    calendar: Annotated[str, Column("calendar", "Name the holidays on which it is not fixed.")]
    day_count: Annotated[str, day_count_column("Give the day count on which it is quoted.")]
    fixing_lag: Annotated[int | None, terms.FIXING_LAG] = None
    fixed_frequency: Annotated[str | None, terms.period("a swap's fixed")] = None
    fixed_day_count: Annotated[
        str | None, day_count_column("Give a swap's fixed day count; blank is day_count.")
    ] = None
    payment_lag: Annotated[int | None, terms.PAYMENT_LAG] = None
    extra: Extra = ()


def own_indices(rows: Iterable[OwnIndex]) -> tuple[Index, ...]:
    """The rows of the indices table, with their blanks filled."""
    return tuple(
        Index(
            name=row.index,
            currency=row.currency,
            tenor=row.index_tenor,
            calendar=row.calendar,
            day_count=row.day_count,
            spot_lag=row.fixing_lag or 0,
            fixed_frequency=row.fixed_frequency or "12M",
            fixed_day_count=row.fixed_day_count or row.day_count,
            payment_lag=row.payment_lag or 0,
        )
        for row in rows
    )


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Fixing(Digested):
    """A row of `fixings`: an index's rate on a past day."""

    index: Annotated[str, terms.INDEX]
    date: Annotated[
        datetime.date,
        Column("date", "Give the day that the rate is for.", synonyms=("fixing date",)),
    ]
    rate: Annotated[float, rate_column("Give that day's rate, such as 4.33%.", "fixing")]
    extra: Extra = ()
