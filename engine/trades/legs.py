"""A leg: one stream of interest, with every convention settled."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from engine.market import dates
from engine.market.indices import Index
from engine.runtime.arrays import FloatArray, IntArray
from engine.trades.flows import FLOW, Flows

_ROLL_DAYS = 5
"""A step in notional dated this little after a period's adjusted start counts for that period."""


@dataclass(frozen=True)
class Schedule:
    """A leg's periods, and the days on which they are paid.

    `rule` moves the days of accrual off holidays, `maturity_rule` the last of them, and
    `payment_rule` the payments. The periods between the two regular dates, if given, are whole.
    """

    start: date
    maturity: date
    frequency: str
    calendar: str
    stub: str = "short_front"
    end_of_month: bool = False
    roll: str | None = None
    rule: str = dates.USUAL_RULE
    maturity_rule: str | None = None
    payment_rule: str | None = None
    payment_calendar: str | None = None
    payment_lag: int = 0
    first_regular: date | None = None
    last_regular: date | None = None

    @cached_property
    def bounds(self) -> IntArray:
        """The serial dates between which interest accrues."""
        ends = self.first_regular or self.start, self.last_regular or self.maturity
        terms = self.frequency, self.calendar, self.stub, self.end_of_month, self.rule, self.roll
        bounds = dates.schedule(*ends, *terms)
        if not (self.first_regular or self.last_regular or self.maturity_rule):
            return bounds
        first = dates.adjust_serial(dates.serial(self.start), self.calendar, self.rule)
        last_rule = self.maturity_rule or self.rule
        last = dates.adjust_serial(dates.serial(self.maturity), self.calendar, last_rule)
        inner = bounds[0 if self.first_regular else 1 : None if self.last_regular else -1]
        return np.array([first, *inner[(first < inner) & (inner < last)], last])

    def paid(self, days: IntArray, lag: int) -> IntArray:
        """The serial dates on which amounts that fall due on these days of accrual are paid."""
        calendar = self.payment_calendar or self.calendar
        if lag:
            return np.array([dates.shift(day, lag, calendar) for day in days.tolist()], np.int64)
        if not (self.payment_rule or self.payment_calendar or self.maturity_rule):
            return days
        rule = self.payment_rule or self.rule
        return np.array([dates.adjust_serial(d, calendar, rule) for d in days.tolist()], np.int64)

    def every(self, frequency: str) -> "Schedule":
        """The same dates and rules, with periods of another length."""
        return replace(self, frequency=frequency)


@dataclass(frozen=True)
class FloatingRate:
    """How a coupon's rate is set: gearing × the index + spread, within any cap and floor.

    With no `index`, it is the currency's own rate for `tenor`, over the coupon's own days.
    `compounding` is "simple" for one fixing a period. `stated` has the columns that may hold the
    rates of the first unpaid periods, with their values.
    """

    index: Index | None
    tenor: str
    compounding: str
    fixing_lag: int = 0
    spread: float = 0.0
    gearing: float = 1.0
    floor: float | None = None
    cap: float | None = None
    lookback_days: int = 0
    observation_shift: bool = False
    lockout_days: int = 0
    stated: tuple[tuple[str, float | None], ...] = ()


@dataclass(frozen=True)
class FxReset:
    """A notional that is kept equal to `notional` of another currency, and is signed as its leg.

    If `first_is_stated`, the leg's own notional is that of the first or running period.
    """

    currency: str
    notional: float
    first_is_stated: bool = True


@dataclass(frozen=True)
class Leg:
    """One leg of a trade. `notional` is positive if the bank receives it.

    A leg with no `floating` pays the fixed `rate`, which may compound once a year. `steps` are the
    shares of the notional that run from each serial date. With `options_only` the leg pays just
    what its cap or its floor gains.
    """

    currency: str
    notional: float
    schedule: Schedule
    day_count: str
    rate: float = 0.0
    compounds: bool = False
    floating: FloatingRate | None = None
    options_only: bool = False
    steps: tuple[tuple[int, float], ...] = ()
    initial_exchange: bool = False
    final_exchange: bool = False
    reset: FxReset | None = None

    def notionals(self, starts: IntArray) -> FloatArray:
        """The signed notional of the period that starts on each of these serial dates."""
        if not self.steps:
            return np.full(len(starts), self.notional)
        days, shares = zip(*self.steps, strict=True)
        reached = np.searchsorted(days, starts + _ROLL_DAYS)
        return np.asarray(self.notional * np.append(1.0, shares)[reached])

    def periods(self, today: int) -> Flows:
        """A flow, with no rate yet, for each period that is paid after the serial date `today`."""
        bounds = self.schedule.bounds
        pay = self.schedule.paid(bounds[1:], self.schedule.payment_lag)
        first = int(np.searchsorted(pay, today, "right"))
        bounds, flows = bounds[first:], np.zeros(len(pay) - first, FLOW)
        days = bounds - today
        flows["start"] = flows["accrual_start"] = days[:-1]
        flows["end"] = flows["accrual_end"] = days[1:]
        flows["pay"], flows["currency"] = pay[first:] - today, self.currency
        flows["accrual"] = dates.accruals(bounds, self.day_count)
        flows["notional"] = self.notionals(bounds[:-1])
        return flows
