"""Exchange rates, equities, the correlations between risk factors, and their jumps at default."""

import dataclasses
import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import COUNTERPARTY, CURRENCY, MOST_YEARS, Extra, rate_column
from engine.scenario.curves import rough_years
from engine.scenario.draft import Draft, row_fault
from engine.scenario.faults import Fault

_PAIR = re.compile(r"([A-Z]{3})[/ .-]?([A-Z]{3})")
_VOL = Column(
    "rate",
    "Give the volatility a year, such as 10%.",
    low=0,
    high=2,
    synonyms=("volatility",),
    doubtful=2,
)
_VOL_EXPIRY = Column(
    "tenor",
    "Give the expiry for which vol is an option's implied volatility; blank is the spot's own.",
)
PAIR = Column("text", "Give a pair such as EURUSD.", synonyms=("currency pair",))
_LATEST_SPOT_DAYS = 14
_FACTOR_HELP = "Name a currency for its rates, a pair such as EURUSD, an equity, or a credit name."


def pair_of(text: str) -> tuple[str, str] | None:
    """EURUSD is the price of a euro in dollars."""
    match = _PAIR.fullmatch(text.upper())
    return (match[1], match[2]) if match and match[1] != match[2] else None


def _spot(help: str) -> Column:
    return Column("number", help, low=1e-9, high=1e9, synonyms=("price",))


@dataclass(frozen=True, kw_only=True, config=STRICT)
class FxQuote(Digested):
    """A row of `fx`: a currency pair's spot rate and volatility."""

    KEY: ClassVar[str] = "pair"

    pair: Annotated[str, PAIR]
    spot: Annotated[float, _spot("Give the price of the first currency in the second.")]
    vol: Annotated[float, _VOL]
    spot_date: Annotated[
        date | None,
        Column(
            "date",
            "Give the day on which the spot settles; blank is the pair's spot date.",
            synonyms=("value date", "settlement date"),
        ),
    ] = None
    vol_expiry: Annotated[str | date | None, _VOL_EXPIRY] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Equity(Digested):
    """A row of `equities`: a share's or an index's price, volatility and dividend yield."""

    KEY: ClassVar[str] = "name"

    name: Annotated[str, Column("text", "Name the share or the index.", synonyms=("ticker",))]
    currency: Annotated[str, CURRENCY]
    spot: Annotated[float, _spot("Give its price today.")]
    vol: Annotated[float, _VOL]
    dividend_yield: Annotated[
        float | None, rate_column("Give the continuous yield, such as 2%.")
    ] = None
    index: Annotated[
        bool | None, Column("yes/no", "Say yes for an index; capital tells them apart.")
    ] = None
    vol_expiry: Annotated[str | date | None, _VOL_EXPIRY] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Correlation(Digested):
    """A row of `correlations`: the correlation between two risk factors."""

    first: Annotated[str, Column("text", _FACTOR_HELP)]
    second: Annotated[str, Column("text", _FACTOR_HELP)]
    correlation: Annotated[float, Column("fraction", "Give a number from −1 to 1.", low=-1, high=1)]
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class DefaultJump(Digested):
    """A row of `default_jumps`: how far a risk factor drops when a counterparty defaults."""

    counterparty: Annotated[str, COUNTERPARTY]
    risk_factor: Annotated[
        str, Column("text", "Name a foreign currency, such as BRL, or an equity.")
    ]
    drop: Annotated[
        float,
        Column("fraction", "Give the share of its value that goes, such as 30%.", low=-1, high=1),
    ]
    extra: Extra = ()


@dataclasses.dataclass(frozen=True, kw_only=True)
class AssetInputs:
    """The scenario's tables of exchange rates, equities, correlations and jumps."""

    fx: tuple[FxQuote, ...] = dataclasses.field(default=(), repr=False)
    equities: tuple[Equity, ...] = dataclasses.field(default=(), repr=False)
    correlations: tuple[Correlation, ...] = dataclasses.field(default=(), repr=False)
    default_jumps: tuple[DefaultJump, ...] = dataclasses.field(default=(), repr=False)


def _dates(draft: Draft, today: date) -> Iterator[Fault]:
    for row, quote in draft.rows("fx"):
        if not 0 <= ((quote.get("spot_date") or today) - today).days <= _LATEST_SPOT_DAYS:
            problem = f"is not within {_LATEST_SPOT_DAYS} days from the valuation date, {today}"
            yield row_fault(
                "fx", row, quote, "spot_date", problem, "Correct it, or leave it blank."
            )
    for table in ("fx", "equities"):
        for row, quote in draft.rows(table):
            if (expiry := quote.get("vol_expiry")) and not 0 < rough_years(
                expiry, today
            ) <= MOST_YEARS:
                problem = f"is not within {MOST_YEARS} years after the valuation date, {today}"
                yield row_fault(
                    table, row, quote, "vol_expiry", problem, "Correct one or the other."
                )


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in fx, equities and default_jumps."""
    if today := draft.heading.get("valuation_date"):
        yield from _dates(draft, today)
    pairs: dict[frozenset[str], str] = {}
    for row, quote in draft.rows("fx"):
        if "pair" not in quote:
            continue
        if (pair := pair_of(quote["pair"])) is None:
            yield row_fault(
                "fx", row, quote, "pair", "is not a pair", "Give two codes, as in EURUSD."
            )
        elif pairs.setdefault(frozenset(pair), quote["pair"]) != quote["pair"]:
            yield row_fault("fx", row, quote, "pair", "is quoted twice", "Keep one row.")
    currencies = {draft.heading.get("currency"), *(code for pair in pairs for code in pair)}
    for row, equity in draft.rows("equities"):
        name = equity.get("name", "")
        if name in currencies or frozenset(pair_of(name) or ()) in pairs:
            yield row_fault(
                "equities", row, equity, "name", "is a currency or a pair", "Rename it."
            )
    seen = set()
    for row, jump in draft.rows("default_jumps"):
        if (key := (jump.get("counterparty"), jump.get("risk_factor"))) in seen and None not in key:
            yield row_fault(
                "default_jumps", row, jump, "risk_factor", "is repeated", "Keep one row."
            )
        seen.add(key)
