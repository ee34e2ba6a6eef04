"""The input tables, a class for each kind of row."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any

from pydantic.dataclasses import dataclass

from engine.market.bootstrap import COMPOUNDINGS
from engine.market.dates import DAY_COUNTS, FREQUENCIES, STUBS
from engine.runtime.cache import Digested
from engine.scenario.columns import STRICT, Column
from engine.trades import PRODUCTS

MOST_MONEY = 1e15
MOST_MPOR_DAYS = 250

Extra = tuple[tuple[str, str], ...]
"""The user's own columns, as (header, text): kept and saved, never computed with."""


def _rate(help: str, *synonyms: str, doubtful: float = 0.3) -> Column:
    return Column("rate", help, low=-0.25, high=1.5, synonyms=synonyms, doubtful=doubtful)


def _money(help: str, *synonyms: str, low: float = 0) -> Column:
    return Column("money", help, low=low, high=MOST_MONEY, synonyms=synonyms)


def _frequency(of: str, *synonyms: str) -> Column:
    help = f"Give the time between {of} payments, or leave it blank for the market's."
    return Column("choice", help, FREQUENCIES, synonyms=synonyms)


def _day_count(help: str, *synonyms: str) -> Column:
    return Column("choice", help, tuple(DAY_COUNTS), synonyms=synonyms)


CURRENCY = Column("currency", "Give a code such as USD or EUR.", synonyms=("ccy",))
_CALENDAR = Column(
    "calendar", "Name the holidays (join several with +), or leave it blank for the market's."
)
_NETTING_SET = Column("text", "Name the netting set.", synonyms=("netting set id", "agreement"))
_COUNTERPARTY = Column(
    "text", "Name the counterparty.", synonyms=("cpty", "counterparty id", "counterparty name")
)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class CurveQuote(Digested):
    currency: Annotated[str, CURRENCY]
    tenor: Annotated[
        str | date,
        Column("tenor", "Give a tenor such as 91D, 3M or 10Y, or a date.", synonyms=("term",)),
    ]
    kind: Annotated[
        str,
        Column(
            "choice",
            "Say what is quoted.",
            ("zero", "deposit", "swap", "par_bond"),
            synonyms=("type", "instrument"),
        ),
    ]
    rate: Annotated[float, _rate("Give the quote, such as 3.1%.", "quote", "yield")]
    compounding: Annotated[
        str | None,
        Column("choice", "Say how a zero rate compounds; blank is continuous.", (*COMPOUNDINGS,)),
    ] = None
    day_count: Annotated[
        str | None,
        _day_count("Give the day count, or leave it blank for the market's (zero: ACT/365F)."),
    ] = None
    frequency: Annotated[str | None, _frequency("a swap's or bond's fixed")] = None
    calendar: Annotated[str | None, _CALENDAR] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Trade(Digested):
    trade_id: Annotated[
        str, Column("text", "Give each trade an id of its own.", synonyms=("id", "deal id"))
    ]
    netting_set: Annotated[str, _NETTING_SET]
    type: Annotated[
        str,
        Column("choice", "Name the product.", (*PRODUCTS,), synonyms=("product", "trade type")),
    ]
    currency: Annotated[str, CURRENCY]
    notional: Annotated[
        float, _money("Give a positive amount; direction sets the side.", "nominal", low=0.01)
    ]
    direction: Annotated[
        str,
        Column(
            "choice",
            "Say whether the bank pays or receives the fixed rate.",
            ("payer", "receiver"),
            synonyms=("side", "pay receive"),
        ),
    ]
    start: Annotated[
        date,
        Column(
            "date",
            "Give the first day of accrual, such as 2026-01-15.",
            synonyms=("start date", "effective date"),
        ),
    ]
    maturity: Annotated[
        date,
        Column(
            "date",
            "Give the last day of accrual, such as 2031-01-15.",
            synonyms=("maturity date", "end", "end date", "termination date"),
        ),
    ]
    rate: Annotated[float, _rate("Give the fixed rate, such as 3.1%.", "fixed rate")]
    current_fixing: Annotated[
        float | None,
        _rate("Give the floating rate of the period now running, before any spread.", "fixing"),
    ] = None
    fixed_frequency: Annotated[str | None, _frequency("fixed", "fixed freq")] = None
    float_frequency: Annotated[
        str | None, _frequency("floating", "float freq", "floating frequency")
    ] = None
    day_count: Annotated[
        str | None, _day_count("Give both legs' day count, or leave it blank for the market's.")
    ] = None
    float_day_count: Annotated[
        str | None, _day_count("Give the floating leg's day count, if it differs from day_count.")
    ] = None
    calendar: Annotated[str | None, _CALENDAR] = None
    spread: Annotated[
        float | None,
        _rate(
            "Give the margin over the floating rate, such as 25bp.", "float spread", doubtful=0.02
        ),
    ] = None
    stub: Annotated[
        str | None,
        Column(
            "choice",
            "Place the odd period; blank is short_front (short_back if calendar is none).",
            STUBS,
        ),
    ] = None
    end_of_month: Annotated[
        bool | None, Column("yes/no", "Say yes to roll from a month's end to months' ends.")
    ] = None
    fixing_lag: Annotated[
        int | None,
        Column(
            "count",
            "Give the business days from fixing to accrual, or leave it blank for the market's.",
            low=0,
            high=10,
        ),
    ] = None
    next_fixing: Annotated[
        float | None, _rate("Give the next period's floating rate, if it has fixed already.")
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class NettingSet(Digested):
    netting_set: Annotated[str, _NETTING_SET]
    counterparty: Annotated[str, _COUNTERPARTY]
    netting: Annotated[bool, Column("yes/no", "Say yes if trades offset one another at default.")]
    margined: Annotated[
        bool, Column("yes/no", "Say yes if collateral is exchanged.", synonyms=("csa",))
    ]
    threshold: Annotated[
        float | None, _money("Give the value that goes unsecured before collateral is called.")
    ] = None
    mta: Annotated[
        float | None,
        _money("Give the smallest transfer that is made.", "minimum transfer amount"),
    ] = None
    rounding: Annotated[
        float | None, _money("Give the multiple to which the balance is rounded.")
    ] = None
    independent_amount: Annotated[
        float | None,
        _money("Give the extra collateral held; negative if posted.", "ia", low=-MOST_MONEY),
    ] = None
    variation_margin: Annotated[
        float | None,
        _money(
            "Give the balance held today (negative if posted); blank is as the agreement calls.",
            "vm",
            low=-MOST_MONEY,
        ),
    ] = None
    mpor_days: Annotated[
        int | None,
        Column(
            "count",
            "Give the margin period of risk in business days; blank is 10.",
            low=0,
            high=MOST_MPOR_DAYS,
            synonyms=("mpor", "margin period of risk"),
        ),
    ] = None
    posted_by: Annotated[
        str | None,
        Column("choice", "Say who posts margin; blank is both.", ("both", "counterparty", "bank")),
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Counterparty(Digested):
    counterparty: Annotated[str, _COUNTERPARTY]
    rating: Annotated[str | None, Column("text", "Give the rating, such as BBB.")] = None
    sector: Annotated[str | None, Column("text", "Give the sector, such as financial.")] = None
    recovery: Annotated[
        float,
        Column(
            "fraction",
            "Give the share recovered at default, such as 40%.",
            low=0,
            high=1,
            synonyms=("recovery rate",),
        ),
    ]
    hazard_rate: Annotated[
        float | None,
        Column(
            "fraction",
            "Give the default intensity a year, such as 2%: about spread / (1 − recovery).",
            low=0,
            high=10,
            doubtful=1,
            synonyms=("hazard", "intensity"),
        ),
    ] = None
    pd: Annotated[
        float | None,
        Column("fraction", "Give the one-year default probability, for capital.", low=0, high=1),
    ] = None
    lgd: Annotated[
        float | None,
        Column("fraction", "Give the loss given default, for capital.", low=0, high=1),
    ] = None
    wrong_way_model: Annotated[
        str | None,
        Column(
            "choice",
            "Leave it blank for a default that is independent of exposure.",
            ("gaussian", "student", "clayton", "gumbel", "frank", "comonotonic", "hazard"),
        ),
    ] = None
    wrong_way_parameter: Annotated[
        float | None, Column("number", "Give the wrong-way model's parameter.")
    ] = None
    extra: Extra = ()


def own_columns(rows: Iterable[Any]) -> list[str]:
    return sorted({title for row in rows for title, _ in row.extra})


TABLES: dict[str, type] = {
    "trades": Trade,
    "netting_sets": NettingSet,
    "counterparties": Counterparty,
    "curves": CurveQuote,
}
KEYS = {"trades": "trade_id", "netting_sets": "netting_set", "counterparties": "counterparty"}
