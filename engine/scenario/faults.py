"""Bad input: where it is, what is wrong and what to do."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

SETTINGS = "scenario.toml"
FIRST_ROW = 2
"""Rows are numbered as a spreadsheet shows them, below a header."""
_MOST_LISTED = 200


@dataclass(frozen=True, kw_only=True)
class Fault:
    """One fault. In scenario.toml, `column` is a key.

    A fault with `choices` is a question, which one of them would settle. `guess` is the likeliest,
    if any is, and `topic` tells apart the questions that one column can raise.
    """

    file: str
    row: int | None = None
    column: str | None = None
    value: str | None = None
    problem: str
    remedy: str
    choices: tuple[str, ...] = ()
    guess: str | None = None
    topic: str | None = None

    @property
    def key(self) -> tuple[str, str | None]:
        """Where the answer to this question is looked up."""
        return self.file, self.topic or self.column

    @property
    def place(self) -> str:
        """Where the fault is, in words: its file, and then its row and column or key."""
        row = f", row {self.row}" if self.row else ""
        is_key = self.file.lower().endswith((".toml", "settings"))
        column = f", {'key' if is_key else 'column'} {self.column}"
        return self.file + row + (column if self.column else "")

    @property
    def statement(self) -> str:
        """The place and the problem, without the remedy."""
        value = "" if self.value is None else f'"{shorten(self.value)}" '
        return f"{self.place}: {value}{self.problem}"

    def __str__(self) -> str:
        return f"{self.statement}. {self.remedy}"


@dataclass(frozen=True)
class Origin:
    """The file or sheet that a table was read from, and each row's number there."""

    table: str
    place: str
    numbers: tuple[int, ...] = ()

    def placed(self, fault: Fault) -> Fault:
        """The fault, renamed to the user's own file or sheet and its row number there."""
        index = (fault.row or 0) - FIRST_ROW
        row = self.numbers[index] if 0 <= index < len(self.numbers) else fault.row
        return replace(fault, file=self.place, row=row)


class InputError(ValueError):
    """Every fault that was found in the input."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def _lines(self) -> list[str]:
        """A line for each fault. Rows with the very same fault share one."""
        rows: dict[Fault, list[int | None]] = {}
        for fault in self.faults:
            rows.setdefault(replace(fault, row=None), []).append(fault.row)
        return [
            str(replace(fault, row=first))
            + (
                f" The same in {'rows' if len(rest) > 1 else 'row'} {listing(rest, 'and', 12)}."
                if rest
                else ""
            )
            for fault, (first, *rest) in rows.items()
        ]

    def __str__(self) -> str:
        count, lines = len(self.faults), [f"- {line}" for line in self._lines()]
        if len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [f"... and {len(lines) - _MOST_LISTED} more."]
        return "\n".join([f"{count} {'fault' if count == 1 else 'faults'} in the input:", *lines])


def refusal(file: str, problem: str, remedy: str, column: str | None = None) -> InputError:
    """An error with one fault, which lies in no one row."""
    return InputError([Fault(file=file, column=column, problem=problem, remedy=remedy)])


def shorten(text: str, length: int = 60) -> str:
    """Users' text on one line of a message."""
    text = "".join(char if char.isprintable() else " " for char in text[: length + 1])
    return text if len(text) <= length else text[: length - 1] + "…"


def listing(items: Iterable[object], last: str = "or", most: int = 8) -> str:
    """The items in words, as in 'a, b or c'. Those beyond the first `most` are only counted."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} {last} {len(words) - most} more"
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def closest(word: str, known: Iterable[str], cutoff: float = 0.8) -> str | None:
    """The known word that `word` may be a slip for."""
    by_fold = {each.casefold(): each for each in known}
    matches = get_close_matches(word.casefold()[:100], by_fold, 1, cutoff)
    return by_fold[matches[0]] if matches else None
