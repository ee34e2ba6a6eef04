"""A scenario under validation, for checks that span fields, rows or tables.

Checks read plain mappings from which bad fields have been dropped, so that one faulty cell does
not hide the faults around it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from engine.scenario.faults import FIRST_ROW, SETTINGS, Fault

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Draft:
    """A scenario's good values. A bad value is absent, as is a section that is not stated; a
    blank one is None.
    """

    heading: Values
    rates: Mapping[str, Values]
    sections: Mapping[str, Values]
    tables: Mapping[str, Sequence[Values]]
    unreadable: frozenset[str] = frozenset()

    def rows(self, table: str) -> Iterator[tuple[int, Values]]:
        """Each row of a table with its number, counted from `FIRST_ROW`."""
        return enumerate(self.tables.get(table, ()), FIRST_ROW)

    def column(self, table: str, name: str) -> list[Any] | None:
        """A column's distinct values, or None if some could not be read."""
        values = [row.get(name) for _, row in self.rows(table)]
        return None if table in self.unreadable or None in values else [*dict.fromkeys(values)]


def row_fault(
    table: str, row: int, values: Values, column: str, problem: str, remedy: str
) -> Fault:
    """A fault in one cell of a table, quoting the cell's value."""
    value = None if values.get(column) is None else str(values[column])
    return Fault(file=table, row=row, column=column, value=value, problem=problem, remedy=remedy)


def setting_fault(key: str, value: object, problem: str, remedy: str, *choices: str) -> Fault:
    """A fault in a key of scenario.toml. With `choices`, it is a question for the user."""
    text = None if value is None else str(value)
    return Fault(
        file=SETTINGS, column=key, value=text, problem=problem, remedy=remedy, choices=choices
    )
