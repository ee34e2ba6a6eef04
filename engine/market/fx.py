"""Exchange rates: spot dates, pips, and the instruments that imply a foreign discount curve."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from engine.market import dates
from engine.market.bootstrap import Instrument, Periods
from engine.market.calendars import joint
from engine.market.curves import Curve, PillarCurve

CALENDAR_OF = {
    "USD": "US-Fed", "EUR": "TARGET", "GBP": "UK", "JPY": "Japan", "CHF": "Switzerland",
    "CAD": "Canada", "AUD": "Australia", "NZD": "NewZealand", "SEK": "Sweden", "NOK": "Norway",
    "DKK": "Denmark", "PLN": "Poland", "CZK": "CzechRepublic", "HUF": "Hungary", "RON": "Romania",
    "TRY": "Turkey", "ILS": "Israel", "ZAR": "SouthAfrica", "BRL": "Brazil", "MXN": "Mexico",
    "ARS": "Argentina", "CLP": "Chile", "CNY": "China", "CNH": "HongKong", "HKD": "HongKong",
    "SGD": "Singapore", "KRW": "SouthKorea", "TWD": "Taiwan", "INR": "India", "IDR": "Indonesia",
    "THB": "Thailand", "ISK": "Iceland",
}  # fmt: skip
"""The holidays on which a currency does not settle. Any other currency has only weekends."""
_NEXT_DAY_AGAINST_USD = ("CAD", "TRY", "PHP", "RUB")
_WAIT_FOR_USD = ("MXN", "ARS", "CLP")
"""A US holiday on the day after the deal delays these currencies' spot date, and no others'."""
_FOUR_DECIMALS = "USD EUR GBP CHF CAD AUD NZD SEK NOK DKK PLN TRY ILS ZAR BRL MXN CNY CNH HKD SGD"
PIPS = dict.fromkeys(_FOUR_DECIMALS.split(), 1e-4) | {"JPY": 0.01}
"""The size of a forward point, by the pair's second currency."""

Pair = tuple[str, str]


def calendar(*currencies: str) -> str:
    """The calendar on which all these currencies settle."""
    return joint(*(CALENDAR_OF.get(currency, "weekends") for currency in currencies))


def spot_date(today: date, pair: Pair) -> date:
    """The day on which an exchange that is dealt today at the spot rate settles.

    Each currency other than the dollar counts its own business days. The later result moves on to
    a day on which both currencies, and the dollar, settle.
    """
    others = [currency for currency in pair if currency != "USD"]
    lag = 1 if "USD" in pair and others[0] in _NEXT_DAY_AGAINST_USD else 2
    counted = (calendar(c, "USD") if c in _WAIT_FOR_USD else calendar(c) for c in others)
    day = max(dates.shift(dates.serial(today), lag, each) for each in counted)
    return dates.from_serial(dates.shift(day, 0, calendar(*pair, "USD")))


def forward_growth(foreign: Curve, home: Curve, first_day: int, last_day: int) -> float:
    """A foreign currency's forward price for the last day, over that for the first."""
    t = np.array([first_day, last_day]) / dates.YEAR
    forwards = foreign.discount(t) / home.discount(t)
    return float(forwards[1] / forwards[0])


Implied = Callable[[PillarCurve], Curve]
"""Gives the foreign discount curve that goes with a trial curve of the bootstrap."""


def swap_points(
    first_day: int, last_day: int, growth: float, implied: Implied, home: Curve
) -> Instrument:
    """An FX swap in which the foreign currency's far price is `growth` times its near one."""
    return Instrument(
        first_day,
        last_day,
        lambda trial: forward_growth(implied(trial), home, first_day, last_day) - growth,
    )


@dataclass(frozen=True)
class FloatingLeg:
    """One leg of a cross-currency basis swap, with its exchanges of notional.

    A leg that `resets` is kept equal in value to the other at the start of each period.
    """

    periods: Periods
    projection: Curve
    spread: float
    resets: bool

    def value(self, discount: Curve, other: Curve) -> float:
        """The leg's value on its first day, as a share of notional.

        `other` discounts the other currency.
        """
        periods, t = self.periods, self.periods.bounds / dates.YEAR
        own, others = discount.discount(t), other.discount(t)
        interest = periods.index_interest(self.projection) + self.spread * periods.accruals
        loans = interest * discount.discount(periods.payments / dates.YEAR) + np.diff(own)
        if self.resets:
            return float(loans @ (others / own)[:-1] / others[0])
        return float(loans.sum() / own[0])


def basis_swap(
    foreign_leg: FloatingLeg, home_leg: FloatingLeg, implied: Implied, home: Curve
) -> Instrument:
    """A cross-currency basis swap from the spot date, on notionals that are equal at the spot."""

    def value(trial: PillarCurve) -> float:
        foreign = implied(trial)
        return foreign_leg.value(foreign, home) - home_leg.value(home, foreign)

    periods = foreign_leg.periods
    return Instrument(int(periods.bounds[0]), int(periods.bounds[-1]), value)
