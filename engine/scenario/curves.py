"""The curves table: interest-rate quotes, and their checks."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.market import dates
from engine.market.bootstrap import COMPOUNDINGS
from engine.market.conventions import MARKETS
from engine.market.indices import Index, find_index
from engine.runtime.cache import Digested
from engine.scenario import terms
from engine.scenario.columns import STRICT, Column, validate
from engine.scenario.common import (
    CALENDAR,
    CURRENCY,
    MOST_YEARS,
    Extra,
    day_count_column,
    rate_column,
)
from engine.scenario.draft import Draft, Values, row_fault
from engine.scenario.faults import Fault
from engine.scenario.indices import OwnIndex, own_indices

FRA_TENOR = re.compile(r"(\d{1,3})x(\d{1,3})")
"""The months from the spot date to an FRA's start and to its end."""
NAMED_DAYS = {"ON": 1, "TN": 2, "SN": 3}
"""Overnight, tom-next and spot-next, with the usual number of days to their ends."""
UNKNOWN_INDEX = (
    "is not a known index",
    "Use a name such as SOFR, ESTR or EURIBOR-6M, or add it to indices.",
)
_NEEDED = {
    "zero": (),
    "deposit": ("day_count", "calendar"),
    "fra": ("day_count", "calendar"),
    "future": ("day_count", "calendar"),
    "swap": ("day_count", "frequency", "calendar"),
    "ois": ("day_count", "calendar"),
    "basis": (),
    "par_bond": ("frequency",),
}
"""What a quote with no index must state in a currency whose conventions are not known."""
_APPLIES_TO = {
    "compounding": "zero",
    "day_count": "zero deposit fra future swap ois",
    "frequency": "fra future swap ois basis par_bond",
    "calendar": "deposit fra future swap ois basis",
    "index": "zero deposit fra future swap ois basis",
    "other_index": "basis",
    "start": "deposit fra swap ois basis",
    "payment_lag": "swap ois basis",
    "convexity": "future",
}
_Problems = Iterator[tuple[str, str, str]]
"""(column, problem, remedy)"""


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CurveQuote(Digested):
    """A future's `rate` is its price as a fraction: 0.9645 for 96.45."""

    currency: Annotated[str, CURRENCY]
    tenor: Annotated[
        str | date,
        Column(
            "tenor",
            "Give a tenor such as ON, 3M or 10Y, or a date; an FRA's 3x6; or a future's start.",
            synonyms=("term",),
            also="|".join([*NAMED_DAYS, FRA_TENOR.pattern]),
        ),
    ]
    kind: Annotated[
        str, Column("choice", "Say what is quoted.", (*_NEEDED,), synonyms=("type", "instrument"))
    ]
    rate: Annotated[
        float,
        rate_column("Give the quote, such as 3.1%, or a future's price.", "quote", "yield"),
    ]
    compounding: Annotated[
        str | None,
        Column("choice", "Say how a zero rate compounds; blank is continuous.", (*COMPOUNDINGS,)),
    ] = None
    day_count: Annotated[
        str | None,
        day_count_column(
            "Give the day count, or leave it blank for the market's (zero: ACT/365F)."
        ),
    ] = None
    frequency: Annotated[str | None, terms.period("a swap's or bond's fixed")] = None
    calendar: Annotated[str | None, CALENDAR] = None
    curve: Annotated[
        str | None,
        Column(
            "choice",
            "Say forward, or an index's tenor, for a forwarding curve; blank is discount.",
            ("discount", "forward", *dates.FREQUENCIES),
        ),
    ] = None
    index: Annotated[str | None, terms.INDEX] = None
    other_index: Annotated[
        str | None, Column("text", "Name the index that a basis swap's other leg pays flat.")
    ] = None
    start: Annotated[
        str | date | None,
        Column(
            "tenor",
            "Give the start as a date, or a tenor from spot; blank is the spot date.",
            synonyms=("start date",),
        ),
    ] = None
    payment_lag: Annotated[int | None, terms.PAYMENT_LAG] = None
    convexity: Annotated[
        float | None,
        rate_column(
            "Give a future's rate less the forward rate, such as 1.5bp; blank is none.",
            "convexity adjustment",
            doubtful=0.01,
        ),
    ] = None
    extra: Extra = ()

    @property
    def quoted_rate(self) -> float:
        """The interest rate or spread, also where a price is quoted."""
        return 1 - self.rate if self.kind == "future" else self.rate

    def years(self, today: date) -> float:
        """Roughly how many years after today the quoted instrument ends."""
        if self.kind in ("future", "fra") and self.start is None and "x" not in str(self.tenor):
            return rough_years(self.tenor, today) + 0.25
        from_start = self.start is not None and isinstance(self.tenor, str)
        return rough_years(self.tenor, today) + (
            rough_years(self.start, today) if from_start and self.start else 0.0
        )


def rough_years(tenor: str | date, today: date) -> float:
    """The years to the end of a tenor in any of its forms, without a calendar."""
    if isinstance(tenor, date):
        return (tenor - today).days / dates.YEAR
    if months := FRA_TENOR.fullmatch(tenor):
        return int(months[2]) / 12
    return NAMED_DAYS[tenor] / dates.YEAR if tenor in NAMED_DAYS else dates.tenor_years(tenor)


def drafted_indices(draft: Draft) -> tuple[Index, ...]:
    """The user's own indices, less any whose row has a fault."""
    rows = (validate(OwnIndex, row)[0] for _, row in draft.rows("indices"))
    return own_indices(row for row in rows if row)


def index_of(
    name: str | None, own: tuple[Index, ...], currency: str, kind: str, length: str | None
) -> Index | None:
    """A quote's index. `length` settles the tenor of a term rate that is named without one."""
    if name is None:
        return None
    return find_index(name, own, currency, length or ("3M" if kind == "future" else None))


def period_of(kind: str, tenor: str | date, frequency: str | None, curve: str | None) -> str | None:
    """The length of the floating period, if the row itself gives it."""
    if kind == "fra" and (months := FRA_TENOR.fullmatch(str(tenor))):
        length = f"{int(months[2]) - int(months[1])}M"
        return length if length in dates.PERIODS else None
    if kind in ("fra", "future") and frequency:
        return frequency
    return curve if curve in dates.FREQUENCIES else None


def _index_problems(quote: Values, own: tuple[Index, ...]) -> _Problems:
    kind, currency, found = quote["kind"], quote["currency"], {}
    for column in ("index", "other_index"):
        if kind == "basis" and column in quote and quote[column] is None:
            yield column, "is blank", "Name the index of each leg. The spread is added to index."
        elif (name := quote.get(column)) is None:
            continue
        elif (index := index_of(name, own, currency, kind, None)) is None:
            yield column, *UNKNOWN_INDEX
        elif index.currency != currency:
            remedy = "Correct one or the other. A cross-currency basis belongs in fx_forwards."
            yield column, f"is a rate in {index.currency}, not {currency}", remedy
        else:
            found[column] = index
    if (index := found.get("index")) is None:
        return
    if index == found.get("other_index"):
        yield "other_index", "is the same as index", "Name the other leg's index."
    if kind == "ois" and not index.is_overnight:
        yield "index", "is not an overnight rate", "Change kind to swap."
    if kind == "future" and index.is_exponential:
        remedy = "Give it as a swap, with its rate, and its expiry as the tenor."
        yield "kind", f"does not apply to {index.name}, whose futures are quoted as rates", remedy


def _tenor_problems(quote: Values, today: date) -> _Problems:
    kind, tenor = quote["kind"], quote["tenor"]
    months = FRA_TENOR.fullmatch(str(tenor))
    if kind == "future" and not isinstance(tenor, date):
        yield "tenor", "is not a date", "Give the day on which the future's period starts."
    elif kind == "future" and tenor < today:
        remedy = "Delete the row, and cover the first weeks with a deposit or a short swap."
        yield "tenor", "is past, so the future has started to accrue", remedy
    elif months and (kind != "fra" or quote.get("start") or int(months[1]) >= int(months[2])):
        remedy = "For an FRA, give the months to its start and its end, and leave start blank."
        yield "tenor", "does not fit this quote", remedy
    elif tenor in ("TN", "SN") and (kind != "deposit" or quote.get("start")):
        yield "tenor", "applies only to a deposit with no start", "Change kind to deposit."
    elif not (kind == "future" and tenor == today):
        years = rough_years(tenor, today) * (dates.YEAR / 366 if isinstance(tenor, date) else 1)
        years += rough_years(quote["start"], today) if quote.get("start") else 0.0
        if not 0 < years <= min(MOST_YEARS, 2195 - today.year):
            problem = f"is not within {MOST_YEARS} years after the valuation date, {today}"
            yield "tenor", problem, "Correct one or the other."


def _problems(quote: Values, own: tuple[Index, ...]) -> _Problems:
    kind, currency = quote["kind"], quote.get("currency")
    if currency and currency not in MARKETS and quote.get("index", "") is None:
        for column in _NEEDED[kind]:
            if quote.get(column, "") is None:
                problem = f"is blank, and no market convention is known for {currency}"
                yield column, problem, "State it, or name the index."
    if quote.get("curve") not in (None, "discount") and (
        kind in ("par_bond", "basis") or (kind == "ois" and not quote.get("index"))
    ):
        yield "curve", f"does not apply to a {kind} quote", "Leave it blank."
    for column, kinds in _APPLIES_TO.items():
        if quote.get(column) is not None and kind not in kinds.split():
            yield column, f"does not apply to a {kind} quote", "Leave it blank."
    if kind == "par_bond" and quote.get("frequency") not in (None, *dates.FREQUENCIES):
        yield "frequency", "is not that of a bond's coupons", "Use 1M, 3M, 6M or 12M."
    if kind in ("fra", "future") and quote.get("frequency") == dates.ONCE:
        yield "frequency", "is not the length of a period", "Give a length such as 3M."
    if kind == "future" and not 0.5 <= quote.get("rate", 1) <= 1.25:
        yield "rate", "is not a future's price", "Give 100 less the rate, such as 96.45%."
    if currency:
        yield from _index_problems(quote, own)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in the curves table, such as a bad or repeated tenor."""
    today, own, seen = draft.heading.get("valuation_date"), drafted_indices(draft), set()
    for row, quote in draft.rows("curves"):
        if "kind" not in quote:
            continue
        problems = [*_problems(quote, own)]
        if today and "tenor" in quote:
            problems += _tenor_problems(quote, today)
            names = ("currency", "tenor", "index", "other_index", "start")
            from_tenor = quote["kind"] in ("fra", "future") and (quote.get("frequency") or True)
            key = (*map(quote.get, names), quote.get("curve") or "discount", from_tenor)
            if key in seen:
                problems.append(("tenor", "is repeated", "Keep one quote a tenor."))
            seen.add(key)
        yield from (row_fault("curves", row, quote, *problem) for problem in problems)
