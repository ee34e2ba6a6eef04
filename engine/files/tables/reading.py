"""One sheet on its way to an input table, with the questions that it raises.

It passes through `grid` (where the table lies), `matching` (what each column means), `reshaping`
(an export's shape to the table's) and `parsing` (cells to values).
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from engine.files.sheets import cells
from engine.files.sheets.cells import as_text
from engine.files.sheets.sheet import Cell, Sheet
from engine.files.tables import vocabulary
from engine.notes import reworded
from engine.scenario import Fault
from engine.scenario.columns import Column

Answers = Mapping[tuple[str, str | None], str]
"""The choice made for each fault, by its `key`."""
NOT_USED = "not used"
DROPPED = "dropped"
LEAVE_OUT = "leave out"


def column_topic(title: str) -> str:
    """The topic of the question of what a column means."""
    return f"column: {title}"


def unit_topic(name: str) -> str:
    """The topic under which the user states the unit of a column's bare numbers."""
    return f"unit: {name}"


def value_topic(name: str, text: str) -> str:
    """The topic of the question of what a word in a column means."""
    return f"value: {name}: {text}"


@dataclass(frozen=True)
class Circumstances:
    """What a reader is told besides the sheet.

    When `importing`, the user is at hand to check a guess, or has saved their answers. A scenario
    that is `as_saved` must open exactly as it was written.
    """

    answers: Answers
    importing: bool = False
    as_saved: bool = False


@dataclass
class Reading:
    """`columns` holds the cells of each meaning, and `own` those of the user's own columns.

    `numbers` gives each row's number in the file. In the end `rows` has the table's values,
    `asides` those of the roles that tell of other tables, and `texts` the cells as written.
    """

    table: str
    sheet: Sheet
    circumstances: Circumstances
    header_number: int = 0
    header: list[str] = field(default_factory=list)
    samples: list[str] = field(default_factory=list)
    """The first values under each title of the header."""
    assigned: dict[str, str] = field(default_factory=dict)
    """The meaning that each title of the header was given."""
    remarks: str = ""
    """The text above the header and below the table."""
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    own: dict[str, list[Cell]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    numbers: list[int] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)
    asides: dict[str, list[Any]] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    words: dict[tuple[str, str], str] = field(default_factory=dict)
    """What each word was read as, by its column and text, where it is not the usual spelling."""
    powers: dict[str, int | None] = field(default_factory=dict)
    mark: str | None = None
    order: str | None = None
    as_of: date | None = None
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        """The file or sheet, as messages name it."""
        return self.sheet.place

    @property
    def importing(self) -> bool:
        """Whether the user is at hand to check a guess, or has saved their answers."""
        return self.circumstances.importing

    @cached_property
    def described(self) -> dict[str, Column]:
        """Each meaning that a column of this table can have, with its description."""
        return vocabulary.meanings(self.table)

    @cached_property
    def answers(self) -> dict[str | None, str]:
        """The user's answers about this sheet, by topic."""
        given = self.circumstances.answers.items()
        return {topic: answer for (place, topic), answer in given if place == self.place}

    def note(self, text: str) -> None:
        """Record a note on how this sheet was read."""
        self.notes.append(reworded(text, f"{self.place}: {text}"))

    def fault(self, problem: str, remedy: str, **details: Any) -> None:
        """Record a fault in this sheet. `details` are further fields of `Fault`."""
        self.faults.append(Fault(file=self.place, problem=problem, remedy=remedy, **details))

    def ask(
        self, topic: str, problem: str, remedy: str, choices: Iterable[str], **details: Any
    ) -> str | None:
        """The user's answer. Until there is one, it is None and the question is a fault."""
        choices = tuple(choices)
        if (answer := self.answers.get(topic)) in choices:
            return answer
        self.fault(problem, remedy, topic=topic, choices=choices, **details)
        return None

    def word(self, name: str, cell: Cell) -> str:
        """The choice of a column that a cell spells, or that the user says it does."""
        text, column = as_text(cell), self.described[name]
        choices = ("yes", "no") if column.kind == "yes/no" else tuple(column.choices)
        answer = self.answers.get(value_topic(name, text))
        return str(answer) if answer in choices else cells.choice(text, choices)

    def column(self, name: str) -> list[Cell]:
        """The cells of a meaning, which is added as a blank column if the file lacks it."""
        if name not in self.columns:
            self.columns[name] = [None] * len(self.numbers)
        return self.columns[name]

    def keep_rows(self, kept: Sequence[int]) -> None:
        """Drop every row but those at these indices, before the cells are turned into values."""
        for group in (self.columns, self.own):
            group.update({name: [each[at] for at in kept] for name, each in group.items()})
        self.numbers = [self.numbers[at] for at in kept]
