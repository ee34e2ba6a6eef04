"""What has been gathered from the files so far, before it is validated as a scenario."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from engine.files.tables.reading import Answers, Reading
from engine.scenario import Fault, Scenario
from engine.scenario.columns import field_of
from engine.scenario.faults import FIRST_ROW, SETTINGS

BOOK = "The book"
"""The place of a question that is about no one file."""


@dataclass
class Gathered:
    """`settings` and `tables` are what `build` takes. A row from a file is a dict, and a row kept
    from `base`, the scenario that the files are laid over, is a record.
    """

    base: Scenario | None
    answers: Answers
    settings: dict[str, Any]
    tables: dict[str, list[Any]]
    importing: bool = False
    settings_place: str | None = None
    readings: list[Reading] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def is_new_book(self) -> bool:
        """Whether the files must supply the settings too, with no scenario.toml to state them."""
        return self.importing and self.base is None and not self.settings_place

    def read(self, table: str) -> list[Reading]:
        """The readings that a table's rows came from."""
        return [reading for reading in self.readings if reading.table == table]

    def names(self, table: str, column: str) -> list[str]:
        """The distinct texts in a column, in order."""
        given = (field_of(row, column) for row in self.tables.get(table, ()))
        return list(dict.fromkeys(name for name in given if isinstance(name, str)))

    def ask(
        self, place: str, topic: str, problem: str, remedy: str, choices: Iterable[str], **more: Any
    ) -> str | None:
        """The user's answer. Until there is one, it is None and the question is a fault."""
        choices = tuple(choices)
        if (answer := self.answers.get((place, topic))) in choices:
            return answer
        details = {"topic": topic, "problem": problem, "remedy": remedy, **more}
        self.faults.append(Fault(file=place, choices=choices, **details))
        return None

    def placed(self, faults: Iterable[Fault]) -> list[Fault]:
        """Faults of validation, with the file, the row and the text that the user has."""
        sources = {id(row): (r, at) for r in self.readings for at, row in enumerate(r.rows)}

        def place(fault: Fault) -> Fault:
            if fault.file == SETTINGS:
                return dataclasses.replace(fault, file=self.settings_place or "settings")
            rows, index = self.tables.get(fault.file, []), (fault.row or 0) - FIRST_ROW
            if 0 <= index < len(rows) and id(rows[index]) in sources:
                reading, at = sources[id(rows[index])]
                texts = reading.texts.get(fault.column or "")
                value = (texts[at] or fault.value) if texts and fault.value else fault.value
                row = reading.numbers[at]
                return dataclasses.replace(fault, file=reading.place, row=row, value=value)
            if fault.row is None and (readings := self.read(fault.file)):
                return dataclasses.replace(fault, file=readings[0].place)
            if fault.file in self.tables or self.importing or self.base:
                return fault
            return dataclasses.replace(fault, file=f"{fault.file}.csv")  # The file to add.

        return list(map(place, faults))
