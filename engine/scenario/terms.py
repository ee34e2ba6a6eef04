"""The columns that describe a leg, which the tables of trades, legs and indices share."""

from engine.market import dates
from engine.scenario.columns import Column
from engine.scenario.common import rate_column

COMPOUNDINGS = ("compounded", "averaged", "compounded_with_spread", "flat", "simple")
UNADJUSTED_ACCRUAL = tuple(
    f"{rule}_unadjusted" for rule in ("modified_following", "following", "preceding")
)
"""Payments move by the rule, and interest accrues between the unmoved dates."""


def period(of: str, *synonyms: str) -> Column:
    """The column for the length of a leg's periods."""
    help = f"Give the time between {of} payments, or leave it blank for the market's."
    return Column("choice", help, dates.PERIODS, synonyms=synonyms)


def exchange(when: str, blank: str) -> Column:
    """The column that says whether notionals change hands at the start or the end."""
    return Column("yes/no", f"Say whether notionals are exchanged at the {when}; blank is {blank}.")


def rule(help: str) -> Column:
    """A column for a business-day rule."""
    return Column("choice", help, tuple(dates.RULES))


def _business_days(help: str, *synonyms: str, most: int = 30) -> Column:
    return Column("count", f"Give the business days {help}.", low=0, high=most, synonyms=synonyms)


INDEX = Column(
    "text",
    "Name the floating rate, such as SOFR, ESTR or EURIBOR-6M.",
    synonyms=("float index", "floating index", "floating rate index", "rate index"),
)
STUB = Column(
    "choice",
    "Place the odd period; blank is short_front (short_back if calendar is none).",
    dates.STUBS,
)
END_OF_MONTH = Column("yes/no", "Say yes to roll from a month's end to months' ends.")
ROLL = Column(
    "choice",
    "Give the day of the month on which periods end, or IMM or EOM.",
    dates.ROLLS,
    synonyms=("roll day", "roll convention"),
)
BUSINESS_DAY_CONVENTION = Column(
    "choice",
    "Say how a date on a holiday moves; blank is the index's, or modified following.",
    (*dates.RULES, *UNADJUSTED_ACCRUAL),
    synonyms=("business day rule", "bdc"),
)
FIXING_LAG = _business_days("from fixing to accrual, or leave it blank for the market's", most=10)
PAYMENT_LAG = _business_days(
    "from a period's end to its payment; blank is the index's", "pay lag", "payment delay"
)
LOOKBACK = _business_days("by which overnight rates are looked back", "lookback")
OBSERVATION_SHIFT = Column(
    "yes/no", "Say yes if each rate is weighted by the days of the looked-back period."
)
LOCKOUT = _business_days("at a period's end that repeat the rate before", "lockout", "rate cutoff")
COMPOUNDING = Column(
    "choice", "Say how the rates within one period combine; blank is the market's.", COMPOUNDINGS
)
GEARING = Column(
    "number",
    "Give the multiple of the index that is paid, such as 1.1 for 110% of CDI.",
    low=-10,
    high=10,
    synonyms=("multiplier",),
)
FLOOR = rate_column("Give the lowest rate that a floating coupon pays, spread included.")
CAP = rate_column("Give the highest rate that a floating coupon pays, spread included.")
