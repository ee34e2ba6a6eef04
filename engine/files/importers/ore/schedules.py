"""ORE's ScheduleData, worked out as ORE does it: on QuantLib's schedules."""

from dataclasses import replace
from datetime import date
from itertools import pairwise
from statistics import median

import QuantLib as ql

from engine.files.importers import names
from engine.files.importers.elements import Node
from engine.files.importers.legs import MOST_PERIODS, Schedule
from engine.market import dates
from engine.market.calendars import holidays

_GENERATIONS = {
    name.lower(): getattr(ql.DateGeneration, name)
    for name in ("Forward", "Backward", "Zero", "ThirdWednesday", "Twentieth", "TwentiethIMM")
}


def period(parent: Node, path: str, default: str | None = None) -> str:
    """The period at the path, in months or days. A bare number is so many days."""
    text = parent.text(path) or default or parent.word(path)
    if found := names.tenor(f"{text}D" if text.isdigit() else text):
        return found
    raise parent.need(path).refused("is not a period")


def business_days(parent: Node, path: str) -> int:
    """A lag such as 2 or 2D, which is 0 if it is not stated."""
    text = (parent.text(path) or "0").upper()
    if period(parent, path, "0D") != "0D" and not text.removesuffix("D").isdigit():
        raise parent.need(path).refused("is not a number of days")
    return int(period(parent, path, "0D")[:-1])


def _of_rules(rules: Node) -> Schedule:
    start, end = rules.day("StartDate"), rules.day("EndDate")
    tenor = "0D" if rules.text("Tenor") == "1T" else period(rules, "Tenor")
    if end <= start:
        raise rules.need("EndDate").refused("is not after the start")
    if tenor != "0D" and (end - start).days / 365 > MOST_PERIODS * dates.tenor_years(tenor):
        raise rules.need("Tenor").refused(f"gives more than {MOST_PERIODS:,} periods")
    calendar = names.calendar(rules.all("Calendar"))
    rule = names.rule(rules, "Convention", "modified_following")
    end_rule = names.rule(rules, "TermConvention", rule)
    generation = rules.choice("Rule", _GENERATIONS, "Forward")
    ends = [ql.Date.from_date(day) for day in (start, end)]
    stubs = [rules.optional_day(name) for name in ("FirstDate", "LastDate")]
    rest = rules.flag("EndOfMonth"), *(ql.Date.from_date(d) if d else ql.Date() for d in stubs)
    rules.expect_false("RemoveFirstDate", "RemoveLastDate", "AdjustEndDateToPreviousMonthEnd")

    def generated(calendar: str, *moves: str) -> list[date]:
        terms = ql.Period(tenor), holidays(calendar), *(dates.RULES[each] for each in moves)
        return [day.to_date() for day in ql.Schedule(*ends, *terms, generation, *rest)]

    adjusted = generated(calendar, rule, end_rule)
    unadjusted = generated("none", "unadjusted", "unadjusted")
    once = tenor == "0D" or generation == ql.DateGeneration.Zero
    frequency = dates.ONCE if once else names.frequency(tenor)
    unmoved = unadjusted if len(unadjusted) == len(adjusted) else adjusted
    return Schedule(unmoved, adjusted, frequency, calendar, rule, end_rule)


def listed_dates(node: Node) -> list[date]:
    """The dates of a Dates element, before any adjustment."""
    return [each.day() for each in node.all("Dates/Date")]


def _of_dates(node: Node) -> Schedule:
    node.skip("Tenor", "EndOfMonth")  # With dates given, they only serve ICMA's day count.
    node.expect_false("IncludeDuplicateDates")
    calendar = names.calendar(node.all("Calendar"))
    rule = names.rule(node, "Convention", "unadjusted")
    moved = {dates.adjust(day, calendar, rule): day for day in sorted(listed_dates(node))}
    if not 2 <= len(moved) <= MOST_PERIODS:
        raise node.refused(f"needs from 2 to {MOST_PERIODS:,} dates")
    days = round(median((b - a).days for a, b in pairwise(moved)))
    frequency = names.frequency(f"{days}D" if days <= 28 else f"{round(days / 30.4)}M")
    return Schedule([*moved.values()], [*moved], frequency, calendar, rule, rule)


def read_schedule(data: Node) -> Schedule:
    """The schedule of all the Rules and Dates in an element, joined end to end."""
    parts = [*map(_of_rules, data.all("Rules")), *map(_of_dates, data.all("Dates"))]
    if not parts:
        raise data.refused("has neither Rules nor Dates")
    whole, *later = sorted(parts, key=lambda part: part.adjusted[0])
    for part in later:
        shared = int(part.adjusted[0] == whole.adjusted[-1])
        whole = replace(
            max(whole, part, key=len),
            unadjusted=[*whole.unadjusted, *part.unadjusted[shared:]],
            adjusted=[*whole.adjusted, *part.adjusted[shared:]],
            calendar=whole.calendar if whole.calendar == part.calendar else "none",
        )
    return whole


def days_in(data: Node) -> list[date]:
    """The days of a schedule of events, such as breaks or exercises. One day is enough."""
    listed = data.all("Dates")
    if len(listed) == 1 and len(days := listed_dates(listed[0])) == 1 and not data.all("Rules"):
        listed[0].skip("Tenor")
        calendar = names.calendar(listed[0].all("Calendar"))
        return [dates.adjust(days[0], calendar, names.rule(listed[0], "Convention", "unadjusted"))]
    return list(read_schedule(data).adjusted)
