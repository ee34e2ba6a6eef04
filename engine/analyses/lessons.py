"""A lesson's figures, read from the result tables, and whether they bear out its answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from engine.analyses.book.computable import check_computable
from engine.analyses.ftd.analysis import ftd
from engine.analyses.registry import ANALYSES
from engine.analyses.tables import Tables
from engine.files import changes, lesson_text
from engine.files.lessons import Figure, Lesson, texts
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import listing, shorten


def _tables(scenario: Scenario, figure: Figure) -> Tables:
    if figure.analysis == "ftd" and figure.table in (quick := ftd(scenario, sweeps=False)):
        return quick
    return ANALYSES[figure.analysis].run(scenario)


@dataclass
class Figures:
    """A lesson's figures, each computed when it is first asked for. Methods raise `InputError`."""

    lesson: Lesson
    _values: dict[tuple[int, str], float] = field(default_factory=dict)

    def _refuse(self, name: str, value: object, problem: str, remedy: str) -> InputError:
        return InputError([self.lesson.fault(f"figures.{name}", value, problem, remedy)])

    def _cell(self, name: str, figure: Figure, tables: Tables) -> float:
        if figure.table not in tables:
            problem = f"is not a table of {figure.analysis}"
            raise self._refuse(name, figure.table, problem, f"Use {listing(tables, most=99)}.")
        rows = tables[figure.table]
        numeric = [str(each) for each in rows if pd.api.types.is_numeric_dtype(rows[each])]
        compared = [figure.column, *figure.below, *filter(None, [figure.largest])]
        for asked, known, kind in ((compared, numeric, "numeric "), (figure.where, [*rows], "")):
            for column in (each for each in asked if each not in known):
                problem = f"is not a {kind}column of {figure.table}"
                raise self._refuse(name, column, problem, f"Use {listing(known, most=99)}.")
        for column, value in figure.where.items():
            rows = rows[rows[column] == value]
        for column, limit in figure.below.items():
            rows = rows[rows[column] < limit]
        if figure.largest:
            rows = rows.nlargest(1, figure.largest)
        if len(rows) != 1:
            problem = f"matches {len(rows):,} rows of {figure.table}"
            raise self._refuse(name, None, problem, "Make where, below and largest leave one.")
        return float(rows[figure.column].iloc[0])

    def _value(self, stage: int, name: str) -> float:
        scenarios, figures = self.lesson.scenarios, self.lesson.script.figures
        stage = scenarios.index(scenarios[stage])
        if (stage, name) not in self._values:
            if (figure := figures[name]).analysis not in ANALYSES:
                remedy = f"Use {listing(ANALYSES, most=99)}."
                raise self._refuse(name, figure.analysis, "is not an analysis", remedy)
            tables = _tables(scenarios[stage], figure)
            for other, each in figures.items():
                if other == name or (each.analysis == figure.analysis and each.table in tables):
                    self._values[stage, other] = self._cell(other, each, tables)
        return self._values[stage, name]

    def of_step(self, step: int) -> lesson_text.Lookup:
        """A function that gives a figure by name, before or after this step's move."""
        return lambda moment, name: self._value(step + (moment == "after"), name)


def _same(value: object, wanted: object) -> bool:
    if isinstance(value, float) and isinstance(wanted, float):
        return math.isclose(value, wanted, rel_tol=1e-4)  # Sliders round what they set.
    return value == wanted


def move_is_made(lesson: Lesson, step: int, scenario: Scenario) -> bool:
    """Whether the inputs that the step sets have their new values, whatever else has changed."""
    return all(
        _same(changes.value_at(scenario, path), changes.value_at(lesson.scenarios[step + 1], path))
        for path in changes.leaves(lesson.script.steps[step].set)
    )


def _step_faults(figures: Figures, number: int) -> Iterator[Fault]:
    lesson, at = figures.lesson, f"steps[{number + 1}]"
    step, seen = lesson.script.steps[number], dict[str, float]()

    def lookup(moment: str, name: str) -> float:
        seen[f"{moment}.{name}"] = value = figures.of_step(number)(moment, name)
        return value

    def found() -> str:
        return listing((f"{shorten(name)} = {value:.6g}" for name, value in seen.items()), "and")

    for check in step.checks:
        seen.clear()
        if not lesson_text.holds(check, lookup):
            remedy = f"The engine gives {found() or 'no figure'}: revise the answer and its check."
            yield lesson.fault(f"{at}.checks", check, "is not true", remedy)
    values: list[float] = []

    def note(value: float, _: str) -> str:
        values.append(value)
        return ""

    for key, text in texts(step).items():
        seen.clear()
        values.clear()
        lesson_text.fill(text, lookup, note)
        if not all(map(math.isfinite, values)):
            problem = "has a figure that cannot be computed"
            yield lesson.fault(f"{at}.{key}", None, problem, f"The engine gives {found()}.")


def verify(lesson: Lesson) -> Figures:
    """Computes every figure and tries every check. Raises `InputError`."""
    for scenario in lesson.scenarios:
        check_computable(scenario, credit_too=True)
    figures = Figures(lesson)
    steps = range(len(lesson.script.steps))
    if faults := [fault for number in steps for fault in _step_faults(figures, number)]:
        raise InputError(faults)
    return figures
