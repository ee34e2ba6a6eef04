"""ORE's curves report: discount factors and survival probabilities, a column for each curve."""

import math
from datetime import date

import numpy as np

from engine.files.importers.elements import UnsupportedError, parse_date, parse_number
from engine.files.importers.legs import Row
from engine.files.importers.ore.inputs import Inputs
from engine.market import dates
from engine.scenario import Fault, InputError

_YIELD_GROUPS = ("YieldCurves", "IndexForwardingCurves", "DiscountingCurves")


class Report:
    """Raises `InputError` if a line is not a tenor, a date and a cell for each curve."""

    def __init__(self, name: str, lines: list[tuple[int, list[str]]], inputs: Inputs) -> None:
        self.name, self._inputs = name, inputs
        (_, header), *rows = lines
        self.days: list[date] = []
        cells = []
        for number, row in rows:
            day = parse_date(row[1]) if len(row) == len(header) else None
            if day is None or (self.days and day <= self.days[-1]):
                problem = "is not a tenor, a later date and a cell for each curve"
                remedy = "Give the report as ORE wrote it."
                raise InputError([Fault(file=name, row=number, problem=problem, remedy=remedy)])
            if day > inputs.today:
                self.days.append(day)
                cells.append([parse_number(cell) or 0.0 for cell in row[2:]])
        self._require_today(rows)
        self.columns = {
            title: np.array(values)
            for title, values in zip(header[2:], zip(*cells, strict=True), strict=True)
            if min(values) > 0
        }
        self.times = np.array([(day - inputs.today).days / dates.YEAR for day in self.days])
        configuration = inputs.parameter("configuration", "curves") or "default"
        self._column_of = {
            specification: title
            for group in _YIELD_GROUPS
            for title, specification in inputs.assignments(group, configuration).items()
            if title in self.columns
        }
        pricing = inputs.parameter("pricing", "Markets") or "default"
        if pricing != configuration and not inputs.root("TodaysMarket"):
            inputs.notes.append(
                f"{name} is for the configuration {configuration}, and trades are priced in "
                f"{pricing}. Their curves are taken to be the same: give todaysmarket.xml to check."
            )

    def _require_today(self, rows: list[tuple[int, list[str]]]) -> None:
        """The report states no date of its own, but its first tenor and date imply one."""
        today, (tenor, text) = self._inputs.today, rows[0][1][:2] if rows else ("", "")
        stated = parse_date(text)
        implied = dates.add_tenor(today, tenor) if dates.TENOR.fullmatch(tenor) else stated
        if not (self.days and stated and implied and -4 <= (stated - implied).days <= 7):
            problem, remedy = f"is not a report for {today}", "Give the one of the same run."
            raise InputError([Fault(file=self.name, problem=problem, remedy=remedy)])

    def column(self, title: str | None, specification: str | None) -> str:
        """The column that holds the curve with this specification, or else with this title."""
        found = self._column_of.get(specification) if specification else title
        if found not in self.columns or found is None:
            wanted = f"{title} ({specification})" if specification else title
            raise UnsupportedError(
                f"{self.name} lacks the curve of {wanted}. Write that report for the "
                "configuration of pricing."
            )
        return found

    def are_same(self, first: str, second: str) -> bool:
        """Whether two columns hold the same curve."""
        return np.array_equal(self.columns[first], self.columns[second])

    def factor(self, column: str, day: date) -> float:
        """A column's value on any day, with a constant forward rate between and beyond its days."""
        times, logs = np.append(0.0, self.times), np.append(0.0, np.log(self.columns[column]))
        t = (day - self._inputs.today).days / dates.YEAR
        beyond = max(t - times[-1], 0) * (logs[-1] - logs[-2]) / (times[-1] - times[-2])
        return math.exp(np.interp(t, times, logs) + beyond)

    def zero_rates(self, column: str) -> list[Row]:
        """A column as rows of `curves`, which lack their currency and index."""
        rates = -np.log(self.columns[column]) / self.times
        pillars = zip(self.days, rates.tolist(), strict=True)
        return [{"tenor": day, "kind": "zero", "rate": rate} for day, rate in pillars]
