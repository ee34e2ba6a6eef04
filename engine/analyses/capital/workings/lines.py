"""One line of working: a figure's name, its formula and its paragraph."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.analyses.capital.regimes import REGIMES

Row = Mapping[Any, Any]
COLLATERAL = "Variation and initial margin held, less posted, after haircuts"


@dataclass(frozen=True)
class Line:
    """How one column of a result table is worked out, and the paragraph that says so.

    `worked` names a row's columns in braces. The line applies where those all have values, and
    `when` holds. Of a column's lines, the first that applies is the one.
    """

    column: str
    quantity: str
    formula: str
    paragraph: str
    worked: str = ""
    when: Callable[[Row], Any] = lambda _: True

    def applies(self, row: Row) -> bool:
        """Whether the row has every value that this line needs, and meets its condition."""
        named = [self.column, *re.findall(r"\{(\w+)\}", self.worked)]
        return not any(pd.isna(row[name]) for name in named) and bool(self.when(row))


Lines = dict[str, tuple[Line, ...]]
"""The lines of each result table, by its name."""


def has(column: str, *values: str) -> Callable[[Row], bool]:
    """A condition that holds for rows with one of these values in the column."""
    return lambda row: row[column] in values


def is_final(row: Row) -> bool:
    """Whether a row's regime is the final Basel III, or a jurisdiction's version of it."""
    return REGIMES[row["regime"]].final
