"""What a layout is given."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from engine.files.sheets.cells import as_text
from engine.files.sheets.sheet import HEADER_SEARCH, Cell, Sheet
from engine.files.tables.reading import Answers
from engine.notes import reworded
from engine.scenario import Fault, InputError
from engine.scenario.columns import field_of

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Source:
    """`table` is the one that the file is named after. `settings` and `tables` are those so far."""

    sheet: Sheet
    table: str | None
    answers: Answers
    settings: Mapping[str, Any]
    tables: Mapping[str, Sequence[Any]]
    importing: bool = False
    notes: list[str] = field(default_factory=list)
    new_settings: dict[str, Any] = field(default_factory=dict)
    kept: dict[str, list[Any]] = field(default_factory=dict)
    """Rows of the open tables that the file adds to, rather than replaces."""

    def filled_rows(self) -> list[tuple[int, list[Cell]]]:
        """Each row that is not blank, with its number in the sheet and without trailing blanks."""
        rows = []
        for number, row in enumerate(self.sheet.rows, 1):
            if filled := [at for at, cell in enumerate(row) if as_text(cell)]:
                rows.append((number, list(row[: filled[-1] + 1])))
        return rows

    def keep_others(self, table: str, column: str, value: str) -> None:
        """Let the file replace only those rows of an open table that have this value."""
        rows = self.tables.get(table, ())
        self.kept[table] = [row for row in rows if field_of(row, column) != value]

    def note(self, text: str) -> None:
        """Say how the file was read."""
        self.notes.append(reworded(text, f"{self.sheet.place}: {text}"))

    def ask(
        self,
        topic: str,
        problem: str,
        remedy: str,
        choices: Iterable[str],
        guess: str | None = None,
    ) -> str:
        """The user's answer. Until there is one, raises `InputError` with the question.

        An answer that was saved on another day fits the choice that differs only in its dates.
        """
        choices, given = tuple(choices), self.answers.get((self.sheet.place, topic), "")
        alike = (each for each in choices if _DATE.sub("", each) == _DATE.sub("", given))
        if (answer := given if given in choices else next(alike, None)) is None:
            column = None if " " in topic else topic
            fault = Fault(file=self.sheet.place, column=column, problem=problem, remedy=remedy)
            raise InputError([replace(fault, topic=topic, choices=choices, guess=guess)])
        return answer

    def rewritten(
        self,
        header: Sequence[str],
        rows: Sequence[tuple[int, Sequence[Cell]]],
        *,
        titled: bool = False,
    ) -> Sheet:
        """A table from rows, each with the number of the row of the file that it came from.

        If `titled`, the text above the header is passed on, for the unit or date that it may give.
        """
        numbers, cells = [1, *(number for number, _ in rows)], [header, *(row for _, row in rows)]
        above = self.sheet.rows[: max(min(numbers[1:], default=0) - 2, 0)] if titled else ()
        remarks = "\n".join(" ".join(map(as_text, row)) for row in above[:HEADER_SEARCH])
        return replace(self.sheet, rows=cells, numbers=numbers, remarks=remarks)
