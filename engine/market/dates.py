"""Tenors, business-day rules, day counts and schedules, on QuantLib.

Nothing here reads or sets QuantLib's global evaluation date: visitors share the process.
The engine counts whole days from the valuation date, and model time is days / 365.
"""

import re
from calendar import monthrange
from datetime import date
from functools import lru_cache

import numpy as np
import QuantLib as ql

from engine.market.calendars import business_days, holidays
from engine.runtime.arrays import FloatArray, IntArray

YEAR = 365.0
EARLIEST, LATEST = date(1950, 1, 1), date(2150, 1, 1)
TENOR = re.compile(r"([1-9]\d{0,4})([DWMY])")

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30E/360 ISDA": ql.Thirty360(ql.Thirty360.ISDA),
    "ACT/ACT AFB": ql.ActualActual(ql.ActualActual.AFB),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "BUS/252": ql.Business252(ql.Brazil()),
}
FREQUENCIES = ("1M", "3M", "6M", "12M")
ONCE = "once"
PERIODS = (*FREQUENCIES, "1W", "2W", "28D", "2M", "4M", "5M", "9M", ONCE)
"""The lengths that a leg's periods may have."""
RULES = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "half_month_modified_following": ql.HalfMonthModifiedFollowing,
    "nearest": ql.Nearest,
    "unadjusted": ql.Unadjusted,
}
"""How a date that falls on a holiday moves to a business day."""
USUAL_RULE = "modified_following"
ROLLS = ("IMM", "EOM", *map(str, range(1, 32)))
"""The day of the month on which periods end: the third Wednesday, the last day, or a number."""
STUBS = ("short_front", "long_front", "short_back", "long_back")

_SERIAL_ZERO = date(1899, 12, 30).toordinal()


def serial(day: date) -> int:
    """QuantLib's and Excel's number for a date."""
    return day.toordinal() - _SERIAL_ZERO


def from_serial(number: int) -> date:
    """The date that has this serial number. It is the inverse of `serial`."""
    return date.fromordinal(int(number) + _SERIAL_ZERO)


def distinct_days(*days: IntArray) -> IntArray:
    """Each day that is in any of these arrays, once and in order. None may be negative."""
    return np.flatnonzero(np.bincount(np.concatenate(days)))


@lru_cache(maxsize=1024)
def _period(tenor: str) -> ql.Period:
    return ql.Period(tenor)


def tenor_years(tenor: str) -> float:
    """A tenor's rough length, for checking ranges."""
    return int(tenor[:-1]) * {"D": 1 / YEAR, "W": 7 / YEAR, "M": 1 / 12, "Y": 1.0}[tenor[-1]]


@lru_cache(maxsize=1 << 16)
def add_tenor(day: date, tenor: str, times: int = 1) -> date:
    """`day` + `times` × `tenor`, unadjusted."""
    return from_serial((ql.Date(serial(day)) + _period(tenor) * times).serialNumber())


def adjust(day: date, calendar: str, rule: str = USUAL_RULE) -> date:
    """The business day to which one of `RULES` moves a date."""
    return from_serial(adjust_serial(serial(day), calendar, rule))


@lru_cache(maxsize=1 << 16)
def adjust_serial(day: int, calendar: str, rule: str) -> int:
    """A serial date, moved to a business day of the calendar by this rule."""
    return int(holidays(calendar).adjust(ql.Date(day), RULES[rule]).serialNumber())


@lru_cache(maxsize=1 << 16)
def shift(day: int, count: int, calendar: str) -> int:
    """A serial date moved by so many business days."""
    return int(holidays(calendar).advance(ql.Date(day), count, ql.Days).serialNumber())


def is_month_end(day: date, calendar: str) -> bool:
    """Whether no business day of its month comes after it."""
    return from_serial(shift(serial(day), 1, calendar)).month != day.month


@lru_cache(maxsize=1 << 16)
def advance(day: int, tenor: str, calendar: str, rule: str, end_of_month: bool) -> int:
    """A serial date moved on by a tenor, and then off a holiday. Days are calendar days."""
    period = _period(tenor.replace("28D", "4W"))
    moved = holidays(calendar).advance(ql.Date(day), period, RULES[rule], end_of_month)
    return int(moved.serialNumber())


def _roll_date(month: int, roll: str) -> date:
    """The day on which a period ends in a month, which is counted as 12 × year + month − 1."""
    first = date(month // 12, month % 12 + 1, 1)
    if roll == "IMM":
        return first.replace(day=15 + (2 - first.weekday()) % 7)
    length = monthrange(first.year, first.month)[1]
    return first.replace(day=length if roll == "EOM" else min(int(roll), length))


def _rolled(start: date, end: date, months: int, roll: str, from_end: bool) -> list[date]:
    """Dates so many months apart on the roll day, counted from the one nearest to either end."""
    anchor = end if from_end else start
    own, first, last = (12 * day.year + day.month - 1 for day in (anchor, start, end))
    nearest = min(range(own - 1, own + 2), key=lambda m: abs(_roll_date(m, roll) - anchor))
    return [_roll_date(m, roll) for m in range(first - 1, last + 2) if (m - nearest) % months == 0]


def _on_roll_day(
    start: date, end: date, frequency: str, calendar: str, stub: str, roll: str, rule: str
) -> list[int]:
    front = stub.endswith("front")
    first, last = (adjust_serial(serial(day), calendar, rule) for day in (start, end))
    rolled = _rolled(start, end, int(frequency[:-1]), roll, front)
    regular = [adjust_serial(serial(day), calendar, rule) for day in rolled]
    inner = [day for day in regular if first < day < last]
    if stub.startswith("long") and inner and (first if front else last) not in regular:
        del inner[0 if front else -1]
    return [first, *inner, last]


def _counted(
    start: date, end: date, frequency: str, calendar: str, stub: str, end_of_month: bool, rule: str
) -> list[int]:
    front = stub.endswith("front")
    direction = ql.DateGeneration.Backward if front else ql.DateGeneration.Forward
    moves = ql.Unadjusted if calendar == "none" else RULES[rule]
    ends, period = (ql.Date(serial(start)), ql.Date(serial(end))), _period(frequency)
    dates = ql.Schedule(*ends, period, holidays(calendar), moves, moves, direction, end_of_month)
    days = list(map(ql.Date.serialNumber, dates.dates()))
    long_stub = stub.startswith("long") and len(days) > 2
    if long_stub and not dates.isRegular(1 if front else len(days) - 1):
        del days[1 if front else -2]
    return days


@lru_cache(maxsize=1 << 15)
def schedule(
    start: date,
    end: date,
    frequency: str,
    calendar: str,
    stub: str,
    end_of_month: bool = False,
    rule: str = USUAL_RULE,
    roll: str | None = None,
) -> IntArray:
    """The boundaries of the periods from `start` to `end`, as increasing serial dates.

    Periods are counted from the end that has no stub. `roll` names their day of the month, and
    `rule` moves them off holidays. If no business day parts the two ends, there is one date.
    """
    days = sorted({adjust_serial(serial(day), calendar, rule) for day in (start, end)})
    if len(days) > 1 and frequency != ONCE:
        if roll and frequency.endswith("M"):
            days = _on_roll_day(start, end, frequency, calendar, stub, roll, rule)
        else:
            days = _counted(start, end, frequency, calendar, stub, end_of_month, rule)
    bounds = np.array(days, np.int64)
    bounds.flags.writeable = False
    return bounds


def year_fractions(first: IntArray, last: IntArray, day_count: str) -> FloatArray:
    """The years from each serial date of `first` to its partner in `last`."""
    if basis := {"ACT/360": 360.0, "ACT/365F": 365.0}.get(day_count):
        return np.asarray((last - first) / basis)
    if day_count == "BUS/252" and len(first):
        days = business_days("Brazil", int(first.min()), int(last.max()))
        return np.asarray((np.searchsorted(days, last) - np.searchsorted(days, first)) / 252)
    periods = zip(first.tolist(), last.tolist(), strict=True)
    return np.array([_year_fraction(*period, day_count) for period in periods])


def accruals(bounds: IntArray, day_count: str) -> FloatArray:
    """Year fractions between consecutive serial dates."""
    return year_fractions(bounds[:-1], bounds[1:], day_count)


@lru_cache(maxsize=1 << 16)
def _year_fraction(first: int, last: int, day_count: str) -> float:
    return float(DAY_COUNTS[day_count].yearFraction(ql.Date(first), ql.Date(last)))
