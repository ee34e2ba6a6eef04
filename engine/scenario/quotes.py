"""The tables of volatilities, past rates and CDS quotes."""

import datetime
from collections.abc import Iterator
from datetime import date
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.market import dates
from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import (
    CURRENCY,
    MOST_YEARS,
    Extra,
    rate_column,
)
from engine.scenario.draft import Draft, row_fault
from engine.scenario.faults import Fault

_VOL_KIND = Column(
    "choice",
    "Say how the volatility is quoted; shifted is lognormal, with a shift.",
    ("normal", "lognormal"),
    synonyms=("type", "vol type", "volatility type"),
)
_VOL = Column(
    "rate",
    "Give the volatility a year, such as 85bp if normal or 25% if lognormal.",
    low=0,
    high=10,
    synonyms=("volatility", "implied vol", "quote"),
    doubtful=3,
)
_SHIFT = Column(
    "rate",
    "Give a lognormal quote's shift, such as 2%.",
    low=0,
    high=0.25,
    synonyms=("displacement",),
    doubtful=0.25,
)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class SwaptionVol(Digested):
    """A row of `swaption_vols`: the volatility at one expiry, tenor and strike."""

    currency: Annotated[str, CURRENCY]
    expiry: Annotated[
        str, Column("tenor", "Give the time to exercise, such as 6M.", synonyms=("option tenor",))
    ]
    tenor: Annotated[
        str,
        Column("tenor", "Give the swap's length, such as 10Y.", synonyms=("swap tenor", "term")),
    ]
    strike: Annotated[float | None, rate_column("Give the strike; blank is at the money.")] = None
    kind: Annotated[str, _VOL_KIND]
    vol: Annotated[float, _VOL]
    shift: Annotated[float | None, _SHIFT] = None
    strike_offset: Annotated[
        float | None,
        rate_column(
            "Give the strike less the forward rate, such as -50bp.", "offset", doubtful=0.1
        ),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CapVol(Digested):
    """A row of `cap_vols`: the volatility of a cap of one tenor and strike."""

    currency: Annotated[str, CURRENCY]
    tenor: Annotated[
        str, Column("tenor", "Give the cap's length, such as 5Y.", synonyms=("term", "maturity"))
    ]
    strike: Annotated[float | None, rate_column("Give the strike; blank is at the money.")] = None
    kind: Annotated[str, _VOL_KIND]
    vol: Annotated[float, _VOL]
    shift: Annotated[float | None, _SHIFT] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class PastRate(Digested):
    """A point of a past curve or, with no tenor, a past short rate."""

    currency: Annotated[str | None, CURRENCY] = None
    date: Annotated[
        datetime.date,
        Column("date", "Give the day, such as 2021-03-31.", synonyms=("observation date",)),
    ]
    rate: Annotated[float, rate_column("Give that day's rate, such as 3.1%.", "yield")]
    average: Annotated[
        bool | None, Column("yes/no", "Say yes if it is the mean since the previous date.")
    ] = None
    tenor: Annotated[
        str | None,
        Column("tenor", "Give a tenor such as 3M or 10Y; blank is the short rate."),
    ] = None
    kind: Annotated[
        str | None,
        Column(
            "choice",
            "Say what is quoted at that tenor; a zero rate is continuous.",
            ("zero", "deposit", "swap", "par_bond", "ois"),
        ),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class PastSwaptionVol(SwaptionVol):
    """A row of `swaption_vol_history`: a swaption volatility on a past day."""

    date: Annotated[datetime.date, Column("date", "Give the day, such as 2021-03-31.")]


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CreditSpread(Digested):
    """A row of `credit_spreads`: a name's CDS quote at one tenor."""

    name: Annotated[
        str,
        Column(
            "text",
            "Name the counterparty, the bank or another issuer.",
            synonyms=("ticker", "counterparty", "entity", "issuer"),
        ),
    ]
    tenor: Annotated[
        str | date,
        Column("tenor", "Give a tenor such as 5Y, or a date.", synonyms=("term", "maturity")),
    ]
    spread: Annotated[
        float,
        Column(
            "rate",
            "Give the par CDS spread a year, such as 120bp, or the coupon that goes with upfront.",
            low=0,
            high=5,
            synonyms=(
                "par spread",
                "cds spread",
                "cds",
                "running coupon",
                "running spread",
                "coupon",
            ),
            doubtful=0.3,
        ),
    ]
    recovery: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the recovery that the quote assumes; blank is the counterparty's.",
            low=0,
            high=0.99,
            synonyms=("recovery rate",),
        ),
    ] = None
    upfront: Annotated[
        float | None,
        Column(
            "rate",
            "Give the clean upfront that the buyer of protection pays, such as 6% of the notional.",
            low=-1,
            high=1,
            synonyms=("points upfront", "upfront points", "puf", "upfront fee"),
            doubtful=1,
        ),
    ] = None
    extra: Extra = ()


_IDENTITIES = {
    "swaption_vols": ("currency", "expiry", "strike", "strike_offset", "tenor"),
    "cap_vols": ("currency", "strike", "tenor"),
    "credit_spreads": ("name", "tenor"),
    "rate_history": ("currency", "tenor", "date"),
    "swaption_vol_history": ("currency", "date", "expiry", "strike", "strike_offset", "tenor"),
}


def _years(tenor: str | date, today: date) -> float:
    return (tenor - today).days / 366 if isinstance(tenor, date) else dates.tenor_years(tenor)


def _repeats(draft: Draft, today: date) -> Iterator[Fault]:
    for table, identity in _IDENTITIES.items():
        seen = set()
        for row, quote in draft.rows(table):
            if not quote.keys() >= set(identity):
                continue
            lengths: dict[str, float] = {
                n: _years(quote[n], today)
                for n in ("expiry", "tenor")
                if n in identity and quote[n]
            }
            if lengths and not (
                min(lengths.values()) > 0
                and sum(lengths.values()) <= min(MOST_YEARS, 2195 - today.year)
            ):
                problem = f"does not end within {MOST_YEARS} years after the valuation date"
                yield row_fault(table, row, quote, "tenor", problem, "Correct one or the other.")
            elif (key := tuple(lengths.get(name, quote[name]) for name in identity)) in seen:
                yield row_fault(table, row, quote, identity[-1], "is repeated", "Keep one quote.")
            else:
                seen.add(key)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in the volatility tables, rate_history and credit_spreads."""
    if today := draft.heading.get("valuation_date"):
        yield from _repeats(draft, today)
    for row, past in draft.rows("rate_history"):
        if past.get("tenor") and past.get("kind", "") is None:
            remedy = "Say what is quoted: zero, deposit, swap, par_bond or ois."
            yield row_fault("rate_history", row, past, "kind", "is missing beside a tenor", remedy)
    for table in ("swaption_vols", "swaption_vol_history", "cap_vols"):
        for row, quote in draft.rows(table):
            if quote.get("shift") and quote.get("kind") == "normal":
                remedy = "Leave it blank, or change kind to lognormal."
                yield row_fault(table, row, quote, "shift", "is given for a normal quote", remedy)
            if quote.get("strike") is not None and quote.get("strike_offset") is not None:
                problem, remedy = "is given beside a strike", "Keep one of the two."
                yield row_fault(table, row, quote, "strike_offset", problem, remedy)
    recoveries: dict[str | None, float] = {}
    for row, quote in draft.rows("credit_spreads"):
        recovery = quote.get("recovery")
        if recovery is not None and recoveries.setdefault(quote.get("name"), recovery) != recovery:
            problem, remedy = "differs from that of the name's other quotes", "Use one recovery."
            yield row_fault("credit_spreads", row, quote, "recovery", problem, remedy)
