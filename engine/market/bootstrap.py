"""From quotes to a curve: each quote is an instrument that is worth nothing today.

A curve is built as discount factors, whether it discounts or only projects an index. Functions
that take a `discount` curve discount on the curve being built if that is None.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from engine.market import dates
from engine.market.calendars import business_days
from engine.market.conventions import Conventions
from engine.market.curves import Curve, PillarCurve
from engine.runtime.arrays import FloatArray, IntArray

COMPOUNDINGS = {"continuous": None, "simple": 0, "annual": 1, "semiannual": 2, "quarterly": 4}
ONE_DAY_TENORS = ("ON", "1D", "TN", "SN")
LOWEST_FORWARD = -0.5
_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True)
class Instrument:
    """A quoted instrument, which runs between two days that are counted from today.

    `value` gives its worth on a trial curve.

    `log_discount` is ln P on the last day, where that needs no search.
    """

    first_day: int
    last_day: int
    value: Callable[[PillarCurve], float]
    log_discount: float | None = None


class UnreachableQuoteError(ValueError):
    """Instrument number `index` cannot be repriced."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(index, problem)
        self.index, self.problem = index, problem


@dataclass(frozen=True)
class Periods:
    """A leg of notional 1: the days from today that bound its periods, and those of payment."""

    bounds: IntArray
    payments: IntArray
    accruals: FloatArray

    def index_interest(self, projection: Curve) -> FloatArray:
        """Each period's interest at the index, be it a term rate or a compounded overnight one."""
        factors = projection.discount(self.bounds / dates.YEAR)
        return np.asarray(factors[:-1] / factors[1:] - 1)

    def value(self, amounts: FloatArray, discount: Curve) -> float:
        """Today's value of these amounts, of which one is paid on each payment day."""
        return float(amounts @ discount.discount(self.payments / dates.YEAR))


def spot(today: date, terms: Conventions) -> date:
    """The day on which a deposit or swap that is dealt today starts."""
    day = dates.shift(
        dates.serial(today), terms.fixing_lag, terms.fixing_calendar or terms.calendar
    )
    return dates.from_serial(dates.shift(day, 0, terms.calendar))


def _rolls_on_month_ends(start: date, tenor: str | date, terms: Conventions) -> bool:
    if not terms.end_of_month or isinstance(tenor, date) or tenor[-1] in "DW":
        return False
    return (
        dates.from_serial(dates.shift(dates.serial(start), 1, terms.calendar)).month != start.month
    )


def _end(start: date, tenor: str | date) -> date:
    return tenor if isinstance(tenor, date) else dates.add_tenor(start, tenor)


def end_of(start: date, tenor: str | date, terms: Conventions) -> date:
    """The unadjusted maturity, which the end-of-month rule may take to a month's end."""
    end = _end(start, tenor)
    if _rolls_on_month_ends(start, tenor, terms):
        return dates.add_tenor(end.replace(day=1), "1M") - timedelta(1)
    return end


def periods(
    today: date,
    start: date,
    tenor: str | date,
    frequency: str,
    day_count: str,
    terms: Conventions,
    stub: str = "short_front",
) -> Periods:
    """The periods of a leg from `start` over `tenor`, at this frequency.

    If it is over before it starts, it has one period of no length, which `bootstrap` refuses.
    """
    end, bounds = end_of(start, tenor, terms), np.array([dates.serial(start)] * 2)
    if dates.adjust(end, terms.calendar, terms.rule) > dates.adjust(
        start, terms.calendar, terms.rule
    ):
        roll = "EOM" if _rolls_on_month_ends(start, tenor, terms) else None
        bounds = dates.schedule(
            start, end, frequency, terms.calendar, stub, False, terms.rule, roll
        )
    payments = bounds[1:]
    if terms.payment_lag:
        payments = np.array(
            [dates.shift(d, terms.payment_lag, terms.calendar) for d in payments.tolist()]
        )
    now = dates.serial(today)
    return Periods(bounds - now, payments - now, dates.accruals(bounds, day_count))


def fixed_periods(
    today: date, start: date, tenor: str | date, terms: Conventions, stub: str = "short_front"
) -> Periods:
    """The periods of a swap's fixed leg, with that leg's frequency and day count."""
    return periods(today, start, tenor, terms.fixed_frequency, terms.day_count, terms, stub)


def floating_periods(
    today: date, start: date, tenor: str | date, terms: Conventions, stub: str = "short_front"
) -> Periods:
    """The periods of a swap's floating leg, with that leg's frequency and day count."""
    return periods(today, start, tenor, terms.float_frequency, terms.float_day_count, terms, stub)


def _interest(rate: float, accruals: FloatArray, terms: Conventions) -> FloatArray:
    return (1 + rate) ** accruals - 1 if terms.exponential else rate * accruals


def _loan(today: date, bounds: IntArray, coupons: FloatArray) -> Instrument:
    """Pay 1 on the first of these serial dates, and get it back with coupons on the others."""
    days = bounds - dates.serial(today)
    amounts = np.append(-1.0, coupons + (bounds[1:] == bounds[-1]))
    is_zero = days.tolist()[:-1] == [0] and amounts[1] > 0
    return Instrument(
        int(days[0]),
        int(days[-1]),
        lambda curve: float(amounts @ curve.discount(days / dates.YEAR)),
        -math.log(amounts[1]) if is_zero else None,
    )


def zero(
    today: date, tenor: str | date, rate: float, day_count: str, compounding: str
) -> Instrument:
    """A zero-coupon rate from today to an unadjusted date."""
    bounds = np.array([dates.serial(today), dates.serial(_end(today, tenor))])
    years = float(dates.accruals(bounds, day_count)[0])
    match COMPOUNDINGS[compounding]:
        case None:
            exponent = rate * years
        case 0:
            return _loan(today, bounds, np.array([rate * years]))
        case count:
            exponent = count * years * math.log1p(rate / count)
    return _loan(today, bounds, np.expm1([min(exponent, _LARGEST_EXPONENT)]))


def one_day(today: date, tenor: str, spot_date: date, calendar: str) -> tuple[date, date]:
    """Overnight runs from today, tom-next from the next business day, and spot-next from spot."""
    tomorrow = dates.from_serial(dates.shift(dates.serial(today), 1, calendar))
    start = {"TN": tomorrow, "SN": spot_date}.get(tenor, today)
    return start, dates.from_serial(dates.shift(dates.serial(start), 1, calendar))


def deposit(
    today: date, start: date, tenor: str | date, rate: float, terms: Conventions
) -> Instrument:
    """A loan for one period: a deposit from the spot date, or an FRA or future from later."""
    if isinstance(tenor, str) and tenor in ONE_DAY_TENORS:
        start, end = one_day(today, tenor, start, terms.calendar)
    else:
        in_days = isinstance(tenor, str) and tenor[-1] in "DW"
        rule = "following" if in_days else terms.rule
        end = dates.adjust(end_of(start, tenor, terms), terms.calendar, rule)
    bounds = np.array([dates.serial(start), dates.serial(end)])
    return _loan(
        today, bounds, _interest(rate, dates.accruals(bounds, terms.float_day_count), terms)
    )


def average_rate(
    today: date, start: date, end: date, rate: float, terms: Conventions
) -> Instrument:
    """The mean of an overnight rate over the calendar days from `start` up to `end`."""
    first, last = dates.serial(start), dates.serial(end)
    ends = (
        dates.adjust_serial(first, terms.calendar, "preceding"),
        dates.adjust_serial(last, terms.calendar, "following"),
    )
    days = business_days(terms.calendar, *ends)
    weights = np.diff(np.clip(days, first, last).astype(float)) / (last - first)
    days_in_turn = days - dates.serial(today)
    nights = Periods(days_in_turn, days_in_turn[1:], dates.accruals(days, terms.float_day_count))
    return Instrument(
        int(nights.bounds[0]),
        int(nights.bounds[-1]),
        lambda curve: rate - float(weights @ (nights.index_interest(curve) / nights.accruals)),
    )


def swap(
    today: date,
    start: date,
    tenor: str | date,
    rate: float,
    terms: Conventions,
    discount: Curve | None,
) -> Instrument:
    """A par swap of a fixed rate for the index whose curve is being built."""
    fixed = fixed_periods(today, start, tenor, terms)
    coupons = _interest(rate, fixed.accruals, terms)
    if (
        discount is None and not terms.payment_lag
    ):  # The floating leg with its principal is worth 1.
        return _loan(today, fixed.bounds + dates.serial(today), coupons)
    floating = floating_periods(today, start, tenor, terms)

    def value(curve: PillarCurve) -> float:
        on = discount or curve
        return fixed.value(coupons, on) - floating.value(floating.index_interest(curve), on)

    return Instrument(int(fixed.bounds[0]), _last_day(fixed), value)


def _last_day(*legs: Periods) -> int:
    """The last payment, or the first day if the legs have no length."""
    return max(int(leg.payments[-1] if leg.accruals.any() else leg.bounds[0]) for leg in legs)


def basis_swap(
    legs: tuple[Periods, Periods],
    projections: tuple[Curve | None, Curve | None],
    spread: float,
    discount: Curve,
) -> Instrument:
    """The first leg pays its index and the spread, and the second its own index alone.

    The projection that is None is the curve being built.
    """
    (first, second), margins = legs, spread * legs[0].accruals

    def value(curve: PillarCurve) -> float:
        paid = first.value(first.index_interest(projections[0] or curve) + margins, discount)
        return paid - second.value(second.index_interest(projections[1] or curve), discount)

    return Instrument(int(first.bounds[0]), _last_day(*legs), value)


def par_bond(today: date, tenor: str | date, rate: float, frequency: str) -> Instrument:
    """A bond at par, settling today on unadjusted dates. A short first coupon is pro rata."""
    end = _end(today, tenor)
    month_end = isinstance(tenor, str) and tenor[-1] in "MY" and end.day != today.day
    # Counted from today when the tenor was cut short by a month's end, as from 29 February.
    stub = "short_back" if month_end else "short_front"
    bounds = dates.schedule(today, end, frequency, "none", stub)
    shares = np.ones(len(bounds) - 1)
    if month_end:
        whole = dates.serial(dates.add_tenor(today, frequency, len(shares))) - bounds[-2]
        shares[-1] = (bounds[-1] - bounds[-2]) / whole
    else:
        whole = bounds[1] - dates.serial(dates.add_tenor(end, frequency, -len(shares)))
        shares[0] = (bounds[1] - bounds[0]) / whole
    return _loan(today, bounds, rate * dates.tenor_years(frequency) * shares)


def highest_forward(is_major_currency: bool) -> float:
    """A higher forward rate is taken for a slip. Other currencies may be in hyperinflation."""
    return 2.0 if is_major_currency else 10.0


def bootstrap(
    instruments: Sequence[Instrument], interpolation: str, forwards: tuple[float, float]
) -> PillarCurve:
    """One pillar at each instrument's last day, solved in order of maturity.

    Raises `UnreachableQuoteError` unless each forward rate lies within `forwards`.
    """
    times, logs = [0.0], [0.0]
    lowest, highest = forwards

    def extended(time: float, log_discount: float) -> PillarCurve:
        pillars = np.array([*times[1:], time]), np.array([*logs[1:], log_discount])
        return PillarCurve(*pillars, interpolation)

    for index in sorted(range(len(instruments)), key=lambda i: instruments[i].last_day):
        instrument = instruments[index]
        time = instrument.last_day / dates.YEAR
        if instrument.last_day <= instrument.first_day:
            raise UnreachableQuoteError(index, "matures on or before its spot date")
        if instrument.first_day < 0:
            raise UnreachableQuoteError(index, "has started to accrue")
        if time <= times[-1]:
            raise UnreachableQuoteError(index, "matures on the same day as another quote")

        def error(log_discount: float, at: float = time, of: Instrument = instrument) -> float:
            return of.value(extended(at, log_discount))

        high, low = (logs[-1] - forward * (time - times[-1]) for forward in (lowest, highest))
        low, high = max(low, -_LARGEST_EXPONENT), min(high, _LARGEST_EXPONENT)
        if np.sign(error(low)) * np.sign(error(high)) != -1:
            problem = f"needs a forward rate outside −{-lowest:,.0%} to {highest:,.0%}"
            raise UnreachableQuoteError(index, problem)
        if (log_discount := instrument.log_discount) is None:
            from scipy.optimize import brentq

            log_discount = brentq(error, low, high, xtol=1e-15, maxiter=2000)
        times.append(time)
        logs.append(log_discount)
    return PillarCurve(np.array(times[1:]), np.array(logs[1:]), interpolation)
