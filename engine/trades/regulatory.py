"""A trade as Basel's formulas see it: a notional, a direction, and its legs' durations."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from engine.market import dates
from engine.models.cross_asset import Market
from engine.runtime.arrays import FloatArray
from engine.trades.booking import SINGLE_PAYMENT, Booking
from engine.trades.coupons import coupons
from engine.trades.flows import Flows
from engine.trades.legs import Leg
from engine.trades.options import Option

MOST_YEARS = 100.0


@lru_cache(maxsize=1 << 16)
def years_until(today: date, day: date) -> float:
    """Counted by anniversaries, so that leap days do not push a five-year trade over five years."""
    if day <= today:
        return 0.0
    whole = day.year - today.year
    whole -= dates.add_tenor(today, "1Y", whole) > day
    last, next_ = (dates.add_tenor(today, "1Y", count) for count in (whole, whole + 1))
    return min(whole + (day - last) / (next_ - last), MOST_YEARS)


def quoting_order(first: str, second: str, home: str) -> list[str]:
    """One order for each pair: the home currency last, and otherwise by the alphabet."""
    return sorted((first, second), key=lambda code: (code == home, code))


@dataclass(frozen=True)
class RiskLeg:
    """A payment leg of the Standardised Method. `notional` is in the home currency, and positive if
    the bank receives it; `years` run to its maturity, or to the next reset of its rate.
    """

    currency: str
    notional: float
    duration: float
    years: float


@dataclass(frozen=True)
class Position:
    """One row of the `positions` table. Amounts are in the home currency.

    `sign` is 1 if it gains when its risk factor rises. `columns` are those of the table that
    differ from the trade's own dates and currency. `peak` is the largest notional to come, which
    CEM takes, as a multiple of `notional`, which is SA-CCR's average. An option's `legs` are
    those of its underlying, before its delta.
    """

    notional: float
    sign: float
    legs: tuple[RiskLeg, ...] = ()
    columns: dict[str, Any] = field(default_factory=dict)
    peak: float = 1.0


@dataclass(frozen=True)
class Deal:
    """A trade that has something left to pay, with those flows and options, and today's market."""

    booking: Booking
    all_flows: Flows
    options: tuple[Option, ...]
    market: Market

    @cached_property
    def flows(self) -> Flows:
        """The trade's cash flows, leaving out premiums and fees."""
        return np.asarray(self.all_flows[self.all_flows["leg"] != SINGLE_PAYMENT])

    def years(self, when: int | date) -> float:
        """The years from today to a date, or to a day that is counted from today."""
        today = self.booking.context.today
        return years_until(today, when if isinstance(when, date) else today + timedelta(int(when)))

    def discount(self, currency: str, day: int) -> float:
        """A currency's discount factor to a day that is counted from today."""
        return float(self.market.model(currency).curve.discount(day / dates.YEAR))

    def at_home(self, currency: str, amount: float) -> float:
        """An amount of a currency, converted to the home currency at today's rate."""
        return float(amount * self.market.spot(currency))

    def coupons(self, leg: Leg) -> Flows:
        """A leg's remaining coupons, at its stated notional and without any cap or floor."""
        floating = leg.floating and replace(leg.floating, cap=None, floor=None)
        plain = replace(leg, floating=floating, options_only=False)
        return coupons(plain, self.booking.context).flows

    def payment(self, currency: str, amount: float, day: int) -> RiskLeg:
        """The risk leg of one payment."""
        duration = float(np.clip(day / dates.YEAR, 0, MOST_YEARS))
        return RiskLeg(currency, self.at_home(currency, amount), duration, self.years(day))

    def bond(self, currency: str, notional: float, fixed: Flows, last_day: int) -> RiskLeg:
        """The risk leg of fixed coupons with their notional. Its duration is −(dV/dr) / V."""
        times = np.append(fixed["pay"], last_day) / dates.YEAR
        values = np.append(fixed["rate"] * fixed["accrual"], 1.0)
        values *= self.market.model(currency).curve.discount(times)
        duration = float(np.clip(values @ times / values.sum(), 0, MOST_YEARS))
        years = self.years(self.booking.trade.maturity)
        return RiskLeg(currency, self.at_home(currency, notional), duration, years)

    def floater(self, currency: str, notional: float, floating: Flows) -> RiskLeg:
        """The risk leg of floating coupons with their notional, which lasts to the next reset."""
        fixed_until = floating["accrual_end"][floating["known"]]
        day = int(fixed_until.max(initial=floating["accrual_start"].min()))
        return self.payment(currency, notional, day)

    def payer_legs(self, notional: float, fixed: Flows, floating: Flows) -> tuple[RiskLeg, ...]:
        """The risk legs of a swap that pays `fixed` and receives `floating`."""
        currency, last_day = str(floating["currency"][0]), floating["accrual_end"].max()
        paid = self.bond(currency, -notional, fixed, last_day)
        return paid, self.floater(currency, notional, floating)

    def as_option(
        self, bought: bool, call: bool, forward: float, strike: float, expiry: int
    ) -> tuple[float, dict[str, Any]]:
        """The sign and the columns of an option's position."""
        kind = f"{'bought' if bought else 'sold'}_{'call' if call else 'put'}"
        prices = {"underlying_price": float(forward), "strike": float(strike)}
        columns = {"option": kind, **prices, "exercise_years": self.years(max(expiry, 1))}
        return 1.0 if bought == call else -1.0, columns


def average_notional(periods: Flows) -> tuple[float, float]:
    """A leg's notional averaged over the time that is left (CRE52.37), and its peak over that."""
    sizes = np.abs(periods["notional"])
    days = np.maximum(periods["accrual_end"] - np.maximum(periods["accrual_start"], 0), 0)
    if not len(sizes) or (sizes == sizes[0]).all() or not days.any():
        return float(sizes.max(initial=0.0)), 1.0
    average = float(sizes @ days / days.sum())
    return average, float(sizes.max()) / average if average else 1.0


def leverage(legs: Iterable[Leg]) -> float:
    """The largest gearing of these legs, with its sign, or 1 if they have none.

    It turns a notional into that of the unleveraged swap with the same risk (CRE52.37(3)).
    """
    gearings = (leg.floating.gearing for leg in legs if leg.floating and leg.floating.gearing)
    return max(gearings, key=abs, default=1.0)


def annuities(deal: Deal, periods: Flows) -> FloatArray:
    """Today's value of a rate of 1 over each period, on the size of its notional."""
    factors = deal.booking.context.discounts(str(periods["currency"][0]), periods["pay"])
    return np.asarray(np.abs(periods["notional"]) * periods["accrual"] * factors)


def coupon_options(deal: Deal, leg: Leg) -> list[Position]:
    """A leg's cap and its floor, each as one option on the average forward of the periods yet to
    fix, expiring with the last of them (CRE52.40).
    """
    terms = leg.floating
    if not terms or (terms.cap is None and terms.floor is None):
        return []
    floating = deal.coupons(leg)
    if not len(floating) or not (weights := annuities(deal, floating) * ~floating["known"]).any():
        return []
    forward, (notional, peak) = (
        weights @ floating["rate"] / weights.sum(),
        average_notional(floating),
    )
    positions, gearing = [], leverage([leg])
    notional *= abs(gearing)
    fixes = np.where(floating["overnight"], floating["end"], floating["fixing"])
    for strike, call in ((terms.cap, True), (terms.floor, False)):
        if strike is not None:
            bought = (leg.notional > 0) == (leg.options_only or not call)
            prices = np.array([forward, strike])
            if gearing < 0:  # A call on an inverse floater's coupon is a put on its index.
                prices = (prices - terms.spread) / gearing
            is_call, expiry = call == (gearing > 0), fixes[weights != 0].max()
            sign, columns = deal.as_option(bought, is_call, prices[0], prices[1], expiry)
            fixed = floating.copy()
            fixed["rate"] = strike
            legs = deal.payer_legs(sign * notional, fixed, floating)
            columns |= {"asset_class": "rates", "hedging_set": leg.currency}
            positions.append(
                Position(deal.at_home(leg.currency, notional), sign, legs, columns, peak)
            )
    return positions


def exchange(deal: Deal, amounts: dict[str, float], last_day: int) -> Position:
    """Two currencies that change hands on a day: `amounts` are those that the bank then receives.

    The pair is put in its quoting order, so that it does not matter how the trade was entered. The
    notional is the foreign leg, or the larger of two (CRE52.35).
    """
    home = deal.market.home
    base, counter = quoting_order(min(amounts), max(amounts), home)
    notional = max(abs(deal.at_home(code, amounts[code])) for code in amounts if code != home)
    none, columns = deal.flows[:0], {"asset_class": "fx", "hedging_set": f"{base}/{counter}"}
    legs = tuple(deal.bond(code, amounts[code], none, last_day) for code in (base, counter))
    return Position(notional, 1.0 if amounts[base] > 0 else -1.0, legs, columns)
