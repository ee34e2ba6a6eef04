"""The legs table: a trade written out leg by leg, for whatever one row cannot say."""

from datetime import date
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.runtime.cache import Digested
from engine.scenario import terms
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import CALENDAR, Extra, day_count_column, money_column, rate_column

LEG_KINDS = ("fixed", "floating", "cap", "floor", "payment")


def _day(help: str, *synonyms: str) -> Column:
    return Column("date", help, synonyms=synonyms)


@dataclass(frozen=True, kw_only=True, config=STRICT)
class LegRow(Digested):
    """A blank currency, notional, start or maturity is the trade's own."""

    trade_id: Annotated[str, Column("text", "Name a row of trades.")]
    leg: Annotated[str, Column("text", "Give each of a trade's legs a name or a number.")]
    kind: Annotated[str, Column("choice", "Say what the leg pays.", LEG_KINDS)]
    side: Annotated[
        str, Column("choice", "Say whether the bank pays or receives it.", ("pay", "receive"))
    ]
    currency: Annotated[
        str | None, Column("currency", "Give one of the trade's two currencies.")
    ] = None
    notional: Annotated[
        float | None, money_column("Give the first period's notional, or a payment's amount.")
    ] = None
    start: Annotated[date | None, _day("Give the first day of accrual.")] = None
    maturity: Annotated[date | None, _day("Give the last day of accrual, or a payment's.")] = None
    rate: Annotated[float | None, rate_column("Give the fixed rate, or the strike.")] = None
    index: Annotated[str | None, terms.INDEX] = None
    spread: Annotated[
        float | None, rate_column("Give the margin over the index, such as 25bp.", doubtful=0.02)
    ] = None
    gearing: Annotated[float | None, terms.GEARING] = None
    floor: Annotated[float | None, terms.FLOOR] = None
    cap: Annotated[float | None, terms.CAP] = None
    current_fixing: Annotated[
        float | None, rate_column("Give the index's rate for the period now running.")
    ] = None
    frequency: Annotated[str | None, terms.period("its")] = None
    day_count: Annotated[
        str | None, day_count_column("Give the day count, or leave it blank for the market's.")
    ] = None
    calendar: Annotated[str | None, CALENDAR] = None
    business_day_convention: Annotated[str | None, terms.BUSINESS_DAY_CONVENTION] = None
    maturity_convention: Annotated[
        str | None, terms.rule("Say how the last day of accrual moves, if unlike the others.")
    ] = None
    payment_convention: Annotated[
        str | None, terms.rule("Say how payments move, if unlike the days of accrual.")
    ] = None
    payment_calendar: Annotated[
        str | None, Column("calendar", "Name the holidays of payments; blank is calendar.")
    ] = None
    payment_lag: Annotated[int | None, terms.PAYMENT_LAG] = None
    stub: Annotated[str | None, terms.STUB] = None
    end_of_month: Annotated[bool | None, terms.END_OF_MONTH] = None
    roll: Annotated[str | None, terms.ROLL] = None
    first_regular_date: Annotated[date | None, _day("Give the end of an odd first period.")] = None
    last_regular_date: Annotated[date | None, _day("Give the start of an odd last period.")] = None
    fixing_lag: Annotated[int | None, terms.FIXING_LAG] = None
    lookback_days: Annotated[int | None, terms.LOOKBACK] = None
    observation_shift: Annotated[bool | None, terms.OBSERVATION_SHIFT] = None
    lockout_days: Annotated[int | None, terms.LOCKOUT] = None
    compounding: Annotated[str | None, terms.COMPOUNDING] = None
    initial_exchange: Annotated[bool | None, terms.exchange("start", "no")] = None
    final_exchange: Annotated[bool | None, terms.exchange("end, and as they step", "no")] = None
    reset_notional: Annotated[
        float | None,
        money_column(
            "If its notional is reset to the exchange rate in each period, give the amount of the "
            "trade's other currency that it is kept equal to.",
            low=0.01,
        ),
    ] = None
    extra: Extra = ()
