"""Notes on figures, and their rank.

A note is a pair of a subject and a few sentences. The subject is a name from the user's files, or
the name of an input such as `curves` or `simulation.paths`. Sentences that are a `Caution` are
shown as a warning, and any others are folded away.
"""

from collections.abc import Iterator
from typing import Self

Note = tuple[str, str]
Notes = Iterator[Note]


class Caution(str):
    """Sentences which say that a figure is missing, or may be wrong by more than its error.

    They give the size of the effect where that is known, and the remedy. `fix` names the input that
    cures it, as a table or as `section.key`. Joining a caution to other text gives plain text.
    """

    fix: str

    def __new__(cls, text: str, fix: str = "") -> Self:
        caution = super().__new__(cls, text)
        caution.fix = fix
        return caution


def reworded(note: str, text: str) -> str:
    """`text`, with the rank and the remedy of `note`."""
    return Caution(text, note.fix) if isinstance(note, Caution) else text
