"""FpML's dates: adjustable, relative to others, and the periods of a stream."""

from calendar import monthrange
from datetime import date, timedelta
from itertools import count

from engine.files.importers import names
from engine.files.importers.elements import Node
from engine.files.importers.legs import MOST_PERIODS, Schedule
from engine.market import dates

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_STUB_PLACES = {
    "shortinitial": (True, False),
    "longinitial": (True, True),
    "shortfinal": (False, False),
    "longfinal": (False, True),
}
"""By stubPeriodType: whether the stub comes first, and whether it is long."""


def referred(reference: Node) -> Node:
    """The element whose id is this one's href."""
    root = reference
    while root.parent:
        root = root.parent
    if target := root.ids.get(reference.attributes.get("href", "")):
        return target
    raise reference.refused("refers to nothing in the file")


def centres(parent: Node) -> str:
    """The calendar of an element's business centres, or "none" if it names none."""
    reference = parent.find("businessCentersReference")
    listed = referred(reference) if reference else parent.find("businessCenters")
    return names.calendar(listed.all("businessCenter")) if listed else "none"


def adjustments(node: Node) -> tuple[str, str]:
    """The calendar and the business-day rule of a BusinessDayAdjustments element."""
    calendar, rule = centres(node), names.rule(node, "businessDayConvention")
    if calendar == "none" and rule != "unadjusted":
        raise node.missing("businessCenters")
    return calendar, rule


def date_adjustments(node: Node) -> tuple[str, str]:
    """As `adjustments`, for a date that holds them or refers to them."""
    if reference := node.find("dateAdjustmentsReference"):
        return adjustments(referred(reference))
    stated = node.find("dateAdjustments")
    return adjustments(stated) if stated else ("none", "unadjusted")


def period(node: Node) -> str:
    """A period in months or days, such as "6M", or `dates.ONCE` for the whole term."""
    multiplier, unit = node.count("periodMultiplier"), node.word("period")
    if (
        found := dates.ONCE
        if unit == "T"
        else multiplier > 0 and names.tenor(f"{multiplier}{unit}")
    ):
        return found
    raise node.refused("is not a period")


def offset_date(offset: Node, anchor: date) -> date:
    """The day that a RelativeDateOffset gives, counted from `anchor`."""
    number, unit = offset.count("periodMultiplier"), offset.word("period")
    calendar, rule = centres(offset), names.rule(offset, "businessDayConvention", "unadjusted")
    offset.skip("adjustedDate", "dateRelativeTo")
    if offset.choice("dayType", {"business": True, "calendar": False}, "Calendar") and unit == "D":
        day = dates.from_serial(dates.shift(dates.serial(anchor), number, calendar))
    elif unit in ("D", "W", "M", "Y"):
        day = dates.add_tenor(anchor, f"1{unit}", number)
    else:
        raise offset.need("period").refused()
    day = dates.adjust(day, calendar, rule)
    later = offset.find("relativeDateAdjustments")
    return dates.adjust(day, *adjustments(later)) if later else day


def adjusted_date(node: Node, depth: int = 0) -> date:
    """The day that an element gives, in any of FpML's ways, once it is moved off holidays."""
    if node.value:
        return node.day()
    if inner := node.find("adjustableDate") or node.find("relativeDate"):
        return adjusted_date(inner, depth)
    if reference := node.find("dateRelativeTo"):
        if depth > 5:
            raise reference.refused("refers to itself")
        return offset_date(node, adjusted_date(referred(reference), depth + 1))
    calendar, rule = date_adjustments(node)
    stated = node.optional_day("adjustedDate")
    if stated:
        node.skip("unadjustedDate")
    return stated or dates.adjust(node.day("unadjustedDate"), calendar, rule)


def _end(parent: Node, name: str) -> tuple[date, date, str]:
    """The effective or termination date, unadjusted and adjusted, and its business-day rule."""
    if node := parent.find(f"{name}Date"):
        return node.day("unadjustedDate"), adjusted_date(node), date_adjustments(node)[1]
    day = adjusted_date(parent.need(f"relative{name.title()}Date"))
    return day, day, "unadjusted"


def _on_roll(day: date, roll: str) -> date:
    length = monthrange(day.year, day.month)[1]
    if roll == "IMM":
        return day.replace(day=15) + timedelta((2 - day.replace(day=15).weekday()) % 7)
    if roll == "EOM" or roll.isdigit():
        return day.replace(day=length if roll == "EOM" else min(int(roll), length))
    return day


def _regular_dates(node: Node, start: date, end: date, tenor: str) -> list[date]:
    """The unadjusted bounds of the periods, the stubs' among them."""
    roll = node.text("calculationPeriodFrequency/rollConvention") or "NONE"
    if roll not in (*dates.ROLLS, "NONE", *_WEEKDAYS):
        raise node.need("calculationPeriodFrequency/rollConvention").refused()
    first = node.optional_day("firstRegularPeriodStartDate")
    last = node.optional_day("lastRegularPeriodEndDate")
    typed = node.text("stubPeriodType") and node.choice("stubPeriodType", _STUB_PLACES)
    if tenor == dates.ONCE:
        return [start, end]
    if (end - start).days / 365 > MOST_PERIODS * dates.tenor_years(tenor):
        raise node.refused(f"has more than {MOST_PERIODS:,} periods")
    front, long = typed if typed and not (first or last) else (False, False)
    anchor, limit, sign = (end, start, -1) if front else (first or start, last or end, 1)
    days = [anchor]
    for step in count(1):
        day = dates.add_tenor(anchor, tenor, sign * step)
        day = _on_roll(day, roll) if tenor.endswith("M") else day
        if sign * (limit - day).days <= 0:
            break
        days.append(day)
    if day != limit and not typed:
        raise node.refused("do not come to whole periods, and state no stub")
    if day != limit and long and len(days) > 1:
        days.pop()
    return sorted({start, *days, limit, end})


def calculation_periods(node: Node) -> Schedule:
    """The schedule of a calculationPeriodDates element."""
    start, first_day, _ = _end(node, "effective")
    end, last_day, end_rule = _end(node, "termination")
    if end <= start:
        raise node.refused("end before they start")
    calendar, rule = adjustments(node.need("calculationPeriodDatesAdjustments"))
    tenor = period(node.need("calculationPeriodFrequency"))
    unadjusted = _regular_dates(node, start, end, tenor)
    if earlier := node.find("firstPeriodStartDate"):
        unadjusted[0], first_day = earlier.day("unadjustedDate"), adjusted_date(earlier)
    if calendar == "none" and end_rule != "unadjusted":
        calendar = date_adjustments(node.need("terminationDate"))[0]
    inner = [dates.adjust(day, calendar, rule) for day in unadjusted[1:-1]]
    adjusted = [first_day, *inner, last_day]
    return Schedule(unadjusted, adjusted, names.frequency(tenor), calendar, rule, end_rule)
