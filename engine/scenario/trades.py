"""The trades table, with the steps in their notionals and their exercise dates."""

from datetime import date
from typing import Annotated, ClassVar

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario import terms
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import (
    CALENDAR,
    CURRENCY,
    MOST_MONEY,
    NETTING_SET,
    Extra,
    day_count_column,
    money_column,
    rate_column,
)
from engine.trades import PRODUCTS


def _price(help: str, *synonyms: str) -> Column:
    return Column("number", help, low=1e-9, high=1e9, synonyms=synonyms)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Trade(Digested):
    """A row of `trades`. Its `type` names the product, which says which columns apply."""

    KEY: ClassVar[str] = "trade_id"

    trade_id: Annotated[
        str, Column("text", "Give each trade an id of its own.", synonyms=("id", "deal id"))
    ]
    netting_set: Annotated[str, NETTING_SET]
    type: Annotated[
        str,
        Column("choice", "Name the product.", PRODUCTS.keys(), synonyms=("product", "trade type")),
    ]
    currency: Annotated[str, CURRENCY]
    notional: Annotated[
        float, money_column("Give a positive amount; direction sets the side.", "nominal", low=0.01)
    ]
    direction: Annotated[
        str,
        Column(
            "choice",
            "Say whether the bank is payer or receiver of a swap, or else long or short.",
            ("payer", "receiver", "long", "short"),
            synonyms=("side", "pay receive"),
        ),
    ]
    start: Annotated[
        date | None,
        Column(
            "date",
            "Give the first day of accrual, such as 2026-01-15.",
            synonyms=("start date", "effective date"),
        ),
    ] = None
    maturity: Annotated[
        date,
        Column(
            "date",
            "Give the last day, such as 2031-01-15.",
            synonyms=("maturity date", "end", "end date", "termination date"),
        ),
    ]
    rate: Annotated[
        float | None,
        rate_column("Give the fixed rate or the rate of a cap, such as 3.1%.", "fixed rate"),
    ] = None
    current_fixing: Annotated[
        float | None,
        rate_column(
            "Give the floating rate of the period now running, before any spread. "
            "It serves the leg in currency.",
            "fixing",
        ),
    ] = None
    fixed_frequency: Annotated[str | None, terms.period("fixed", "fixed freq")] = None
    float_frequency: Annotated[
        str | None, terms.period("floating", "float freq", "floating frequency")
    ] = None
    day_count: Annotated[
        str | None,
        day_count_column("Give both legs' day count, or leave it blank for the market's."),
    ] = None
    float_day_count: Annotated[
        str | None,
        day_count_column("Give the floating leg's day count, if it differs from day_count."),
    ] = None
    calendar: Annotated[str | None, CALENDAR] = None
    spread: Annotated[
        float | None,
        rate_column(
            "Give the margin over the floating rate, such as 25bp.", "float spread", doubtful=0.02
        ),
    ] = None
    stub: Annotated[str | None, terms.STUB] = None
    end_of_month: Annotated[bool | None, terms.END_OF_MONTH] = None
    fixing_lag: Annotated[int | None, terms.FIXING_LAG] = None
    next_fixing: Annotated[
        float | None, rate_column("Give the next period's floating rate, if it has fixed already.")
    ] = None
    final_notional: Annotated[
        float | None, money_column("Give the last period's notional, to reach it in equal steps.")
    ] = None
    position: Annotated[
        str | None,
        Column("choice", "Say whether the bank bought the swaption or sold it.", ("long", "short")),
    ] = None
    expiry: Annotated[
        date | None, Column("date", "Give the day of exercise; blank is the swap's first fixing.")
    ] = None
    settlement: Annotated[
        str | None, Column("choice", "Say how it settles; blank is physical.", ("physical", "cash"))
    ] = None
    option_type: Annotated[
        str | None,
        Column(
            "choice", "Say whether it is a call or a put.", ("call", "put"), synonyms=("call put",)
        ),
    ] = None
    underlying: Annotated[
        str | None, Column("text", "Name a row of equities, or the reference name of a CDS.")
    ] = None
    strike: Annotated[
        float | None,
        _price("Give the price of a share, or of one unit of currency in other_currency."),
    ] = None
    other_currency: Annotated[str | None, Column("currency", "Give the second currency.")] = None
    other_notional: Annotated[
        float | None, money_column("Give the second leg's notional, in its own currency.", low=0.01)
    ] = None
    other_rate: Annotated[
        float | None, rate_column("Give the second leg's fixed rate; blank is floating.")
    ] = None
    other_spread: Annotated[
        float | None, rate_column("Give the second leg's margin, such as 25bp.", doubtful=0.02)
    ] = None
    other_fixing: Annotated[
        float | None, rate_column("Give the second leg's floating rate that is now running.")
    ] = None
    index: Annotated[str | None, terms.INDEX] = None
    other_index: Annotated[
        str | None, Column("text", "Name the second leg's floating rate, such as SOFR.")
    ] = None
    payment_lag: Annotated[int | None, terms.PAYMENT_LAG] = None
    lookback_days: Annotated[int | None, terms.LOOKBACK] = None
    observation_shift: Annotated[bool | None, terms.OBSERVATION_SHIFT] = None
    lockout_days: Annotated[int | None, terms.LOCKOUT] = None
    compounding: Annotated[str | None, terms.COMPOUNDING] = None
    gearing: Annotated[float | None, terms.GEARING] = None
    roll: Annotated[str | None, terms.ROLL] = None
    business_day_convention: Annotated[str | None, terms.BUSINESS_DAY_CONVENTION] = None
    floor: Annotated[float | None, terms.FLOOR] = None
    cap: Annotated[float | None, terms.CAP] = None
    exercise_style: Annotated[
        str | None,
        Column("choice", "Say when it can be exercised; blank is once.", ("european", "bermudan")),
    ] = None
    fx_reset: Annotated[
        bool | None,
        Column(
            "yes/no",
            "Say yes if other_notional is reset to the exchange rate in each period.",
            synonyms=("mtm reset", "resetting"),
        ),
    ] = None
    initial_exchange: Annotated[bool | None, terms.exchange("start", "yes")] = None
    final_exchange: Annotated[bool | None, terms.exchange("end", "yes")] = None
    near_strike: Annotated[
        float | None, _price("Give the exchange rate of an FX swap's first exchange.", "near rate")
    ] = None
    ndf_fixed_on: Annotated[
        date | None, Column("date", "Give the day on which its exchange rate is, or was, fixed.")
    ] = None
    ndf_fixed_at: Annotated[
        float | None, _price("Give the exchange rate at which it fixed, the same way up as strike.")
    ] = None
    settlement_currency: Annotated[
        str | None, Column("currency", "Say which of its two currencies an NDF pays.")
    ] = None
    premium: Annotated[
        float | None,
        money_column(
            "Give the premium or fee that the bank pays; negative if it receives it.",
            low=-MOST_MONEY,
        ),
    ] = None
    premium_date: Annotated[date | None, Column("date", "Give the day on which it is paid.")] = None
    premium_currency: Annotated[
        str | None, Column("currency", "Name the premium's currency; blank is the trade's.")
    ] = None
    break_date: Annotated[
        date | None,
        Column(
            "date",
            "Give the day on which the trade must end, and its value is paid.",
            synonyms=("mandatory break", "mandatory break date", "mandatory termination date"),
        ),
    ] = None
    extra: Extra = ()

    @property
    def currencies(self) -> tuple[str, ...]:
        """The trade's currency, followed by its other currency if it has one."""
        return (self.currency, self.other_currency) if self.other_currency else (self.currency,)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class NotionalStep(Digested):
    """A row of `notional_steps`: a trade's notional from a date onwards."""

    trade_id: Annotated[str, Column("text", "Name the trade.")]
    from_date: Annotated[
        date, Column("date", "Give the start of the first period that it holds for.")
    ]
    notional: Annotated[float, money_column("Give the notional from then on.")]
    leg: Annotated[
        str | None, Column("text", "Name a row of legs; blank is all of the trade's legs.")
    ] = None
    extra: Extra = ()


@dataclass(frozen=True, kw_only=True, config=STRICT)
class ExerciseDate(Digested):
    """A row of `exercise_dates`: a day on which a Bermudan swaption can be exercised."""

    trade_id: Annotated[str, Column("text", "Name a Bermudan swaption.")]
    exercise_date: Annotated[date, Column("date", "Give a day on which it can be exercised.")]
    extra: Extra = ()
