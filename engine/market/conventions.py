"""What a blank convention means: that of the index, or of the currency's customary swap."""

from dataclasses import dataclass, replace
from typing import Any

from engine.market.dates import USUAL_RULE
from engine.market.indices import Index
from engine.runtime.cache import Digested


@dataclass(frozen=True)
class Conventions(Digested):
    """The terms of a quoted swap, deposit or bond. `day_count` is the fixed leg's.

    The spot date is `fixing_lag` business days from today, on `fixing_calendar` if there is one.
    An `exponential` rate r earns (1 + r)^τ − 1 over τ years.
    """

    calendar: str
    fixed_frequency: str
    day_count: str
    float_frequency: str
    float_day_count: str
    fixing_lag: int
    bond_frequency: str
    fixing_calendar: str = ""
    payment_lag: int = 0
    rule: str = USUAL_RULE
    end_of_month: bool = False
    overnight: bool = False
    exponential: bool = False


MARKETS = {
    "USD": Conventions("US", "6M", "30/360", "3M", "ACT/360", 2, "6M"),
    "EUR": Conventions("TARGET", "12M", "30/360", "6M", "ACT/360", 2, "12M"),
    "GBP": Conventions("UK", "6M", "ACT/365F", "6M", "ACT/365F", 0, "6M"),
    "JPY": Conventions("Japan", "6M", "ACT/365F", "6M", "ACT/360", 2, "6M"),
    "CHF": Conventions("Switzerland", "12M", "30/360", "6M", "ACT/360", 2, "12M"),
    "CAD": Conventions("Canada", "6M", "ACT/365F", "3M", "ACT/365F", 0, "6M"),
    "AUD": Conventions("Australia", "6M", "ACT/365F", "6M", "ACT/365F", 0, "6M"),
    "SEK": Conventions("Sweden", "12M", "30/360", "3M", "ACT/360", 2, "12M"),
    "NOK": Conventions("Norway", "12M", "30/360", "6M", "ACT/360", 2, "12M"),
    "DKK": Conventions("Denmark", "12M", "30/360", "6M", "ACT/360", 2, "12M"),
}

# For other currencies the scenario's checks insist on every convention that is used, bar the lag.
_UNLISTED = Conventions("", "", "", "", "", 0, "")


def conventions(currency: str, *, overnight: bool = False, **stated: Any) -> Conventions:
    """The market's conventions, overridden by those stated (None means blank).

    A stated day count serves both legs unless the floating leg has its own, and no calendar
    means no fixing lag. An overnight-index swap is annual, on the money market's day count.
    """
    stated = {name: value for name, value in stated.items() if value is not None}
    if "day_count" in stated:
        stated.setdefault("float_day_count", stated["day_count"])
    if stated.get("calendar") == "none":
        stated.setdefault("fixing_lag", 0)
    market = MARKETS.get(currency, _UNLISTED)
    if overnight:
        annual = {"fixed_frequency": "12M", "float_frequency": "12M"}
        stated = annual | {"day_count": market.float_day_count} | stated
    return replace(market, **stated)


def index_conventions(index: Index, **stated: Any) -> Conventions:
    """The conventions of the index's customary swap, overridden by any that are not None."""
    stated = {name: value for name, value in stated.items() if value is not None}
    if index.is_overnight and "fixed_frequency" in stated:
        stated.setdefault("float_frequency", stated["fixed_frequency"])
    if stated.get("calendar") == "none":
        stated.setdefault("fixing_lag", 0)
    usual = Conventions(
        calendar=index.swap_calendar,
        fixed_frequency=index.fixed_frequency,
        day_count=index.fixed_day_count,
        float_frequency=index.frequency,
        float_day_count=index.day_count,
        fixing_lag=index.spot_lag,
        bond_frequency=index.fixed_frequency,
        fixing_calendar=stated.get("calendar", index.calendar),
        payment_lag=index.payment_lag,
        rule=index.rule,
        end_of_month=index.end_of_month,
        overnight=index.is_overnight,
        exponential=index.is_exponential,
    )
    return replace(usual, **stated)
